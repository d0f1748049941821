import { foldingFor } from '@davit/database';
import { expect, it } from 'vitest';
import { LOCALES, running } from '../../metadata.fixture.js';
import { CLASHING } from './reservations.js';

it.each(LOCALES)(
  'takes a reserved path in another letter case for the same in the %s locale',
  async (_, locale) => {
    const { database, put } = await running({}, undefined, locale);
    await put('/f');
    await database.script(`INSERT INTO reservations (id, "end", storage_id, path, folder_id, expires_at)
    SELECT gen_random_uuid(), 0, id, '/Été/INDIA/', root_id, now() + interval '1 hour' FROM storages`);
    const clashes = async (path: string) =>
      (await database.all(CLASHING, 1, path, ...foldingFor(path))).length > 0;
    const paths = ['/éTÉ/india/', '/été/', '/ÉTÉ/India/Ü/', '/ete/india/', '/été/indiana/'];
    expect(await Promise.all(paths.map(clashes))).toEqual([true, true, true, false, false]);
  },
);
