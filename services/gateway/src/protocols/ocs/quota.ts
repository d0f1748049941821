import { UNLIMITED } from '../webdav/unlimited.js';
import type { OcsData } from './envelope.js';

export function describeQuota(quota: number | undefined, used: number): OcsData {
  if (quota === undefined) return { free: UNLIMITED, used, total: UNLIMITED, relative: 0, quota: UNLIMITED };
  const relative = quota === 0 ? 100 : Math.round((used / quota) * 10_000) / 100;
  return { free: Math.max(0, quota - used), used, total: quota, relative, quota };
}
