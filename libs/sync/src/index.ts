export * from './client.js';
export * from './ignore.js';
export type { SyncOptions } from './options.js';
export * from './remote/address.js';
export type { HttpOptions } from './remote/http.js';
export * from './status.js';
export * from './troubles.js';
export * from './watch.js';
