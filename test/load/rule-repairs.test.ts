// After a repair of a column that decides which rows there are, and after each correction that follows it, the table
// equals the model's for the files as they were meant.
import path from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { offerPath } from '../../src/hosts/local/offer.ts';
import { loadFiles } from '../../src/load/files.ts';
import { forget } from '../../src/load/forget/index.ts';
import { runReplay } from '../../src/load/replay/run.ts';
import { rollBackChange } from '../../src/load/review.ts';
import { unloadFiles } from '../../src/load/unload.ts';
import { repairFeed } from '../../src/project/repair.ts';
import { project } from '../support/project.ts';
import { expectedRows, MODES } from './rule/model.ts';
import { row } from './rule/stories.ts';
import { DAY, personOf } from './rule/world.ts';

const { DRIFTLINE_STORIES, DRIFTLINE_SEED = '0' } = process.env;

/** Each is its own inverse, so it gives both what the sender wrote and what they meant. */
const TURNS = {
  id: ['6 - id', (id) => String(6 - id)],
  seq: ['7 - seq', (seq) => String(7 - seq)],
  day: ['dateadd(day, 7 - 2 * dayofmonth(day), day)::date', (day) => `2031-05-0${7 - day.at(-1)}`],
  op: ["iff(op = 'D', 'U', 'D')", (op) => (op === 'D' ? 'U' : 'D')],
};

const CASES = Object.entries(MODES).flatMap(([mode, { key = [], replaceBy = [], orderBy, deleteWhen }]) =>
  [...key, ...replaceBy, orderBy, deleteWhen && 'op'].filter(Boolean).map((column) => ({ mode, column })),
);

const stories = fc.record({
  files: fc.array(fc.array(row, { minLength: 1, maxLength: 4 }), { minLength: 5, maxLength: 5 }),
  // The one of them that comes only after the repair.
  late: fc.integer({ min: 1, max: 4 }),
  from: fc.nat(3),
  length: fc.nat(3),
  // The table's columns have other names than the files'.
  transform: fc.boolean(),
  steps: fc.shuffledSubarray(['late', 'unload', 'forget', 'rollback'], { minLength: 3 }),
  which: fc.nat(11),
  // Another column has been repaired before.
  second: fc.boolean(),
});

async function tell({ mode, column }, story) {
  const p = await project();
  await p.session.warehouse.query('SET threads = 1');
  const settings = MODES[mode];
  const sentAs = (name) => (story.transform && name in TURNS ? `sent_${name}` : name);
  const names = ['id', 'who', 'note', 'day', 'seq', 'op'];
  p.write('t.sql', `select ${names.map((name) => `${sentAs(name)} as ${name}`).join(', ')} from {{ stage }}`);
  p.feed({ ...settings, onAnomaly: 'off', ...(story.transform && { transform: 't.sql' }) });

  const [sql, turn] = TURNS[column];
  const onTime = [...story.files.keys()].filter((at) => at !== story.late);
  const [from, until] = [onTime[story.from], onTime[story.from + story.length]];
  const turned = (one, at) => (at >= from && !(at > until) ? { ...one, [column]: turn(one[column]) } : one);
  const files = story.files.map((rows, at) => {
    const meant = rows.map(({ id, moment, deletes, steady }) => ({
      ...{ id: String(id), who: personOf(id), note: `file ${steady ? '' : at}`.trim() },
      ...{ day: `2031-05-0${moment}`, seq: String(moment), op: deletes && at > 0 ? 'D' : 'U' },
    }));
    const time = new Date(Date.UTC(2020, 0) + at * DAY).toISOString();
    return { settings, time, meant, sent: meant.map((one) => turned(one, at)) };
  });
  const send = async (file) => {
    const text = [names.map(sentAs), ...file.sent.map(Object.values)].map((line) => `${line}\n`).join('');
    const { id } = await p.load(text, { name: `${files.indexOf(file)}.csv`, arrivedAt: file.time, yes: true });
    Object.assign(file, { id, stands: true });
  };
  let [reading, gone] = ['sent', undefined];
  const check = async (step) => {
    const standing = files.filter(({ stands }) => stands);
    const expected = expectedRows(
      standing.map((file) => ({ ...file, rows: file[reading], days: file[reading].map(({ day }) => day) })),
    ).filter(({ who }) => who !== gone);
    const isOpen = settings.mode === 'history' ? '_valid_to is null' : 'true';
    const found = await p.rows(`select ${names.join(', ')}, ${isOpen} from t`);
    expect(found.map(String).sort(), `after ${step}, in ${JSON.stringify(story)}`).toEqual(
      expected.map((one) => String([...names.map((name) => one[name]), one.to === undefined])).sort(),
    );
  };

  for (const at of onTime) await send(files[at]);
  await check('loading');
  // It outdates what the loads have replaced.
  if (story.second)
    await repairFeed(p.session, { feed: 't', repairs: [{ column: 'note', sql: 'lower(note)' }], from: files[0].id });
  const repairs = [
    { column: sentAs(column), sql: sql.replaceAll(new RegExp(`(?<!dateadd\\()\\b${column}\\b`, 'g'), sentAs) },
  ];
  const { changes } = await repairFeed(p.session, {
    feed: 't',
    repairs,
    from: files[from].id,
    until: files[until]?.id,
  });
  reading = 'meant';
  await check('the repair');
  const STEPS = {
    late: () => gone || send(files[story.late]),
    async unload() {
      const file = files[onTime[story.which % onTime.length]];
      await unloadFiles(p.session, [file.id], {});
      file.stands = false;
    },
    async forget() {
      if (reading === 'sent') return;
      gone = personOf(1 + (story.which % 5));
      // As they were meant, no key is shared, so it has nothing to ask.
      const { choice, remaining } = await forget(p.session, 't', 'who', gone);
      expect([choice, remaining]).toEqual([undefined, []]);
    },
    async rollback() {
      if (gone) return;
      await rollBackChange(p.session, changes[0].id);
      reading = 'sent';
    },
  };
  for (const step of story.steps) {
    await STEPS[step]();
    await check(step);
  }
  await runReplay(p.session, { feed: 't', cause: 'replay' });
  await check('a replay');
}

