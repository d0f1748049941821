import { create } from '@bufbuild/protobuf';
import { FilterSchema } from '@davit/contracts';
import { statement } from '@davit/database';
import { expect, it } from 'vitest';
import { LOCALES, running } from './metadata.fixture.js';
import { OF_FILES, QueryBuilder } from './features/search/filter.js';
import { unfoldedLetters } from './features/search/letters.js';

// A prepared statement keeps the plan that it got while the table was nearly empty, when any index looks as good as another.
it('plans no prepared statement with a scan of a whole storage', async () => {
  const { database, put } = await running();
  await put('/f', 'x');
  const statements = Object.values(import.meta.glob<object>('./**/*.sql.ts', { eager: true }))
    .flatMap((module) => Object.values(module))
    .filter((each) => typeof each.text === 'string');
  expect(statements.length).toBeGreaterThan(50);
  const offenders = [];
  for (const files of [0, 1000, 5000]) {
    await database.script(`INSERT INTO nodes (id, storage_id, parent_id, name, is_folder, size, etag, mtime, created, uploaded, checksums, backend_id)
      SELECT ${100 * files} + n, storage_id, parent_id, '${files}-' || n, false, 0, '', 0, 0, 0, '', n::text
      FROM nodes, generate_series(1, ${files}) n WHERE name = 'f'`);
    for (const { name, text } of statements) {
      const plan = JSON.stringify(
        await database.all(statement<[], object>('', `EXPLAIN (GENERIC_PLAN) ${text}`)),
      );
      if (/Seq Scan on nodes|_search_idx|nodes_storage_id_file_/.test(plan))
        offenders.push(`${name} at ${files}`);
    }
  }
  expect(offenders).toEqual([]);
});

it.each(LOCALES)('lets the index narrow a search by name in the %s locale', async (_, locale) => {
  const { database, put } = await running({}, undefined, locale);
  await put('/Résumé final.pdf', 'x');
  await database.script(`INSERT INTO nodes (storage_id, parent_id, name, is_folder, size, etag, mtime, created, uploaded, checksums)
    SELECT storage_id, parent_id, md5(n::text), false, 0, '', 0, 0, 0, '' FROM nodes, generate_series(1, 5000) n WHERE NOT is_folder;
    SELECT gin_clean_pending_list('nodes_name_search_idx'); ANALYZE nodes`);
  const filter = create(FilterSchema, { test: { case: 'name', value: '%RÉSUMÉ FINAL%' } });
  const query = new QueryBuilder([], '', await unfoldedLetters(database, filter));
  const text = `EXPLAIN (ANALYZE, TIMING OFF) SELECT FROM nodes n WHERE storage_id = 1 AND NOT is_link AND ${query.condition(filter, OF_FILES, 'false')}`;
  const plan = await database.transaction(async (sql) => {
    await sql.script('SET LOCAL plan_cache_mode = force_custom_plan');
    return sql.all(statement<unknown[], object>('', text), ...query.values);
  });
  expect(JSON.stringify(plan)).toMatch(/on nodes_name_search_idx [^"]*actual rows=1[. ]/);
});
