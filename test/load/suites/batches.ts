// A batch gives the rows, counts, versions and records that one file at a time does. DRIFTLINE_BATCHES=20 tries every mode with that many seeds.
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { loadFiles } from '../../../src/load/files.ts';
import { onDuckDb, project } from '../../support/project.ts';
import { MODES } from '../rule/model.ts';

const { DRIFTLINE_BATCHES, DRIFTLINE_SEED = '1' } = process.env;
const SEEDS = Array.from({ length: Number(DRIFTLINE_BATCHES ?? 1) }, (_, at) => Number(DRIFTLINE_SEED) + at);

const KEYED = { key: ['id'], deleteWhen: "op = 'D'" };
const FEEDS = {
  ...MODES,
  'merge of ordered snapshots': { mode: 'merge', ...KEYED, snapshot: true, orderBy: 'seq' },
  'merge of overwritten files': { mode: 'merge', ...KEYED, onOverwrite: 'replace' },
  'history of dated snapshots': { mode: 'history', ...KEYED, snapshot: true, orderBy: 'day' },
  "history by the path's date": { mode: 'history', ...KEYED, path: 't/{partner}/{sent}.csv', orderBy: 'sent' },
  'history of numbered snapshots': { mode: 'history', ...KEYED, snapshot: true, orderBy: 'seq' },
};

const row = fc.record({
  id: fc.integer({ min: 1, max: 4 }),
  ahead: fc.integer({ min: -2, max: 2 }),
  note: fc.constantFrom('a', 'a', 'b'),
  op: fc.constantFrom('U', 'U', 'U', 'D'),
});
const files = fc.array(
  fc.record({
    rows: fc.array(row, { minLength: 1, maxLength: 5 }),
    gap: fc.nat(1),
    partner: fc.constantFrom('acme', 'brix'),
  }),
  {
    minLength: 8,
    maxLength: 8,
  },
);
/** How many files have loaded before the batch. The first may have a column more, which the batch's rows must keep. */
const EARLIER = 2;

/** `odd` rows are rejected, or have a placeholder for a value that did not change. */
function contentOf({ rows }, at, isWider, odd) {
  const lines = rows.map(({ id, ahead, note, op }) => {
    const moment = 12 + ahead + (at >> 1);
    const isOdd = at >= EARLIER && note === 'b' && ahead > 0;
    const text = isOdd && odd === 'silent' ? '__debezium_unavailable_value' : note;
    return `${id},${text},${isOdd && odd === 'unfit' ? 'soon' : `2031-05-${moment}`},${moment},${op}${isWider ? `,hue ${at}` : ''}\n`;
  });
  // Blank lines tell files with the same rows apart.
  return `id,note,day,seq,op${isWider ? ',hue' : ''}\n${lines.join('')}${'\n'.repeat(at)}`;
}

/** All that loading leaves behind, with each load's file in the place of its id. */
async function stateOf(p) {
  const ids = await p.rows('select id, file from driftline.loads');
  const read = async (select) => {
    const rows = (await p.rows(select)).map((one) => JSON.stringify(one).replace(/\\"_LOADED_AT\\":\\"[^\\]*/, ''));
    return rows.map((text) => ids.reduce((named, [id, file]) => named.replaceAll(id, file), text)).sort();
  };
  return {
    rows: await read('select * exclude (_loaded_at) from t'),
    loads:
      await read(`select file, status, rows_read, rows_loaded, rows_rejected, rows_inserted, rows_updated, rows_deleted,
      rows_unchanged, warnings, failed_tests, replaced_by, recipe, arrived_at from driftline.loads`),
    replaced: await read('select * from driftline.replaced'),
    deleted: await read('select * from driftline.deleted_keys'),
    alerted: p.alerts.reduce((sum, { others }) => sum + 1 + (others?.count ?? 0), 0),
  };
}

/** Loads the files both ways, expects the same, and returns how many commits the batches took. */
export async function compare(prepare, contents, { open = onDuckDb, earlier = 1, gaps = [], names = [] } = {}) {
  const states = [];
  const failures = [];
  let commits = 0;
  for (const together of [false, true]) {
    const p = await project(open);
    if (open === onDuckDb) await p.session.warehouse.query('SET threads = 1');
    await prepare(p);
    // A batch that fails is split, and would give the right rows all the same.
    const record = p.steps.RecordFailure;
    p.steps.RecordFailure = (state, context) => {
      failures.push(state.failure);
      return record(state, context);
    };
    const offered = [];
    let time = Date.parse('2031-05-14T00:00:00Z');
    for (const [at, content] of contents.entries()) {
      time += (gaps[at] ?? 1) * 86_400_000;
      offered.push(
        await p.offer(content, { name: names[at] ?? `f${at}.csv`, arrivedAt: new Date(time).toISOString() }),
      );
    }
    for (const file of offered.slice(0, earlier)) await loadFiles(p.session, [file], { yes: true });
    const commit = vi.spyOn(p.session.warehouse, 'commit');
    const rest = offered.slice(earlier);
    for (const some of together ? [rest] : rest.map((file) => [file])) await loadFiles(p.session, some);
    commits = commit.mock.calls.length;
    states.push(await stateOf(p));
  }
  expect(failures).toEqual([]);
  expect(states[1]).toEqual(states[0]);
  return commits;
}

export const feed = (settings, transform) => (p) => {
  if (transform) p.write('t.sql', transform);
  p.feed({ onAnomaly: 'off', ...settings, ...(transform && { transform: 't.sql' }) });
};

export function randomBatches(open, usual) {
  const names = DRIFTLINE_BATCHES ? Object.keys(FEEDS) : usual;
  test.each(SEEDS.flatMap((seed) => names.map((name) => [name, seed])))(
    'random files under %s, seed %i',
    async (name, seed) => {
      const options = { seed: seed * 100 + Object.keys(FEEDS).indexOf(name), numRuns: 1, unbiased: true };
      const odds = fc.constantFrom(undefined, 'unfit', 'silent');
      const [[drawn, isWider, isFiltered, isScoped, odd]] = fc.sample(
        fc.tuple(files, fc.boolean(), fc.boolean(), fc.boolean(), odds),
        options,
      );
      const contents = drawn.map((file, at) => contentOf(file, at, isWider && at < EARLIER - 1, odd));
      const scoped = (isScoped || FEEDS[name].path) && { path: 't/{partner}/{sent}.csv', scope: 'partner' };
      const settings = { ...FEEDS[name], ...scoped, maxRejected: '100%', columns: { day: { type: 'date' } } };
      const names = scoped
        ? drawn.map(({ partner }, at) => `${['acme', 'brix'][at] ?? partner}/2031-05-${10 + at}.csv`)
        : [];
      const transform =
        isFiltered && "select * replace (upper(note) as note) from {{ stage }} where id < 4 or note = 'a'";
      const gaps = drawn.map(({ gap }) => gap);
      const commits = await compare(feed(settings, transform), contents, { open, earlier: EARLIER, gaps, names });
      const { mode, orderBy, snapshot, path } = FEEDS[name];
      const isLeftOut = ({ id, note, ahead }) => note === 'b' && ((isFiltered && id === 4) || (odd && ahead > 0));
      const hasEmpty = drawn.slice(EARLIER).some(({ rows }) => rows.every(isLeftOut));
      // Elsewhere a late row's warning, a placeholder, or one sender's drift or empty file may end a batch.
      if (
        (!orderBy || path || (mode === 'merge' && !snapshot)) &&
        odd !== 'silent' &&
        !(scoped && (isWider || hasEmpty))
      )
        expect(commits).toBe(1);
    },
  );
}
