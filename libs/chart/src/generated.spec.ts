import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { DASHBOARDS } from './dashboards.js';
import { valuesSchema } from './values-schema.js';

// After a change, write the files anew with: npm test -- libs/chart --update
const inChart = (path: string) => fileURLToPath(new URL(`../../../charts/davit/${path}`, import.meta.url));
const json = (value: object) => `${JSON.stringify(value, null, 2)}\n`;

it.each(Object.entries(DASHBOARDS))('the chart has the current %s dashboard', async (name, built) => {
  await expect(json(built)).toMatchFileSnapshot(inChart(`dashboards/${name}.json`));
});

it.each(Object.entries(DASHBOARDS))('every graph of the %s dashboard shows its legend', (_, built) => {
  const graphs = JSON.parse(json(built)).panels.filter(({ type }: { type: string }) => type === 'timeseries');
  expect(graphs).not.toEqual([]);
  for (const { options } of graphs)
    expect(options.legend).toMatchObject({ showLegend: true, displayMode: 'list' });
});

it('the chart has the schema of its current values', async () => {
  const defaults = parse(readFileSync(inChart('values.yaml'), 'utf8'), { merge: true });
  await expect(json(valuesSchema(defaults))).toMatchFileSnapshot(inChart('values.schema.json'));
});
