// Says exactly what an erasure takes, before anything is written. A dry run shows this, and the real run carries it out.
import { digestOfKey, keptOut, type RowPlace } from '../../ledger/erasure.ts';
import type { ErasedCounts, ErasureRequest, ErasureScope, Forgotten } from '../../model/erasure.ts';
import { UsageError } from '../../model/errors.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import { type Hit, hasOthers, select } from '../../schema/erasure/selection.ts';
import { inputNames, untraceable } from './columns.ts';
import { type Finding, keyText } from './find.ts';
import { MOST_ROWS, tooMany } from './needles.ts';
import type { KeptFile, Scope } from './scope.ts';
import { chosenIn, countIn, type Holder, rowsIn } from './tables.ts';

/** What the warehouse shows before any file is read. */
export interface Leads {
  /** Where its rows with the value came from. */
  places: RowPlace[];
  /** Their keys, as a file would have them. */
  keys: string[];
}

/** Rescued values, and the rejected rows of loads whose files are gone, are known only to the ledger. */
async function keptOutLeads(warehouse: Warehouse, { loads, files, tracerOf }: Scope): Promise<RowPlace[]> {
  const kept = new Set(files.flatMap((file) => file.loads));
  const gone = new Map(loads.filter((record) => !kept.has(record)).map((record) => [record.load.id, tracerOf(record)]));
  const tests = new Map<object, (raw: string) => boolean>();
  const places: RowPlace[] = [];
  for await (const { place, text, column } of keptOut(warehouse, [...gone.keys()])) {
    const tracer = gone.get(place[0]);
    if (!tracer) continue;
    const { seeker, memory } = tracer;
    const { names = [], headers = [], delimiter = ',' } = memory.last ?? {};
    if (!tests.has(tracer)) tests.set(tracer, seeker.rawTest({ names, headers, delimiter, unplaced: [] }));
    const isIn = (name: string): boolean =>
      seeker.rowTest({ names: [name], headers: [name], delimiter, unplaced: [] })([text]) === true;
    if (column ? isIn(column) : tests.get(tracer)?.(text)) places.push(place);
  }
  return places;
}

export async function leadsIn(warehouse: Warehouse, scope: Scope, holders: Holder[]): Promise<Leads> {
  const { key } = scope.tracers[0];
  const leads: Leads = { places: await keptOutLeads(warehouse, scope), keys: [] };
  for (const holder of holders.filter(({ kind }) => kind === 'table' || kind === 'replaced')) {
    const [load = 'NULL', row = 'NULL'] = holder.place ?? [];
    const cells = key.map(({ output }, at) => {
      const column = holder.columns.find(({ name }) => name === output);
      return `${column ? warehouse.dialect.toText(holder.cell(column), column.type) : 'NULL'} AS K${at}`;
    });
    for (const found of await rowsIn(warehouse, holder, [`${load} AS L`, `${row} AS R`, ...cells], holder.matches)) {
      if (found.L && found.R) leads.places.push([String(found.L), Number(found.R)]);
      leads.keys.push(
        ...[
          keyText(
            key,
            key.map((_, at) => String(found[`K${at}`] ?? '')),
          ) ?? [],
        ].flat(),
      );
    }
  }
  return leads;
}

export interface ErasurePlan {
  /** By the file's id, the rows that go. `ends` marks one whose key keeps other rows. */
  files: Record<string, (Hit & { ends?: true })[]>;
  places: RowPlace[];
  /** The digests of the keys that go whole. */
  keys: string[];
  shown: Omit<Forgotten, 'unreachable'>;
  /** What the table's rows cannot show. */
  notes: string[];
}

type Found = KeptFile & Finding;

function refuseUnclear({ tracers, tables }: Scope, files: Found[], holders: Holder[]): void {
  const [today] = tracers;
  const stored = holders.flatMap(({ columns }) => columns.map(({ name }) => name));
  for (const { column, inputs, outputs, anywhere } of today.sought) {
    const isKnown = !anywhere || [...inputs, ...outputs].some((name) => stored.includes(name));
    if (
      isKnown ||
      files.some(({ has, doubt }) => doubt || has.includes(column)) ||
      holders.some(({ matches }) => matches.includes('MD5('))
    )
      continue;
    const names = inputNames(today).join(', ') || 'none';
    throw new UsageError(`${tables[0]} and its files have no column ${column}. They have: ${names}.`);
  }
  for (const { tracer, byPlace } of files) {
    const computed = byPlace && tracer.sought.find((one) => one.computed);
    if (computed) throw untraceable(tracer, computed.column, computed.inputs);
  }
}

