// What must hold after each step of a story.
import { expect } from 'vitest';
import { listLoads } from '../../../src/ledger/loads.ts';
import { COLUMNS, reachOf } from './model.ts';

const DATA = [...COLUMNS, 'rate', 'run'];

/** The table's columns with their kinds, and its rows without their NULLs. Names are in lower case. */
export async function readTable(p) {
  const { columns, rows } = await p.sql('select * from t');
  const names = columns.map(({ name }) => name.toLowerCase());
  const isNumber = columns.map(({ type }) => ['integer', 'decimal', 'float'].includes(type));
  const cellsOf = (row) =>
    row.flatMap((value, at) => (value === null ? [] : [[names[at], isNumber[at] ? String(Number(value)) : value]]));
  return {
    types: Object.fromEntries(names.flatMap((name, at) => (DATA.includes(name) ? [[name, columns[at].type]] : []))),
    rows: rows.map((row) => Object.fromEntries(cellsOf(row))),
  };
}

/** Rows as sorted lines of text, so that a failure shows the ones that differ. */
const linesOf = (rows, keeps = () => true) =>
  rows
    .map((row) =>
      Object.keys(row)
        .filter((name) => row[name] !== undefined && keeps(name))
        .sort()
        .map((name) => `${name}=${row[name]}`)
        .join(' '),
    )
    .sort();

/** Of several loads of one file, the one that says most. */
const RANKS = ['loaded', 'waiting', 'held', 'failed', 'unloaded', 'skipped'];

/**
 * The ledger's word on each file is taken only if the step explains it. Returns the files that have come into the
 * table, and those that have left it.
 */
export async function auditFiles({ p, world }, command, before, after) {
  const { runs = [], ends, undoes, approves, mayRefuse } = command;
  const loads = await listLoads(p.session.warehouse);
  const told = world.files.map((file) => {
    const own = loads.filter((load) => load.file === file.name && load.status !== 'duplicate');
    const [load, second] = own.sort((a, b) => RANKS.indexOf(a.status) - RANKS.indexOf(b.status));
    expect(load, `${file.name} has no load`).toBeDefined();
    expect(second?.status, `${file.name} has loaded twice`).not.toBe('loaded');
    const must = approves ? undefined : world.mustHold(file, before.types);
    return { file, load, was: file.status, must, causes: world.causesToHold(file, before.types) };
  });
  const [came, left] = [[], []];
  const ran = [];
  for (const { file, load, was, must, causes } of told) {
    const { id, changeId, status } = load;
    const what = `${file.name} was ${was ?? 'new'}, and is ${status} (${load.error ?? load.reason})`;
    const isRun = runs.includes(file) || was === 'failed' || (undoes && ['held', 'skipped'].includes(was));
    const isAsBefore = status === (was === 'declined' ? 'skipped' : was);
    Object.assign(file, { id, changeId });
    if (ends?.files.includes(file) && !(mayRefuse && isAsBefore)) {
      expect(status, what).toBe(ends.as === 'declined' ? 'skipped' : ends.as);
      file.status = ends.as;
      if (was === 'loaded') left.push(file);
    } else if (!isRun) expect(isAsBefore, what).toBe(true);
    else if (status === 'loaded') {
      expect(must, what).toBeUndefined();
      world.loaded(file);
      came.push(file);
    } else {
      file.status = status;
      ran.push({ file, what, causes, isNew: runs.includes(file) || !isAsBefore });
    }
  }
  for (const { file, what, causes, isNew } of ran) {
    const isWarranted = {
      held: !isNew || causes.length + world.causesToHold(file, after.types).length > 0,
      skipped: world.isSuperseded(file) || world.mayLackFiles || (!isNew && (left.length === 0 || world.isMixed)),
      failed: world.mayLackFiles || world.mayNotPlace(file),
      unloaded: world.mayLackFiles,
    };
    expect(isWarranted[file.status], `for no reason, ${what}`).toBe(true);
  }
  return { came, left };
}

