import { DavitError } from '@davit/errors';
import {
  DAV,
  davChild,
  elementsOf,
  expectRoot,
  parsePropfind,
  type Propfind,
  textOf,
  type XmlElement,
} from '@davit/webdav';
import {
  allOf,
  anyOf,
  checkOffset,
  escapeLike,
  type FilterInit,
  mediaTypeLike,
  nameLike,
  not,
  testCounter,
  within,
} from '../../../features/search/filters.js';

export interface ParsedSearch {
  readonly properties: Propfind;
  readonly filter: FilterInit;
  readonly order: { by: string; descending: boolean }[];
  readonly offset: number;
  /** Undefined if the client wants all. */
  readonly limit: number | undefined;
}

/** By local name: Android binds the prefix `oc` to another URI in places. */
const COLUMNS = new Map<string, 'name' | 'size' | 'mtime' | 'id'>([
  ['displayname', 'name'],
  ['size', 'size'],
  ['getcontentlength', 'size'],
  ['getlastmodified', 'mtime'],
  ['fileid', 'id'],
]);

/** The `basicsearch` of RFC 5323, as Nextcloud's clients write it. */
export function parseSearch(body: XmlElement | undefined): ParsedSearch & { scope: string; depth: string } {
  const search = davChild(expectRoot(body, 'searchrequest'), 'basicsearch');
  const scope = davChild(davChild(search, 'from'), 'scope');
  if (!search || !scope) throw invalid('A search needs "basicsearch", with a scope in "from".');
  const count = testCounter();
  const orders = childrenOf(davChild(search, 'orderby')).slice(0, COLUMNS.size);
  return {
    ...paging(search),
    properties: wantedIn(davChild(search, 'select')),
    scope: textIn(davChild(scope, 'href')).trim(),
    depth: textIn(davChild(scope, 'depth')).trim(),
    filter: allOf(childrenOf(davChild(search, 'where')).map((each) => toFilter(each, count))),
    order: orders.map((order) => {
      const by = COLUMNS.get(propertyIn(order));
      if (!by) throw invalid(`Results cannot be ordered by "${propertyIn(order)}".`);
      return { by, descending: davChild(order, 'descending') !== undefined };
    }),
  };
}

/** ownCloud's REPORT of favourites. No file has a tag here. */
export function parseFilterFiles(body: XmlElement | undefined): ParsedSearch {
  if (body?.name !== 'filter-files')
    throw new DavitError('invalid-input', 'The only report here is "filter-files".', {
      reason: 'media-type',
    });
  const rules = childrenOf(childrenOf(body).find(({ name }) => name === 'filter-rules'));
  if (rules.length === 0) throw invalid('The report needs a rule, such as "favorite".');
  const filter: FilterInit = rules.every(({ name }) => name === 'favorite')
    ? { test: { case: 'favorite', value: isYes(textIn(rules[0])) } }
    : anyOf([]);
  return { ...paging(body), properties: wantedIn(body), filter, order: [{ by: 'name', descending: false }] };
}

function toFilter(element: XmlElement, count: () => void): FilterInit {
  count();
  const inner = (): FilterInit[] => elementsOf(element).map((each) => toFilter(each, count));
  if (element.name === 'and') return allOf(inner());
  if (element.name === 'or') return anyOf(inner());
  if (element.name === 'not') return not(allOf(inner()));
  if (element.name === 'is-collection') return { test: { case: 'folder', value: true } };
  const [operator, property, literal] = [
    element.name,
    propertyIn(element),
    textIn(davChild(element, 'literal')),
  ];
  const column = COLUMNS.get(property);
  if (column && column !== 'name') {
    const value =
      column === 'mtime' && !/^\s*-?\d+\s*$/.test(literal)
        ? Math.floor(Date.parse(literal) / 1000)
        : Number(literal || NaN);
    if (!Number.isSafeInteger(value))
      throw invalid(
        `"${property}" must be compared with ${column === 'mtime' ? 'a time' : 'a whole number'}.`,
      );
    const ends = new Map([
      ['eq', [value, value]],
      ['gt', [value + 1]],
      ['gte', [value]],
      ['lt', [undefined, value - 1]],
      ['lte', [undefined, value]],
    ]).get(operator);
    if (ends) return within(column, ends[0], ends[1]);
  } else if (operator === 'eq' || operator === 'like') {
    if (column) return nameLike(operator === 'like' ? literal : escapeLike(literal));
    if (property === 'getcontenttype')
      return mediaTypeLike(operator === 'like' ? literal.replaceAll('%', '*').replaceAll('_', '?') : literal);
    if (property === 'favorite') return { test: { case: 'favorite', value: isYes(literal) } };
    if (property === 'owner-id') return { test: { case: 'ownerId', value: literal } };
  }
  throw invalid(`A search cannot apply "${operator}" to "${property}".`);
}

function paging(parent: XmlElement): Pick<ParsedSearch, 'offset' | 'limit'> {
  const [offset = 0, limit] = ['firstresult', 'nresults'].map((wanted) => {
    const element = childrenOf(davChild(parent, 'limit')).find(({ name }) => name === wanted);
    if (element && !/^\s*\d{1,15}\s*$/.test(textOf(element)))
      throw invalid(`"${wanted}" must be a whole number.`);
    return element && Number(textOf(element));
  });
  return { offset: checkOffset(offset), limit: limit || undefined };
}

function wantedIn(parent: XmlElement | undefined): Propfind {
  const prop = davChild(parent, 'prop');
  return parsePropfind(parent && prop && { ...parent, namespace: DAV, name: 'propfind', children: [prop] });
}

function childrenOf(element: XmlElement | undefined): XmlElement[] {
  return element ? elementsOf(element) : [];
}

function propertyIn(element: XmlElement): string {
  return childrenOf(davChild(element, 'prop'))[0]?.name ?? '';
}

function textIn(element: XmlElement | undefined): string {
  return element ? textOf(element) : '';
}

function isYes(text: string): boolean {
  return /^(1|yes|true)$/i.test(text.trim());
}

function invalid(message: string): DavitError {
  return new DavitError('invalid-input', message);
}
