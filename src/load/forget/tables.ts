// Finds the rows to erase in a table, and in everything that has copies of its rows.
import { atPlaces, type RowPlace, replacedRows } from '../../ledger/erasure.ts';
import { keyDigest } from '../../ledger/replaced.ts';
import type { TypedName } from '../../model/columns.ts';
import { displayName, type ObjectName, ownTable, parseName, qualified, quote } from '../../model/object-names.ts';
import type { Row, Warehouse } from '../../model/ports/warehouse.ts';
import { previewLedger } from '../../model/previews.ts';
import { strategyOf } from '../../model/strategy.ts';
import { memoriesByName } from '../../schema/memory.ts';
import { isOwnColumn } from '../../schema/names.ts';
import { backupsOf, ownTables } from '../backups.ts';
import { requireFullView } from '../compare/concealed.ts';
import { keyColumns } from '../compare/presence.ts';
import { isEverRepaired } from './columns.ts';
import { MOST_ROWS, type Needles, tooMany } from './needles.ts';
import type { Scope } from './scope.ts';

/** Some rows that came from the feed's files. Its SQL calls one of them T. */
export interface Holder {
  kind: 'table' | 'backup' | 'preview' | 'replaced';
  name: string;
  from: string;
  /** Which rows are this table's. */
  where: string;
  columns: TypedName[];
  cell(column: TypedName): string;
  /** The load that a row came from and its number there, where those are recorded. */
  place?: [load: string, row: string];
  /** A digest of its key, where the feed has one. */
  key?: string;
  /** Whether it has one of the values. */
  matches: string;
}

const SOURCE_ROW: TypedName = { name: '_SOURCE_ROW', type: { kind: 'integer', digits: 18 } };

/** A killed replay or rebuild may have left a backup that no record names. */
async function allBackups(warehouse: Warehouse, tables: string[]): Promise<ObjectName[]> {
  const ours = new Set<string>();
  for (const table of tables) for (const { name } of await backupsOf(warehouse, table)) ours.add(name.name);
  const recorded = new Set((await backupsOf(warehouse)).map(({ name }) => name.name));
  const starts = tables.map((table) => `${parseName(table).name.slice(0, 200)}_BEFORE_`);
  const isStray = (name: string): boolean => !recorded.has(name) && starts.some((start) => name.startsWith(start));
  return (await ownTables(warehouse)).filter((name) => ours.has(name) || isStray(name)).map(ownTable);
}

async function previewCopies(warehouse: Warehouse, tables: string[]): Promise<ObjectName[]> {
  const prefix = previewLedger('');
  const copies: ObjectName[] = [];
  for (const list of (await warehouse.catalog().tables()).filter(
    ({ schema, name }) => schema.startsWith(prefix) && name === 'COPIES',
  )) {
    const rows = await warehouse.query(`SELECT "ORIGINAL", "NAME" FROM ${qualified(list)}`);
    const schema = list.schema.slice(prefix.length);
    copies.push(
      ...rows
        .filter(({ ORIGINAL }) => tables.includes(String(ORIGINAL)))
        .map(({ NAME }) => ({ schema, name: String(NAME) })),
    );
  }
  return copies;
}

/** The warehouse finds the lists and objects that have a value anywhere, and their paths are checked here. */
async function nestedTest(
  warehouse: Warehouse,
  { seeker, of }: Needles,
  holder: Omit<Holder, 'matches'>,
  column: TypedName,
): Promise<string[]> {
  const { dialect } = warehouse;
  const asked = [...seeker.sought.keys()].filter((at) =>
    seeker.mayHold(column.name, at, seeker.sought[at]?.outputs ?? []),
  );
  if (asked.length === 0 || isOwnColumn(column.name) || !['text', 'other'].includes(column.type.kind)) return [];
  const text = dialect.toText(holder.cell(column), column.type);
  const rows = await warehouse.query(`SELECT DISTINCT J, MD5(J) AS "DIGEST"
FROM (SELECT ${text} AS J FROM ${holder.from} AS T WHERE ${holder.where} AND LEFT(LTRIM(${text}), 1) IN ('[', '{')) AS T
JOIN (${asked.map((at) => `SELECT * FROM ${of(at)} AS N`).join(' UNION ')}) AS N ON CONTAINS(LOWER(J), N."C2") LIMIT ${4 * MOST_ROWS + 1}`);
  if (rows.length > 4 * MOST_ROWS) throw tooMany();
  const digests = rows
    .filter(({ J }) => seeker.isStoredIn(column.name, String(J)))
    .map(({ DIGEST }) => dialect.literal(String(DIGEST)));
  return digests.length > 0 ? [`MD5(${text}) IN (${digests.join(', ')})`] : [];
}

