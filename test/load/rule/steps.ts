// What each kind of step does. One that is a command returns it, with what the manual promises of it:
//   run(session, dryRun)  the command, which a person runs again if it is interrupted
//   runs                  the files that it sends through the queue
//   settled(outcome)      checks the outcome, and tells the world
//   reaches, columns      the rows and columns that it may change, besides those of the files that come or go
//   previewed(dry, real, change)   checks the dry run against the real one
import fs from 'node:fs';
import path from 'node:path';
import { expect } from 'vitest';
import { getChange, listChanges } from '../../../src/ledger/changes.ts';
import { loadFiles } from '../../../src/load/files.ts';
import { forget } from '../../../src/load/forget/index.ts';
import { runReplay } from '../../../src/load/replay/run.ts';
import { retryLoad } from '../../../src/load/retry.ts';
import { approveChange, rejectChange, rollBackChange } from '../../../src/load/review.ts';
import { unloadFiles } from '../../../src/load/unload.ts';
import { pruneAll } from '../../../src/project/jobs/prune.ts';
import { expectDifference, expectErased, readTable } from './checks.ts';
import { personOf } from './world.ts';

const pick = (list, which) => list[which % list.length];
const having = (world, ...statuses) => world.files.filter(({ status }) => statuses.includes(status));
const only = (record, names) => Object.fromEntries(names.map((name) => [name, record?.[name]]));

/** Writes driftline.yml as the world has it. */
export function configure({ p, world }, retention = undefined) {
  const { review, lookup, hashed, partners } = world.story;
  const feed = {
    ...world.settings,
    onDrift: review ? 'review' : 'evolve',
    onAnomaly: 'off',
    description: world.description,
    ...(partners && { path: 't/{partner}/*.csv', scope: ['partner'] }),
    ...(world.stamped && { asOf: 'run' }),
    ...(lookup && { transform: 'priced.sql' }),
    ...(hashed && world.protects && { columns: { who: { protect: 'hash' } } }),
  };
  if (lookup) p.write('priced.sql', 'select s.*, r.rate from {{ stage }} s cross join rates r');
  p.config({ feeds: { t: feed }, retention });
}

async function send({ p, world }, { files: drawn, saltless = false }) {
  world.saltless = saltless && world.story.hashed && world.standing.length > 0;
  const files = drawn.map((one) => world.newFile(one));
  const offered = [];
  for (const { headers, rows, base, arrivedAt } of files) {
    const text = [headers, ...rows.map(Object.values)].map((line) => `${line}\n`).join('');
    offered.push(await p.offer(text, { name: base, arrivedAt }));
  }
  const counts = ['status', 'rowsLoaded', 'rowsInserted', 'rowsUpdated', 'rowsDeleted', 'rowsUnchanged'];
  const isNext = files.length === 1 && files[0] === world.files.at(-1);
  return {
    run: (session, dryRun) => loadFiles(session, offered, { dryRun }),
    runs: files,
    settled() {
      if (world.story.tidy) for (const { name } of files) fs.rmSync(path.join(p.dir, name));
    },
    // Each file of a dry run is compared with the table as it is, and not with what the others would leave.
    previewed: ([dry], [real]) => isNext && expect(only(dry, counts)).toEqual(only(real, counts)),
  };
}

async function approve({ p, world, table }, { which }) {
  const { changeId } = pick(having(world, 'held'), which) ?? {};
  if (!changeId) return undefined;
  const files = having(world, 'held').filter((file) => file.changeId === changeId);
  // A question about the settings comes first, and shows no columns yet, or only another sender's.
  const { drift } = await getChange(p.session.warehouse, changeId);
  const isShown = drift.some(({ column, to }) => column === 'NOTES' || to === 'notes');
  const isRename = isShown && files.some(({ shape }) => shape === 'renamed') && !world.aliased && !table.types.notes;
  return {
    run: (session) => approveChange(session, { changeId, renames: isRename ? [{ from: 'note', to: 'notes' }] : [] }),
    runs: files,
    approves: true,
    mayRefuse: world.mayLackFiles,
    async settled() {
      world.aliased ||= isRename && (await getChange(p.session.warehouse, changeId)).status === 'applied';
      const waiting = files.filter((file) => file.status === 'held' && file.changeId === changeId);
      if (!world.mayLackFiles) expect(waiting, 'still held by the approved change').toEqual([]);
    },
  };
}

function reject({ world }, { which }) {
  const { changeId } = pick(having(world, 'held'), which) ?? {};
  if (!changeId) return undefined;
  const files = having(world, 'held').filter((file) => file.changeId === changeId);
  return { run: (session) => rejectChange(session, changeId), ends: { files, as: 'declined' } };
}

function unload({ world }, { which, saltless = false }) {
  const file = pick(world.standing.toReversed(), which);
  if (!file) return undefined;
  world.saltless = saltless && world.story.hashed;
  const mayRefuse =
    world.mayLackFiles ||
    world.saltless ||
    world.undefinedMix ||
    new Set(world.standing.map(({ settings }) => settings)).size > 1;
  if (world.isMixed) world.accepted = undefined;
  return {
    run: (session, dryRun) => unloadFiles(session, [file.id], { dryRun }),
    ends: { files: [file], as: 'unloaded' },
    undoes: true,
    mayRefuse,
    previewed: (dry, real, change) => expectDifference(dry.replays[0], real.replays[0], change),
  };
}

function retry({ world }, { which }) {
  const file = pick(having(world, 'unloaded', 'declined', 'failed'), which);
  return file && { run: (session) => retryLoad(session, file.id), runs: [file] };
}