/** Rows that a transform has merged, or that a table of the user's own holds, do not say which row of a file they came from. */
async function untracked(
  warehouse: Warehouse,
  { feed, tracers }: Scope,
  [table]: Holder[],
  plan: ErasurePlan,
): Promise<void> {
  const blind = tracers[0].sought.filter(
    ({ outputs, computed }) => computed || !table?.columns.some(({ name }) => outputs.includes(name)),
  );
  if (!feed.transformSql || !table || plan.keys.length > 0 || blind.length === 0 || plan.shown.fileRows === 0) return;
  if (
    table.place &&
    (await countIn(warehouse, table, `${table.place[0]} IS NOT NULL AND ${table.place[1]} IS NULL`)) === 0
  )
    return;
  const derived = blind.flatMap((one) => one.derived);
  const replay = `Run driftline replay ${feed.name}, and then driftline prune --backups ${feed.name}`;
  if (derived.length > 0)
    plan.shown.remaining.push(
      `${table.name} has ${derived.join(' and ')}, computed from the value, in rows that do not say where they came from. ${replay}.`,
    );
  else plan.notes.push(`Totals in ${table.name} that the erased rows went into. They change when you replay the feed.`);
}

export async function planErasure(
  warehouse: Warehouse,
  scope: Scope,
  { scope: asked }: ErasureRequest,
  given: { leads: Leads; files: Found[]; holders: Holder[] },
): Promise<ErasurePlan> {
  const { leads, files, holders } = given;
  refuseUnclear(scope, files, holders);
  if (files.reduce((sum, { hits }) => sum + hits.length, 0) > MOST_ROWS) throw tooMany();
  const placesOf = (rowsOf: (file: Found) => Hit[]): RowPlace[] => [
    ...leads.places,
    ...files.flatMap((file) =>
      file.loads.flatMap(({ load }) => rowsOf(file).map(({ row }): RowPlace => [load.id, row])),
    ),
  ];
  const matching = placesOf(({ hits }) => hits.filter(({ is }) => is === 'match'));
  // The table's row of such a key may be made from several rows, or come from a file that is gone.
  const repeated = files.filter(({ tracer }) => tracer.key.every(({ output }) => output));
  const digests = new Set(
    repeated.flatMap(({ hits }) => hits.flatMap(({ key }) => (key ? digestOfKey(JSON.parse(key) as string[]) : []))),
  );
  for (const holder of holders) {
    const rows = holder.key
      ? await rowsIn(warehouse, holder, [`${holder.key} AS K`], chosenIn(warehouse, holder, matching))
      : [];
    for (const { K } of rows) digests.add(String(K));
  }

  const planFor = async (meaning: ErasureScope): Promise<ErasurePlan> => {
    const { rows, shared, inherits } = select(files, meaning);
    const [places, keys] = [placesOf((file) => rows.get(file) ?? []), meaning === 'whole-key' ? [...digests] : []];
    const counts = { table: 0, backup: 0, preview: 0, replaced: 0 };
    for (const holder of holders)
      counts[holder.kind] += await countIn(warehouse, holder, chosenIn(warehouse, holder, places, keys));
    // Without its file, a load's rows of the key cannot be seen, and may be there.
    const isPartial =
      meaning === 'matching-only' && scope.loads.some(({ load, kept }) => load.status === 'loaded' && !kept);
    const rewritten = files.filter((file) => rows.get(file)?.length || file.outside);
    const marked = (hit: Hit): Hit & { ends?: true } => ({
      ...hit,
      ends: isPartial || shared.has(hit.key ?? '') || undefined,
    });
    return {
      files: Object.fromEntries(rewritten.map((file) => [file.id, (rows.get(file) ?? []).map(marked)])),
      places,
      keys,
      notes: inherits
        ? [`Values that later rows of a key took over from the erased ones. They go when you replay the feed.`]
        : [],
      shown: {
        rows: counts.table,
        backupRows: counts.backup + counts.preview,
        files: rewritten.length,
        fileRows: [...rows.values()].flat().length,
        remaining: files.flatMap(({ doubt, loads, kept }) =>
          doubt ? `Driftline's copy of ${loads[0].load.file}, ${kept.key}, may have it: ${doubt}.` : [],
        ),
      },
    };
  };

  const plan = await planFor(asked ?? 'whole-key');
  let isShared = !asked && hasOthers(files);
  const theirs = placesOf(({ hits }) => hits);
  for (const holder of asked || digests.size === 0 ? [] : holders.filter(({ kind }) => kind !== 'replaced')) {
    const others = `${chosenIn(warehouse, holder, [], [...digests])} AND NOT ${chosenIn(warehouse, holder, theirs)}`;
    isShared ||= (await countIn(warehouse, holder, others)) > 0;
  }
  if (!isShared) {
    await untracked(warehouse, scope, holders, plan);
    return plan;
  }
  const countsOf = ({ shown: { remaining: _, ...counts } }: ErasurePlan): ErasedCounts => counts;
  const choice = { wholeKey: countsOf(plan), matchingOnly: countsOf(await planFor('matching-only')) };
  return {
    files: {},
    places: [],
    keys: [],
    notes: [],
    shown: { rows: 0, backupRows: 0, files: 0, fileRows: 0, remaining: [], choice },
  };
}
