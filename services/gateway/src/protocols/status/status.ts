/** The Nextcloud release whose protocol we speak. Clients choose their features by it. */
export const PROTOCOL_VERSION = {
  major: 31,
  minor: 0,
  micro: 5,
  string: '31.0.5',
  edition: '',
  extendedSupport: false,
};

export const STATUS = {
  installed: true,
  maintenance: false,
  needsDbUpgrade: false,
  version: `${PROTOCOL_VERSION.string}.1`,
  versionstring: PROTOCOL_VERSION.string,
  edition: '',
  productname: 'Davit',
  extendedSupport: false,
};
