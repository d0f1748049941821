import { DamageError, newStorageKey, sealBytes, unsealBytes } from '@davit/cipher';
import { parseUrlPath } from '@davit/paths';
import {
  davChild,
  elementsOf,
  escapeText,
  multistatus,
  parseEtags,
  parseIfHeader,
  parseProppatch,
  parseXml,
  propstat,
  response,
  textOf,
} from '@davit/webdav';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseChecksums } from './base/content/checksums.js';
import { parseSearch } from './protocols/webdav/search/basic-search.js';
import { metadataValue } from './protocols/webdav/uploads/tus-protocol.js';

const RUNS = { seed: 20261221, numRuns: 3000 };

/** Text made of a grammar's own pieces gets further into a parser than noise does. */
const soup = (...pieces: string[]) =>
  fc
    .array(
      fc.oneof(
        { weight: 8, arbitrary: fc.constantFrom(...pieces) },
        { weight: 1, arbitrary: fc.string({ unit: 'binary', maxLength: 3 }) },
      ),
      { maxLength: 30 },
    )
    .map((parts) => parts.join(''));

const NAMES = [
  'and',
  'or',
  'not',
  'eq',
  'like',
  'gt',
  'lte',
  'prop',
  'literal',
  'displayname',
  'size',
  'getlastmodified',
  'getcontenttype',
  'favorite',
  'is-collection',
  'order',
  'nresults',
  'set',
  'remove',
  'constructor',
];
const { tree } = fc.letrec<{ tree: string }>((tie) => ({
  tree: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom('', '1', '-1', '1e999', '%', '\\', '2024-01-01', '&#0;', '&amp;', '<', '<![CDATA[x]]>'),
    fc
      .tuple(fc.constantFrom(...NAMES), fc.array(tie('tree'), { maxLength: 3 }))
      .map(([name, inner]) => `<${name}>${inner.join('')}</${name}>`),
  ),
}));
const xml = (text: string) => parseXml(Buffer.from(text), undefined);

it.each<[string, fc.Arbitrary<string>, (text: string) => unknown]>([
  [
    'the If header',
    soup('(', ')', '<', '>', '[', ']', '"', 'Not', ' ', 'W/', 'urn:x', '(<a>)', '(["b"])'),
    parseIfHeader,
  ],
  ['ETags', soup('"', 'W/', '*', ',', ' ', 'a'), (text) => parseEtags(text, 'strong')],
  [
    'paths',
    soup('/', '%', '%2F', '%2e', '.', '..', '%00', '%C3', '%A4', '%ED%A0%80', 'a', '\xff'),
    parseUrlPath,
  ],
  [
    'upload metadata',
    soup('filename', ' ', ',', 'YQ==', '=', '/w==', 'filename YQ=='),
    (text) => metadataValue(text, 'filename'),
  ],
  ['checksums', soup('SHA1', 'adler32', ':', ' ', 'f', 'f'.repeat(40)), parseChecksums],
  [
    'XML',
    soup(
      '<a',
      '>',
      '</a>',
      '/>',
      ' xmlns:x="',
      '"',
      '<x:b/>',
      '&',
      '<!DOCTYPE',
      '<?xml version="1.0" encoding="',
      'utf-16',
      '?>',
      '<a/>',
    ),
    xml,
  ],
  [
    'property updates',
    tree,
    (text) =>
      parseProppatch(
        xml(`<propertyupdate xmlns="DAV:"><set><prop><a>${text}</a></prop></set>${text}</propertyupdate>`),
      ),
  ],
  [
    'searches',
    fc
      .tuple(tree, tree, tree)
      .map(
        ([where, order, limit]) =>
          `<where>${where}</where><orderby>${order}</orderby><limit>${limit}</limit>`,
      ),
    (text) =>
      parseSearch(
        xml(
          `<searchrequest xmlns="DAV:"><basicsearch><from><scope/></from>${text}</basicsearch></searchrequest>`,
        ),
      ),
  ],
])('reads %s, or refuses with a reason', (_, input, parse) => {
  const outcomes = new Set<string>();
  fc.assert(
    fc.property(input, (text) => {
      try {
        parse(text);
        outcomes.add('read');
      } catch (error) {
        expect(error).toMatchObject({ kind: expect.stringMatching(/^(invalid-input|too-large)$/) });
        outcomes.add('refused');
      }
    }),
    RUNS,
  );
  expect(outcomes.size).toBe(2);
});

it('writes a multistatus that holds any text as text', () => {
  fc.assert(
    fc.property(soup('<', '&', ']]>', '"', '\r', '\ud800', '\0', '</d:prop>'), (text) => {
      const root = xml(
        multistatus(response('/', propstat(200, `<d:displayname>${escapeText(text)}</d:displayname>`))),
      );
      const property = davChild(
        davChild(davChild(davChild(root, 'response'), 'propstat'), 'prop'),
        'displayname',
      )!;
      expect([...textOf(property)].length).toBe([...text].length);
      expect(elementsOf(property)).toEqual([]);
    }),
    RUNS,
  );
});

it('takes any change to a sealed stream for damage', async () => {
  const key = newStorageKey();
  const sealed = await sealBytes(Buffer.from('plain'), key, 'id');
  await fc.assert(
    fc.asyncProperty(
      fc.nat(sealed.length - 1),
      fc.nat(60),
      fc.uint8Array({ maxLength: 60 }),
      async (at, cut, put) => {
        const changed = Buffer.concat([sealed.subarray(0, at), put, sealed.subarray(at + cut)]);
        fc.pre(!changed.equals(sealed));
        await expect(
          unsealBytes(changed, 'id', async (id) => (id === key.id ? key.secret : undefined)),
        ).rejects.toBeInstanceOf(DamageError);
      },
    ),
    { ...RUNS, numRuns: 1000 },
  );
});