const seeds = DRIFTLINE_STORIES
  ? Array.from({ length: Number(DRIFTLINE_STORIES) }, (_, at) => Number(DRIFTLINE_SEED) + at)
  : [4, 29];

test.each(seeds.map((seed) => ({ seed, ...CASES[seed % CASES.length] })))(
  'story $seed repairs $column under $mode',
  { timeout: 120_000 },
  (one) => tell(one, fc.sample(stories, { seed: one.seed, numRuns: 1, unbiased: true })[0]),
);

describe('a repair that decides which rows there are', () => {
  async function loaded(settings, transform, ...files) {
    const p = await project();
    if (transform) p.write('t.sql', transform);
    p.feed({ ...settings, onAnomaly: 'off', transform: transform && 't.sql' });
    const loads = [];
    for (const content of files) loads.push(await p.load(content));
    const repair = (column, sql) =>
      repairFeed(p.session, { feed: 't', repairs: [{ column, sql }], from: loads.at(-1).id });
    return { ...p, repair, all: async () => (await p.rows('select id, v from t order by id')).map(String) };
  }
  const [FIRST, SECOND] = ['id,v\n1,1\n2,2\n', 'id,v\n101,500\n'];

  test("brings in what a transform's filter left out, and no row of another file", async () => {
    const p = await loaded({}, 'select * from {{ stage }} where v < 100', FIRST, `${SECOND}102,50\n`);
    await p.sql('delete from t where id = 2');
    await p.repair('v', 'v - 450');
    expect(await p.all()).toEqual(['1,1', '101,50', '102,-400']);
  });

  test('keeps to its keys after an earlier repair of another column', async () => {
    const p = await loaded(MODES.merge, undefined, FIRST, SECOND);
    await p.sql('delete from t where id = 2');
    await p.repair('v', 'v + 1');
    await p.repair('id', 'id - 100');
    expect(await p.all()).toEqual(['1,501']);
  });

  test("moves an erased row's slice with its file's other rows, and is held if it has none", async () => {
    const settings = { mode: 'replace', replaceBy: ['id'] };
    const p = await loaded(settings, undefined, FIRST, 'id,v\n2,777\n2,888\n');
    await forget(p.session, 't', 'v', '777');
    await p.repair('id', 'id - 1');
    expect(await p.all()).toEqual(['1,888', '2,2']);
    await forget(p.session, 't', 'v', '888');
    expect((await p.repair('id', 'id + 1')).replay).toMatchObject({
      status: 'held',
      reason: expect.stringContaining('erased from t/2.csv'),
    });
  });

  test('applies to the whole of a delivery, whichever part is named', async () => {
    const p = await project();
    p.feed({ ...MODES.merge, parts: { marker: '_SUCCESS' } });
    for (const [name, text] of Object.entries({ 'a.csv': SECOND, 'b.csv': 'id,v\n102,600\n', _SUCCESS: '' }))
      p.write(`t/run1/${name}`, text);
    const offers = await offerPath({ config: p.session.config, project: p.dir, feed: 't' }, path.join(p.dir, 't'));
    const { id } = (await loadFiles(p.session, offers)).findLast(({ file }) => file.endsWith('b.csv'));
    await repairFeed(p.session, { feed: 't', repairs: [{ column: 'id', sql: 'id - 100' }], from: id, until: id });
    await forget(p.session, 't', 'id', '2');
    await runReplay(p.session, { feed: 't', cause: 'replay' });
    expect(await p.rows('select id, v from t')).toEqual([[1, 500]]);
  });

  test('is held where it cannot keep to its keys', async () => {
    const p = await loaded({ ...MODES.merge, onOverwrite: 'replace' }, undefined, FIRST, SECOND);
    const { replay } = await p.repair('id', 'id - 100');
    expect([replay.status, await p.all()]).toEqual(['held', ['1,1', '2,2', '101,500']]);
    await p.approve(replay);
    expect(await p.all()).toEqual(['1,500', '2,2']);
  });

  test("is refused without an earlier file, whose row would take the repaired one's place", async () => {
    const p = await loaded(MODES.merge, undefined, FIRST, SECOND);
    const [{ KEPT }] = await p.session.warehouse.query(
      `SELECT "KEPT" FROM "DRIFTLINE"."LOADS" WHERE "FILE" = 't/1.csv'`,
    );
    await p.session.store.remove([KEPT]);
    p.write('t/1.csv', '');
    expect((await p.repair('id', 'id - 100')).replay.reason).toContain('no copy of t/1.csv');
    expect(await p.all()).toEqual(['1,1', '2,2', '101,500']);
  });
});
