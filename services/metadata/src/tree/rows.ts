import { randomUUID } from 'node:crypto';

export interface StorageRow {
  readonly storageId: number;
  readonly rootId: number;
  /** False promises that the storage has no WebDAV lock. */
  readonly mayHaveLocks: boolean;
  /** Of the grants that a home's links were made from. Empty promises that it has no link. */
  readonly viewStamp: string;
}

export const STORAGE_COLUMNS = `s.id AS "storageId", s.root_id AS "rootId", s.view_stamp AS "viewStamp",
  coalesce(s.locked_until > now(), false) AS "mayHaveLocks"`;

/** How much of an external folder the cache knows. */
export enum ScanStatus {
  NotFound,
  Partial,
  /** Its own children. */
  Shallow,
  Complete,
}

/** What a listing needs of a node. */
export interface ListedRow {
  readonly id: number;
  readonly name: string;
  readonly isFolder: boolean;
  readonly isLink: boolean;
  readonly readOnly: boolean;
  readonly size: number;
  readonly etag: string;
  readonly mtime: number;
  readonly created: number;
  readonly uploaded: number;
  readonly checksums: string;
}

/** Only a transaction changes one. */
export interface NodeRow extends ListedRow {
  readonly parentId: number | null;
  readonly contentId: number | null;
  /** These four are null on the primary store. The name is also null if the backend spells it as we do. */
  readonly backendName: string | null;
  readonly backendVersion: string | null;
  readonly backendId: string | null;
  readonly scanStatus: ScanStatus | null;
}

export const LISTED_COLUMNS = `n.id, n.name, n.is_folder AS "isFolder", n.is_link AS "isLink", n.read_only AS "readOnly",
  n.size, n.etag, n.mtime, n.created, n.uploaded, n.checksums`;

export const NODE_COLUMNS = `${LISTED_COLUMNS}, n.parent_id AS "parentId", n.content_id AS "contentId", n.backend_name AS "backendName",
  n.backend_version AS "backendVersion", n.backend_id AS "backendId", n.scan_status AS "scanStatus"`;

/** A dead property as it is kept in `nodes.properties`. */
export interface StoredProperty {
  readonly namespace: string;
  readonly name: string;
  readonly xml: string;
}

/** Random, so that none comes back, not even after the database is restored. */
export function newEtag(): string {
  return randomUUID().replaceAll('-', '');
}

export function isUnscanned({ scanStatus }: NodeRow): boolean {
  return scanStatus !== null && scanStatus < ScanStatus.Shallow;
}
