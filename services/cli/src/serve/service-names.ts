/** In the order in which one process starts them. They stop in reverse. */
export const SERVICE_NAMES = [
  'updater',
  'metadata',
  'accounts',
  'encryption',
  'mounts',
  'scanner',
  'previews',
  'gateway',
] as const;

export type ServiceName = (typeof SERVICE_NAMES)[number];

export const USE_THE_DATABASE: readonly ServiceName[] = [
  'updater',
  'metadata',
  'accounts',
  'encryption',
  'mounts',
];
