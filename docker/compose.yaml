# Every service in a container of its own. docs/kubernetes.md shows how to write the .env file that this needs.
name: davit

x-davit: &davit
  image: davit:0.1.0
  pull_policy: never
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  stop_grace_period: 60s
  environment:
    DAVIT_ADMIN_PASSWORD: ${ADMIN_PASSWORD:?}
    DAVIT_OPERATOR_TOKEN: ${OPERATOR_TOKEN:?}
    DAVIT_ENCRYPTION: 'on'
    DAVIT_MASTER_KEY: ${MASTER_KEY:?}
    DAVIT_MOUNTS_ADDRESS: mounts
    DAVIT_DATABASE_URL: postgres://davit:${POSTGRES_PASSWORD:?}@postgresql:5432/davit
    DAVIT_NATS_URL: nats://davit:${NATS_PASSWORD:?}@nats:4222
    DAVIT_REDIS_URL: redis://:${REDIS_PASSWORD:?}@redis:6379
    DAVIT_S3_URL: http://seaweedfs:8333
    DAVIT_S3_BUCKET: davit
    DAVIT_S3_ACCESS_KEY: davit
    DAVIT_S3_SECRET_KEY: ${S3_SECRET_KEY:?}

services:
  gateway:
    <<: *davit
    build: { context: .., dockerfile: docker/Dockerfile }
    command: [serve, gateway]
    ports: ['127.0.0.1:8080:8080']
  metadata: { <<: *davit, command: [serve, metadata] }
  accounts: { <<: *davit, command: [serve, accounts] }
  encryption: { <<: *davit, command: [serve, encryption] }
  previews: { <<: *davit, command: [serve, previews] }
  scanner: { <<: *davit, command: [serve, scanner] }
  mounts: { <<: *davit, command: [serve, mounts] }
  updater: { <<: *davit, command: [serve, updater] }

  postgresql:
    image: postgres:17-alpine
    restart: unless-stopped
    environment:
      POSTGRES_USER: davit
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: [postgresql:/var/lib/postgresql/data]
  nats:
    image: nats:2.12-alpine
    restart: unless-stopped
    command: [--jetstream, --store_dir=/data, --user=davit, '--pass=${NATS_PASSWORD:?}']
    volumes: [nats:/data]
  redis:
    image: redis:8-alpine
    restart: unless-stopped
    command: [--requirepass, '${REDIS_PASSWORD:?}', --save, '']
  seaweedfs:
    image: chrislusf/seaweedfs:4.48
    restart: unless-stopped
    # Only S3 asks for a login, so the master, the volume server and the filer listen on loopback.
    command: >-
      server -dir=/data -ip=127.0.0.1 -s3 -s3.ip.bind=0.0.0.0 -s3.port.iceberg=0 -master.peers=none
      -master.telemetry=false -master.volumeSizeLimitMB=128 -volume.max=0 -volume.port=9340 -volume.preStopSeconds=1
    environment:
      AWS_ACCESS_KEY_ID: davit
      AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?}
    volumes: [seaweedfs:/data]

volumes:
  postgresql:
  nats:
  seaweedfs:
