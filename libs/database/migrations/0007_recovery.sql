ALTER TABLE "instance" ADD COLUMN "checked_server" TEXT NOT NULL DEFAULT '',
ADD COLUMN "checked_history" TEXT NOT NULL DEFAULT '';

CREATE TABLE "ticks" (
    "singleton" BOOLEAN NOT NULL DEFAULT true,
    "count" BIGINT NOT NULL,

    CONSTRAINT "ticks_pkey" PRIMARY KEY ("singleton")
);

CREATE TABLE "witnesses" (
    "id" UUID NOT NULL,
    "server" TEXT NOT NULL,
    "seen_at" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "witnesses_pkey" PRIMARY KEY ("id")
);
