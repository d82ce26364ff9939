import fc from 'fast-check';
import { expect } from 'vitest';
import { listChanges } from '../../../src/ledger/changes.ts';
import { listLoads } from '../../../src/ledger/loads.ts';
import { loadFiles } from '../../../src/load/files.ts';
import { runReplay } from '../../../src/load/replay/run.ts';
import { retryLoad } from '../../../src/load/retry.ts';
import { approveChange } from '../../../src/load/review.ts';
import { unloadFiles } from '../../../src/load/unload.ts';
import { FAULTS, injector } from '../../support/faults.ts';
import { COLUMNS, expectedRows, MODES } from './model.ts';

const row = fc.record({
  id: fc.integer({ min: 1, max: 4 }),
  moment: fc.integer({ min: 1, max: 6 }),
  deletes: fc.nat(3).map((chance) => chance === 0),
  // Its other values are the same in every file, so that it may change nothing.
  steady: fc.boolean(),
});

const file = fc.record({
  rows: fc.array(row, { minLength: 1, maxLength: 5 }),
  extra: fc.constantFrom([], [], [], ['hue'], ['hue'], ['hue', 'bin'], ['bin']),
  // A code among the prices holds the file, and approving it makes the column text.
  coded: fc.nat(9).map((chance) => chance === 0),
});

const killAt = fc
  .option(fc.nat(40), { freq: 2, nil: undefined })
  .map((at) => (at !== undefined && at % 2 ? at >> 1 : undefined));

const step = fc.oneof(
  { weight: 4, arbitrary: fc.record({ send: fc.array(file, { minLength: 1, maxLength: 5 }), killAt }) },
  { weight: 2, arbitrary: fc.record({ approve: fc.nat(), killAt }) },
  { weight: 2, arbitrary: fc.record({ unload: fc.nat(), killAt }) },
  { weight: 1, arbitrary: fc.record({ retry: fc.nat(), killAt }) },
  { weight: 1, arbitrary: fc.record({ replay: fc.constant(true), killAt }) },
);

/** The same story for the same seed. */
export function storyOf(seed) {
  const story = fc.record({
    onDrift: fc.constantFrom('evolve', 'review'),
    steps: fc.array(step, { minLength: 5, maxLength: 8 }),
  });
  return fc.sample(story, { seed, numRuns: 1, unbiased: true })[0];
}

function rowsOf({ orderBy, replaceBy, deleteWhen }, number, { rows, extra = [], coded = false }) {
  return rows.map(({ id, moment = 1, deletes = false, steady = false }, index) => {
    const version = steady ? 0 : number;
    return {
      id: String(id),
      note: `file ${version}`,
      price: coded && index === 0 ? `0${number}A` : `${version}.${id}0`,
      ...((orderBy === 'day' || replaceBy) && { day: `2031-05-0${moment}` }),
      ...(orderBy === 'seq' && { seq: String(moment) }),
      ...(deleteWhen && { op: deletes ? 'D' : 'U' }),
      ...Object.fromEntries(extra.map((name) => [name, `${name === 'hue' ? 'red' : 'Shelf no. '}${version}`])),
    };
  });
}

const sorted = (rows) => rows.map((one) => JSON.stringify(one)).sort();

/** Tells the story to a project, and after each step holds its table against the model. At the end, against a replay. */
export async function tell(p, mode, { onDrift, steps }) {
  const { session } = p;
  const { warehouse } = session;
  const inject = injector(session);
  const settings = MODES[mode];
  p.feed({ ...settings, onDrift, onAnomaly: 'off' });
  const sent = new Map();
  const loads = async (status) => (await listLoads(warehouse, { status })).reverse();
  const pending = () => listChanges(warehouse, { status: 'pending' });
  const pick = (list, number) => list[number % list.length];

  async function check(where) {
    const types = await p.types();
    // A number loses its trailing zeros, and text must keep them.
    const asStored = (row) => (types.PRICE === 'text' ? row : { ...row, price: String(Number(row.price)) });
    const files = (await loads('loaded')).map(({ file, arrivedAt }) => ({
      arrivedAt,
      rows: sent.get(file).map(asStored),
    }));
    const list = COLUMNS.map((name) => (name.toUpperCase() in types ? name : 'null'));
    const validity = settings.mode === 'history' ? '_valid_from, _valid_to' : 'null, null';
    const rows = (await p.rows(`select ${list}, ${validity} from t`)).map((row) =>
      row.map((value, at) => value && (at < COLUMNS.length ? String(value) : Date.parse(`${value}Z`))),
    );
    expect(sorted(rows), where).toEqual(sorted(expectedRows(settings, files)));
  }

  async function send(files) {
    const offered = [];
    for (const one of files) {
      const rows = rowsOf(settings, sent.size + 1, one);
      offered.push(
        await p.offer([Object.keys(rows[0]), ...rows.map(Object.values)].map((line) => `${line}\n`).join('')),
      );
      sent.set(offered.at(-1).file, rows);
    }
    return () => loadFiles(session, offered);
  }

  /** What a person would run for this step, and run again if it was killed. */
  async function commandFor({ send: files, approve, unload, retry, replay }) {
    if (files) return send(files);
    if (replay) return () => runReplay(session, { feed: 't', cause: 'replay' });
    const changeId = approve !== undefined && pick(await pending(), approve)?.id;
    if (changeId) return () => approveChange(session, { changeId, renames: [] });
    const id =
      approve === undefined && pick(await loads(unload === undefined ? 'unloaded' : 'loaded'), unload ?? retry)?.id;
    if (!id) return undefined;
    return () => (unload === undefined ? retryLoad(session, id) : unloadFiles(session, [id]));
  }

  await (await send([{ rows: [{ id: 1 }, { id: 2 }] }]))();
  for (const [index, one] of steps.entries()) {
    const command = await commandFor(one);
    if (!command) continue;
    if (one.killAt === undefined) await command();
    else if (await inject({ ...FAULTS['a kill'], at: one.killAt, when: index % 2 ? 'after' : 'before' }, command)) {
      // It may have been done already, and say so. The next file's worker then runs any replay that was cut short.
      await command().catch((error) => expect(error.name).toBe('UsageError'));
      await (await send([{ rows: [{ id: 6 }] }]))();
    }
    await check(`after step ${index}`);
  }
  for (let open = await pending(), round = 0; open[0]; open = await pending(), round++) {
    expect(round).toBeLessThan(20);
    await approveChange(session, { changeId: open[0].id, renames: [] });
  }
  await check('after every approval');
  const ended = new Set((await loads()).map(({ status }) => status));
  expect(
    [...ended].filter((status) => !['loaded', 'unloaded', ...(mode === 'replace' ? ['skipped'] : [])].includes(status)),
  ).toEqual([]);
  expect(new Set((await loads()).map(({ file }) => file)).size).toBe(sent.size);

  const everything = async () => sorted(await p.rows('select * from t'));
  const before = await everything();
  const replay = await runReplay(session, { feed: 't', cause: 'replay' });
  expect(replay.status, replay.reason).toBe('replayed');
  expect(await everything()).toEqual(before);
}
