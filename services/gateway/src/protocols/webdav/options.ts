import { Answer } from '../../http/exchange/answer.js';
import { DAV_METHODS } from '../../http/exchange/failures.js';
import { TUS_HEADERS } from './uploads/tus-protocol.js';

/** The same everywhere, so it tells nothing about what exists. Windows judges a server by its root. */
export const DAV_OPTIONS = new Answer(200, {
  DAV: '1, 2, 3',
  'MS-Author-Via': 'DAV',
  Allow: `${DAV_METHODS}, SEARCH, REPORT`,
  DASL: '<DAV:basicsearch>',
  'Accept-Ranges': 'bytes',
  ...TUS_HEADERS,
});
