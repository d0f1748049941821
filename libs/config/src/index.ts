export * from './load.js';
export * from './reference.js';
export { type Settings, SETTINGS, VARIABLE_NAMES } from './schema.js';
export * from './release.js';
export { decodeText } from '@davit/files';
export * from './master-key-file.js';
export { SettingsError } from './settings-error.js';
export type { ContainerIdentity, PodIdentity, WebIdentity } from './pod-identity.js';
export * from './s3-location.js';
