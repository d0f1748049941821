import { types } from 'mime-types';

export function mediaTypeOf(name: string): string {
  const dot = name.lastIndexOf('.');
  return (dot >= 0 && types[name.slice(dot + 1).toLowerCase()]) || 'application/octet-stream';
}

export const FOLDER_MEDIA_TYPE = 'httpd/unix-directory';
