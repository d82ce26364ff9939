import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SqlError } from '../../src/model/errors.ts';
import { planDownstream } from '../../src/propagate/index.ts';
import { rollBack } from '../../src/propagate/rollback.ts';
import { queries } from './generated.ts';
import { onPaper } from './paper.ts';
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

/** Each finds a place in a right rewrite, and puts something else there. */
const MUTATIONS = {
  filter: [
    [/ where amount > 0| where id <= 3/g, ''],
    [/amount > 0/g, 'amount >= 10'],
    [/<> '/g, "= '"],
    [/id in \(/g, 'id not in ('],
  ],
  literal: [
    [/'south'|'cold'|'warm'/g, "'north'"],
    [/\* 2|\+ 1/g, '* 3'],
    [/<= 3/g, '<= 2'],
  ],
  join: [
    [/(left|right|full) join/g, 'join'],
    [/ t join/g, ' t left join'],
    [/union all/g, 'union'],
  ],
  window: [
    [/partition by shop/g, 'partition by shop, region'],
    [/partition by shop/g, 'partition by id'],
    [/order by id\)/g, 'order by id desc)'],
  ],
  source: [
    [/, (\w+\.)?region from/g, ', shop as region from'],
    [/, (\w+\.)?region from/g, ', null as region from'],
    [/\bt\.region/g, 'h.region'],
    [/\bshops\.region/g, 't.region'],
    [/null \/\*.*?\*\//g, "'x'"],
  ],
};

function* mutantsOf(right: string) {
  for (const [kind, mutations] of Object.entries(MUTATIONS)) {
    for (const [pattern, text] of mutations) {
      for (const { index, 0: found } of right.matchAll(pattern)) {
        yield { kind, mutant: right.slice(0, index) + text + right.slice(index + found.length) };
      }
    }
  }
}

test('the proof accepts no mutant of a right rewrite that changes a result', async () => {
  const [shop, drifted] = [await openShop(), await openShop()];
  await drifted.change();
  const paper = onPaper();
  const edit = await shop.edit({ add: ['REGION'] });
  const resultOf = (query) =>
    drifted.rows(query).catch((error) => (error instanceof SqlError ? undefined : Promise.reject(error)));
  const refused = new Set();

  for (const query of fc.sample(queries(['sales']), { seed, numRuns })) {
    const right = paper.rewrite(query);
    const truth = await resultOf(right);
    await shop.sql(`create or replace view v as ${query}`);
    const holdsFor = async (draft) => {
      const approval = { changeId: '', ddl: { V: `create view v as ${draft}` } };
      return (await planDownstream(shop.context, { ...edit, approval }, '')).holds;
    };
    expect(await holdsFor(right), right).toEqual([]);
    for (const { kind, mutant } of mutantsOf(right)) {
      const result = await resultOf(mutant);
      if (String(result) === String(truth)) continue;
      expect(await holdsFor(mutant), mutant).not.toEqual([]);
      if (result) refused.add(kind);
    }
  }
  expect([...refused].sort()).toEqual(Object.keys(MUTATIONS).sort());
}, 600_000);
