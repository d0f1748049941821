import { SearchService } from '@davit/contracts';
import { foldedSql, foldingFor, statement } from '@davit/database';
import { expect, it } from 'vitest';
import { emptyDatabase, LOCALES, running } from '../../metadata.fixture.js';

const NAMES = [
  'été.txt',
  'ÉTÉ 100%',
  'ete',
  'ètè',
  'Отчёт',
  'ΟΔΟΣ',
  'οδος 1',
  'INDIA',
  'India 2',
  'STRAẞE',
  '𐐀',
  '報告',
];

const FOUND = {
  '%ÉTÉ%': ['ÉTÉ 100%', 'été.txt'],
  '%été%': ['ÉTÉ 100%', 'été.txt'],
  '%\\É 100\\%': ['ÉTÉ 100%'],
  'É_É.TXT': ['été.txt'],
  ETE: ['ete'],
  оТЧЁТ: ['Отчёт'],
  'οδοσ%': ['ΟΔΟΣ', 'οδος 1'],
  '%Σ': ['ΟΔΟΣ'],
  'india%': ['INDIA', 'India 2'],
  'INDIA%': ['INDIA', 'India 2'],
  straße: ['STRAẞE'],
  𐐨: ['𐐀'],
  '%告': ['報告'],
};

it.each(LOCALES)('finds names in any letter case in the %s locale', async (_, locale) => {
  const { bus, caller, put } = await running({}, undefined, locale);
  for (const name of NAMES) await put(`/${name}`);
  const find = async (value: string, negated = false) => {
    const like = { test: { case: 'name', value } } as const;
    const filter = negated ? ({ test: { case: 'not', value: like } } as const) : like;
    const { results } = await bus
      .client(SearchService)
      .search({ caller, filter, order: [{ by: 'name' }], limit: 50 });
    return results.map(({ node }) => node!.name);
  };
  for (const [pattern, names] of Object.entries(FOUND)) {
    expect(await find(pattern), pattern).toEqual(names);
    expect(new Set(await find(pattern, true)), pattern).toEqual(new Set(NAMES).difference(new Set(names)));
  }
});

it.each(LOCALES)(
  'folds every letter that has one upper and one lower case in the %s locale',
  async (_, locale) => {
    const database = await emptyDatabase(locale);
    const letters = Array.from({ length: 0x20000 }, (_, code) => String.fromCodePoint(code)).filter(
      (letter) => letter.toUpperCase() !== letter && letter.toUpperCase().toLowerCase() === letter,
    );
    expect(letters.length).toBeGreaterThan(1000);
    const lower = letters.join('');
    const same = statement<string[], { same: boolean }>(
      '',
      `SELECT ${foldedSql('$1::text', '$3', '$4')} = ${foldedSql('$2::text', '$3', '$4')} AS same`,
    );
    expect(await database.one(same, lower, lower.toUpperCase(), ...foldingFor(lower))).toEqual({
      same: true,
    });
  },
);