/** The table is what its files make. */
export function expectModel(world, { types, rows }) {
  if (world.undefinedMix) return;
  const isHistory = world.standing.some(({ settings }) => settings.mode === 'history');
  const time = (text) => (isHistory && text ? Date.parse(`${text}Z`) : undefined);
  const actual = rows.map((row) => ({ ...row, from: time(row._valid_from), to: time(row._valid_to) }));
  const spelled = (row) => (world.misspelled ? { ...row, price: Number(row.price) || row.price } : row);
  const compared = (list) =>
    linesOf(list.filter(({ id }) => !world.edited.has(id)).map(spelled), (name) =>
      [...COLUMNS, 'from', 'to'].includes(name),
    );
  expect(compared(actual), 'the table is not what its files make').toEqual(compared(world.expected(types)));
  const strays = rows.filter(
    (row) =>
      !world.standing.some(({ name, rows: sent }) => name === row._source_file && sent.some(({ id }) => id === row.id)),
  );
  expect(linesOf(strays), 'rows that name a file which did not bring them').toEqual([]);
  if (!world.standing.every(({ settings }) => settings.key)) return;
  const current = actual.filter(({ to }) => to === undefined).map(({ partner, id }) => `${partner} ${id}`);
  expect(current, 'a key has two current rows').toEqual([...new Set(current)]);
}

/** The rows that were just read have today's rate, and no row lacks one. */
export function expectRates(world, { rows }, came, { reprices }) {
  if (!world.story.lookup) return;
  const isFresh = (row) => reprices || came.some(({ name }) => name === row._source_file);
  const wrong = rows.filter((row) => !row.rate || (isFresh(row) && row.rate !== String(world.day)));
  expect(linesOf(wrong), `today's rate is ${world.day}`).toEqual([]);
}

/** Whether a row is within a step's reach. */
export function reachOfStep(world, { reaches = () => false }, { came, left }) {
  const files = world.files.filter((file) => file.status === 'loaded' || left.includes(file));
  // Files that come together are placed oldest first.
  const around = (file) => files.filter((other) => other.slot <= file.slot || !came.includes(other));
  const tests = [reaches, ...[...came, ...left].map((file) => reachOf(file, around(file)))];
  return (row) => tests.some((test) => test(row));
}

/** Outside the reach nothing has changed, Driftline's own columns included. */
export function expectUntouched(before, after, isReached, columns = []) {
  const retyped = Object.keys(before.types).filter((name) => before.types[name] !== after.types[name]);
  const outside = ({ rows }) =>
    linesOf(
      rows.filter((row) => !isReached(row)),
      (name) => ![...columns, ...retyped].includes(name),
    );
  expect(outside(after), 'rows outside the reach have changed').toEqual(outside(before));
}

/** The dry run of a replay or an unload said what then happened. */
export function expectDifference(dry, real, { before, after, came }) {
  expect(dry.status, dry.reason ?? real.reason).toBe(real.status);
  // Files that ran again afterwards are no part of it.
  if (dry.status !== 'replayed' || came.length > 0) return;
  const { rowsAdded, rowsRemoved, rowsChanged } = dry.difference;
  const sizes = [before.rows.length, after.rows.length];
  expect([dry.rowsBefore, dry.rowsAfter], 'the sizes in the dry run').toEqual(sizes);
  expect([real.rowsBefore, real.rowsAfter], 'the sizes reported').toEqual(sizes);
  expect(rowsAdded - rowsRemoved).toBe(after.rows.length - before.rows.length);
  const [old, now] = [before, after].map(({ rows }) =>
    linesOf(rows, (name) => DATA.includes(name) || name.startsWith('_valid_')),
  );
  const fresh = now.filter((line) => !old.includes(line) || !old.splice(old.indexOf(line), 1));
  expect(rowsAdded + rowsChanged, `the rows that are new or changed: ${fresh.join('; ')}`).toBe(fresh.length);
}

/** Nothing that Driftline stores has the value. */
export async function expectErased(p, value) {
  const { warehouse, store } = p.session;
  const places = [];
  for (const { schema, name } of await warehouse.catalog().tables()) {
    const rows = await warehouse.query(`SELECT * FROM "${schema}"."${name}"`);
    if (JSON.stringify(rows).includes(value)) places.push(name);
  }
  const keys = [...(await store.list('pinned/')), ...(await store.list('scratch/'))];
  for (const key of keys) if ((await store.read(key)).includes(value)) places.push(key);
  expect(places, `${value} is still stored`).toEqual([]);
}
