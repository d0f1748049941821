export { type DriveStandIn, startDriveStandIn } from './drive-stand-in.js';
export { type DropboxStandIn, startDropboxStandIn } from './dropbox-stand-in.js';
export { startGarage, type TestGarage } from './garage.js';
export { startS3Storage } from './s3-storage.js';
export type { StandIn } from './stand-in.js';
export { startSwift, type TestSwift } from './swift.js';