function replay({ world }) {
  const mayRefuse = world.mayLackFiles;
  const mayAsk = mayRefuse || world.story.review;
  const seen = [];
  return {
    async run(session, dryRun) {
      // What was previewed is asked for once, and a command that is repeated asks afresh.
      const result = await runReplay(session, { feed: 't', cause: 'replay', dryRun, fingerprint: seen.pop() });
      if (dryRun) seen.push(result.fingerprint);
      if (dryRun || result.status !== 'held') return result;
      expect(mayAsk, `a needless hold: ${result.reason}`).toBe(true);
      await rejectChange(session, result.changeId);
      return result;
    },
    undoes: true,
    mayRefuse,
    settled({ result }) {
      if (!mayAsk) expect(result.status, result.reason).toBe('replayed');
      if (result?.status !== 'replayed') return;
      world.replayed();
      Object.assign(this, { reaches: () => true, reprices: !mayRefuse });
    },
    previewed: expectDifference,
  };
}

async function rollback({ p, world }, { which, needed = false }) {
  const undoable = (change) => change.drift.some(({ kind }) => kind === 'added' || kind === 'renamed');
  const applied = () => listChanges(p.session.warehouse, { status: 'applied' });
  const change = pick((await applied()).filter(undoable), which);
  if (!change) return undefined;
  const columnsOf = (kind) => change.drift.filter((drift) => drift.kind === kind).map(({ column }) => column);
  const inView = await p.types('v');
  const added = columnsOf('added').filter((name) => name in inView);
  const isNeeded = needed && added.length > 0;
  if (isNeeded) await p.sql(`create view w as select id, ${added[0]} from v`);
  const parts = columnsOf('renamed').length > 0 && world.aliased;
  return {
    run: (session) => rollBackChange(session, change.id),
    undoes: true,
    mayRefuse: isNeeded || (parts && (world.mayLackFiles || world.undefinedMix)),
    async settled() {
      const isRefused = (await applied()).some(({ id }) => id === change.id);
      if (isNeeded || !this.mayRefuse) expect(isRefused, 'whether it was refused').toBe(isNeeded);
      if (isNeeded) await p.sql('drop view w');
      const left = await p.types('v');
      expect(added.filter((name) => name in left)).toEqual(isRefused ? added : []);
      if (isRefused || !parts) return;
      world.aliased = false;
      this.columns = ['note', 'notes'];
      if (world.standing.some(({ shape, rows }) => shape === 'renamed' && rows.length > 0) && !world.isMixed)
        expect((await readTable(p)).types).toHaveProperty('notes');
    },
  };
}

function forgetting({ p, world }, { which }) {
  const id = pick([...new Set(world.files.flatMap(({ rows }) => rows.map((row) => row.id)))], which);
  if (!id) return undefined;
  const counts = ['rows', 'backupRows', 'files', 'fileRows'];
  return {
    run: (session, dryRun) => forget(session, 't', 'who', personOf(id), { dryRun }),
    reaches: (row) => row.id === id,
    mayRefuse: world.damaged,
    async settled({ result, error }) {
      // It has erased what it could, and listed the rest.
      if (!error || !(await readTable(p)).rows.some((row) => row.id === id)) world.forget(id);
      if (world.damaged) return;
      expect(result.remaining).toEqual([]);
      await expectErased(p, personOf(id));
    },
    previewed(dry, real, { before, after }) {
      expect(only(dry, counts)).toEqual(only(real, counts));
      expect(real.rows).toBe(before.rows.length - after.rows.length);
    },
  };
}

function pruning(scene, { days }) {
  const { world } = scene;
  const limit = `${days * 24 - 12} hours`;
  configure(scene, { files: limit, backups: limit, rejected: limit });
  world.pruned ||= world.files.some(({ sentOn }) => sentOn <= world.day - days);
  return {
    run: (session, dryRun) => pruneAll(session, { dryRun }),
    previewed: (dry, real) => expect(dry).toEqual(real),
  };
}

async function unprotect(scene) {
  const { world } = scene;
  if (!world.story.hashed || scene.table.rows.length === 0) return undefined;
  world.protects = false;
  configure(scene);
  const sending = await send(scene, { files: [{ rows: [{ id: 1 }] }] });
  return {
    ...sending,
    settled() {
      sending.settled();
      world.protects = true;
      configure(scene);
    },
  };
}

export const STEPS = {
  send,
  approve,
  reject,
  unload,
  retry,
  replay,
  rollback,
  forget: forgetting,
  prune: pruning,
  unprotect,
  async edit({ p, world, table }, { which, deletes = false }) {
    const ids = [...new Set(table.rows.map(({ id }) => id))].sort();
    // Emptying a table takes its files out.
    if (ids.length < 2) return;
    const id = pick(ids, which);
    await p.sql(`${deletes ? 'delete from t' : "update t set note = 'edited'"} where id = ${id}`);
    world.edited.add(id);
  },
  async damage({ p, world }, { which, how }) {
    const { warehouse, store } = p.session;
    const kept = await warehouse.query('SELECT "KEPT" FROM "DRIFTLINE"."LOADS" ORDER BY "ARRIVED_AT", "KEPT"');
    const stored = await store.list('pinned/');
    const keys = kept.map(({ KEPT }) => KEPT).filter((key) => stored.includes(key));
    const key = pick(keys, which);
    if (!key) return;
    const text = (await store.read(key)).toString();
    world.damaged = true;
    if (how === 'removed') await store.remove([key]);
    else await store.write(key, how === 'cut' ? text.replace(/.*\n$/, '') : text.replaceAll('file', 'FILE'));
  },
  describe(scene) {
    scene.world.description = `As of day ${scene.world.day}.`;
    configure(scene);
  },
  switch(scene) {
    const { world } = scene;
    world.settings = world.modes[Number(world.settings === world.modes[0])];
    configure(scene);
  },
};
