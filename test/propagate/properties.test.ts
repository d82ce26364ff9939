import fc from 'fast-check';
import { expect, test } from 'vitest';
import { rollBack } from '../support/decisions.ts';
import { queries } from './generated.ts';
import { openShop } from './shop.ts';

const seed = Number(process.env.SEED ?? 20310115);
const numRuns = Number(process.env.RUNS ?? 40);
const OLD = 'id, shop, amount, sold';

test("a column added under generated views leaves the old columns' rows unchanged, and a rollback the whole views", async () => {
  const lower = fc.sample(queries(['sales', 'sales', 'archive']), { seed, numRuns });
  const upper = lower.map(
    (_, index) => fc.sample(queries([`v${index}`, `v${index >> 1}`]), { seed: seed + index, numRuns: 1 })[0],
  );
  const views = [...lower, ...upper].map(
    (query, index) => `create view v${index}${index % 3 ? '' : ` (${OLD})`} as ${query}`,
  );
  const shop = await openShop(views.join(';\n'));
  const rowsOf = (columns) =>
    Promise.all(views.map(async (view, index) => [view, await shop.rows(`select ${columns} from v${index}`)]));
  const [before, whole] = [await rowsOf(OLD), await rowsOf('*')];

  const { id, objects, holds } = await shop.change({ add: ['REGION', 'SSN'] });
  expect([holds, objects.filter(({ action }) => action === 'needs_review')]).toEqual([[], []]);
  expect(await rowsOf(OLD)).toEqual(before);
  const gainers = objects.filter(({ reason }) => reason?.includes('Gains REGION'));
  expect(gainers.length).toBeGreaterThan(numRuns / 2);
  for (const object of objects) {
    const added = (await shop.columns(object.name)).filter((name) => !OLD.includes(name.toLowerCase()));
    expect(added).toEqual(gainers.includes(object) ? ['REGION'] : []);
  }

  await rollBack(shop.context, id);
  expect(await rowsOf('*')).toEqual(whole);
}, 600_000);