/** The table comes first, if it is there. */
export async function holdersOf(
  warehouse: Warehouse,
  { feed, tables, tracers }: Scope,
  needles: Needles,
  inPreview: boolean,
): Promise<Holder[]> {
  const { dialect } = warehouse;
  const { unit, unitColumns, stepsBack } = strategyOf(feed);
  const { sought } = needles.seeker;
  const objects = [
    ...tables.map((name) => ['table', parseName(name)] as const),
    ...(await allBackups(warehouse, tables)).map((name) => ['backup', name] as const),
    ...(inPreview ? [] : await previewCopies(warehouse, tables)).map((name) => ['preview', name] as const),
  ];
  // In a copy from before such a repair, or before its undoing, a key is someone else's.
  const haveKeysMoved = tracers.some((tracer) => tracer.key.some(({ name }) => isEverRepaired(tracer, name)));
  const found: Omit<Holder, 'matches'>[] = [];
  for (const [kind, object] of objects) {
    const table = await warehouse.describe(object);
    if (table?.kind !== 'table') continue;
    const { columns } = table;
    const names = columns.map(({ name }) => name);
    const keyNames =
      unit === 'key' ? keyColumns({ feed, memories: memoriesByName(tracers[0].memory) }, names, unitColumns) : [];
    const keys = keyNames.flatMap((name) => columns.find((column) => column.name === name) ?? []);
    // A backup is a clone, and keeps the policies that the table had then.
    await requireFullView(warehouse, object, [
      ...sought.flatMap(({ outputs }) => outputs),
      ...keyNames,
      '_LOAD_ID',
      '_SOURCE_ROW',
    ]);
    const holder: Omit<Holder, 'matches'> = {
      kind,
      name: displayName(object),
      from: qualified(object),
      where: 'TRUE',
      columns,
      cell: ({ name }) => `T.${quote(name)}`,
      place:
        names.includes('_LOAD_ID') && names.includes('_SOURCE_ROW') ? ['T."_LOAD_ID"', 'T."_SOURCE_ROW"'] : undefined,
      key:
        keys.length > 0 && keys.length === keyNames.length && (kind === 'table' || !haveKeysMoved)
          ? keyDigest(dialect, keys, 'T')
          : undefined,
    };
    found.push(holder);
    if (kind !== 'table') continue;
    const { load, digest, ...replaced } = replacedRows(dialect, tables);
    const key = stepsBack && holder.key ? digest : undefined;
    if (!found.some((one) => one.kind === 'replaced'))
      found.push({
        ...holder,
        ...replaced,
        kind: 'replaced',
        name: `the rows that loads replaced in ${holder.name}`,
        place: [load, replaced.cell(SOURCE_ROW)],
        key,
      });
  }
  const holders: Holder[] = [];
  for (const holder of found) {
    const tests = sought.flatMap(({ outputs }, at) =>
      holder.columns
        .filter(({ name }) => outputs.includes(name))
        .map((column) => needles.equals(holder.cell(column), column, at)),
    );
    for (const column of holder.columns) tests.push(...(await nestedTest(warehouse, needles, holder, column)));
    holders.push({ ...holder, matches: `COALESCE(${tests.join(' OR ') || 'FALSE'}, FALSE)` });
  }
  return holders;
}

export async function rowsIn(
  warehouse: Warehouse,
  { from, where }: Holder,
  list: string[],
  test: string,
): Promise<Row[]> {
  const rows = await warehouse.query(
    `SELECT DISTINCT ${list.join(', ')} FROM ${from} AS T WHERE ${where} AND (${test}) LIMIT ${MOST_ROWS + 1}`,
  );
  if (rows.length > MOST_ROWS) throw tooMany();
  return rows;
}

export async function countIn(warehouse: Warehouse, { from, where }: Holder, test: string): Promise<number> {
  return Number((await warehouse.query(`SELECT COUNT(*) AS N FROM ${from} AS T WHERE ${where} AND (${test})`))[0]?.N);
}

/** A condition for the rows that have a value or come from these places, or have one of these digests for their key. */
export function chosenIn(
  { dialect }: Warehouse,
  { matches, place, key }: Holder,
  places: RowPlace[],
  keys: string[] = [],
): string {
  const tests = [
    ...(place && places.length > 0 ? [atPlaces(dialect, ...place, places)] : []),
    ...(key && keys.length > 0 ? [`${key} IN (${dialect.texts(keys)})`] : []),
  ];
  return `(${[matches, ...tests.map((test) => `COALESCE(${test}, FALSE)`)].join(' OR ')})`;
}
