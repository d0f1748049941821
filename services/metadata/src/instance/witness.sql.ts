import { PLACE_SQL, SERVER_SQL, statement } from '@davit/database';

export interface Evidence {
  readonly id: string;
  readonly dataFingerprint: string;
  readonly server: string;
  readonly checkedServer: string;
  readonly checkedHistory: string;
  readonly ticks: number;
  /** Something has been written since the latest tick. */
  readonly stirred: boolean;
  /** How many of the changes that were asked for are there. */
  readonly kept: number;
}

export const EVIDENCE = statement<[changeIds: string[]], Evidence>(
  'evidence',
  `SELECT id, data_fingerprint AS "dataFingerprint", ${SERVER_SQL} AS server,
     checked_server AS "checkedServer", checked_history AS "checkedHistory",
     coalesce(ticks.count, 0) AS ticks, coalesce(age(ticks.xmin) > 1, true) AS stirred,
     (SELECT count(*) FROM outcomes WHERE change_id = ANY ($1)) AS kept
   FROM instance LEFT JOIN ticks USING (singleton)`,
);

/** It stays the same through a restart or a crash. A promotion and a point-in-time recovery begin a new timeline. */
export const HISTORY = statement<[], { history: string }>(
  'history',
  `SELECT concat_ws('/', (pg_control_system()).system_identifier, left(pg_walfile_name(pg_current_wal_lsn()), 8), ${PLACE_SQL}) AS history
   FROM instance`,
);

// Each write names the server that it was meant for, since a failover may come between two statements.
const ON_SERVER = `FROM instance WHERE ${SERVER_SQL} = $1`;

export const TICK = statement<[server: string], { count: number }, 'writes'>(
  'tick',
  `INSERT INTO ticks (count) SELECT 1 ${ON_SERVER} ON CONFLICT (singleton) DO UPDATE SET count = ticks.count + 1 RETURNING count`,
);

export const ENROL = statement<[server: string, id: string]>(
  'enrol-witness',
  `WITH gone AS (DELETE FROM witnesses WHERE id <> $2 AND seen_at < now() - interval '5 minutes' AND EXISTS (SELECT ${ON_SERVER}))
   INSERT INTO witnesses (id, server) SELECT $2, $1 ${ON_SERVER} ON CONFLICT (id) DO UPDATE SET server = $1, seen_at = now()`,
);

export const VOUCH = statement<[server: string, id: string], { silent: number }, 'writes'>(
  'vouch',
  `WITH own AS (UPDATE witnesses SET server = $1 WHERE id = $2 AND server <> $1)
   SELECT count(*) AS silent FROM witnesses WHERE id <> $2 AND server <> $1`,
);

export const WITHDRAW = statement<[server: string, id: string]>(
  'withdraw-witness',
  `DELETE FROM witnesses WHERE id = $2 AND EXISTS (SELECT ${ON_SERVER})`,
);

export const MARK_CHECKED = statement<[server: string, history: string]>(
  'mark-checked',
  `UPDATE instance SET checked_server = $1, checked_history = $2 WHERE ${SERVER_SQL} = $1`,
);
