// The habits of particular clients, which are told apart by their User-Agent.
import type { Exchange } from '../../http/exchange/exchange.js';

export function isOffice(exchange: Exchange): boolean {
  return /Microsoft Office|MSOffice/i.test(exchange.header('user-agent') ?? '');
}

/** Office asks with OPTIONS and HEAD before it has a login, and opens read-only after a 401. */
export function isOfficeProbe(exchange: Exchange): boolean {
  return /^(bearer)?$/i.test(exchange.authorization) && isOffice(exchange);
}

/** These mount a drive, and would take the -3 that means "unlimited" for its free space. */
export function isFileSystem(exchange: Exchange): boolean {
  return /WebDAVFS|WebDAVLib|Microsoft|DavClnt|davfs2|gvfs/i.test(exchange.header('user-agent') ?? '');
}

/** What Finder keeps beside a user's files. */
export function isFinderCompanion(name: string): boolean {
  return name.startsWith('._') || name === '.DS_Store';
}
