import type { ColumnType, TypedName } from '../../model/columns.ts';
import { SqlError } from '../../model/errors.ts';
import { parseName, qualified, quote } from '../../model/object-names.ts';
import type { Side } from '../../model/plan.ts';
import type { SqlResult } from '../../model/ports/warehouse.ts';
import type { Reading } from '../../sql/resolve/model.ts';
import { awaitedIn, distinct, UNKNOWN_COLUMNS } from '../../sql/resolve/model.ts';
import { withStandIns } from '../../sql/stand-ins.ts';
import { normalForm } from '../../sql/syntax/tokens.ts';
import { snowflakeType } from '../../sql/types.ts';
import { type Impact, retypedIn } from './impact.ts';

// A definition is tried against stand-ins for what it reads, so that nothing is created or altered.

const SAMPLE_ROWS = 2000;
/** Samples are smaller where many tables are joined, so that even their cross product stays below this. */
const JOINED_ROWS = 10_000_000;
const VOLATILE =
  /\b(RANDOM|UUID_STRING|SEQ[1248]|NEXTVAL|SAMPLE|TABLESAMPLE|SYSDATE|GETDATE|CURRENT_TIME\w*|LOCALTIME\w*)\b/i;
const ORDER_DEPENDENT =
  /\b(LIMIT|TOP|FETCH|ROWS|ROW_NUMBER|NTILE|LAG|LEAD|(FIRST|LAST|NTH|ANY)_VALUE|\w*AGG|M(AX|IN)_BY|MODE|APPROX\w*|ASOF|SEQ)\b/i;

function objectsIn({ selects }: Reading): string[] {
  return distinct(selects.flatMap(({ scope }) => scope.sources.flatMap(({ object }) => object ?? [])));
}

/** Values that differ from row to row, so that a change of grain shows. Real ones would all be NULL. */
function varied(type: ColumnType): string {
  const digit = 'MOD(DRIFTLINE_ROW, 7)';
  if (type.kind === 'boolean') return `${digit} < 3`;
  if (type.kind === 'text' || type.kind === 'integer' || type.kind === 'float') return digit;
  if (type.kind === 'date' || type.kind === 'timestamp') return `DATEADD(DAY, ${digit}, DATE '2000-01-01')`;
  return type.kind === 'decimal' && type.digits > type.scale ? digit : 'NULL';
}

/** An object's columns on one side, as a select list over what it has today. */
function projection(impact: Impact, object: string, side: Side, fill: (type: ColumnType) => string): string {
  const shape = impact.shapes.get(object);
  if (!shape) return '*';
  const retyped = side === 'after' ? retypedIn(shape.types) : [];
  const typed = [...(shape.types[side] ?? []), ...impact.edit[side]];
  const other = new Set(shape[side === 'after' ? 'before' : 'after'].map(({ name }) => name));
  const entries = shape[side].map(({ name, carried }) => {
    const isReal = other.has(name);
    const type =
      isReal && !retyped.includes(name)
        ? undefined
        : typed.find((column) => [name, carried].includes(column.name))?.type;
    const value = isReal ? quote(name) : type ? fill(type) : 'NULL';
    return `${type ? `CAST(${value} AS ${snowflakeType(type)})` : value} AS ${quote(name)}`;
  });
  return entries.join(', ');
}

function overRealRows(impact: Impact, side: Side): (object: string) => string {
  return (object) => `(SELECT ${projection(impact, object, side, () => 'NULL')} FROM ${qualified(parseName(object))})`;
}

/** A stand-in that reads nothing, so that compiling costs the same at any depth. */
function hollow(impact: Impact, side: Side): (object: string) => string {
  return (object) => {
    const typed = impact.shapes.get(object)?.types[side];
    if (!typed) return overRealRows(impact, side)(object);
    return `(SELECT ${typed.map(({ name, type }) => `CAST(NULL AS ${snowflakeType(type)}) AS ${quote(name)}`).join(', ')})`;
  };
}

/** The columns that the warehouse says the definition has, on one side of the change. Throws `SqlError`. */
export async function compile(impact: Impact, reading: Reading, side: Side): Promise<TypedName[]> {
  const { warehouse } = impact;
  const attempt = async (standIn: (object: string) => string): Promise<TypedName[]> =>
    warehouse.columnsOf(await warehouse.translate(withStandIns(reading, standIn)));
  const typed = await attempt(hollow(impact, side)).catch((error) => {
    if (!(error instanceof SqlError)) throw error;
    // Not every type can be spelled in a cast.
    return attempt(overRealRows(impact, side)).catch((second) =>
      Promise.reject(second instanceof SqlError ? error : second),
    );
  });
  const { columns } = reading.root;
  const listed = reading.definition.list?.entries;
  if (listed && listed.length !== typed.length) {
    throw new SqlError(`its column list has ${listed.length} names for ${typed.length} columns`);
  }
  if (columns.some(({ name }) => name === UNKNOWN_COLUMNS)) return typed;
  if (!listed && columns.length !== typed.length) {
    throw new SqlError(`the warehouse finds ${typed.length} columns in it, where Driftline finds ${columns.length}`);
  }
  return typed.map(({ name, type }, index) => ({
    name: columns[index]?.unnamed ? name : (columns[index]?.name ?? name),
    type,
  }));
}

/**
 * How many of the old columns' rows differ between two definitions, over the first rows of each source. `undefined`
 * if that cannot be told. Only columns whose type `counts` are compared.
 */
export async function rowsChanged(
  impact: Impact,
  [old, draft]: [Reading, Reading],
  types: TypedName[],
  counts: (column: TypedName) => boolean,
): Promise<number | undefined> {
  const words = normalForm(old.definition.body);
  const sides = [old.root.columns, draft.root.columns];
  const isEmptied = awaitedIn(draft).length > awaitedIn(old).length && impact.added.length === 0;
  if (isEmptied || VOLATILE.test(words) || sides.flat().some(({ name }) => name === UNKNOWN_COLUMNS)) return undefined;
  const compared = types
    .filter(({ name }) => sides.every((columns) => columns.some((column) => column.name === name)))
    .filter(counts);
  const objects = distinct([...objectsIn(old), ...objectsIn(draft)]);
  const sample = (object: string): string => `DRIFTLINE_SAMPLE_${objects.indexOf(object)}`;
  const joined = Math.max(1, ...[...old.selects, ...draft.selects].map(({ scope }) => scope.sources.length));
  const limit = Math.min(SAMPLE_ROWS, Math.floor(JOINED_ROWS ** (1 / joined)));
  const samples = objects.map((object) => {
    const rows = `SELECT * FROM ${qualified(parseName(object))} LIMIT ${limit}`;
    return `${sample(object)} AS (SELECT *, ROW_NUMBER() OVER (ORDER BY NULL) AS DRIFTLINE_ROW FROM (${rows}))`;
  });
  // A column that takes a placeholder's place is meant to change its values.
  const fill = awaitedIn(old).some((name) => impact.added.includes(name)) ? () => 'NULL' : varied;
  const keys = compared.map((_, index) => `C${index}`);
  const half = (reading: Reading, side: Side, sign: number): string => {
    const { columns } = reading.root;
    const query = withStandIns(
      reading,
      (object) => `(SELECT ${projection(impact, object, side, fill)} FROM ${sample(object)})`,
    );
    const picked = compared.map(
      ({ name }, index) => `P${columns.findIndex((column) => column.name === name)} AS C${index}`,
    );
    return `SELECT ${[...picked, `${sign} AS SIDE`].join(', ')} FROM (${query}) AS T (${columns.map((_, index) => `P${index}`).join(', ')})`;
  };
  const sql = `${samples.length > 0 ? `WITH ${samples.join(', ')}` : ''}
SELECT COALESCE(SUM(GREATEST(BALANCE, 0)), 0) AS LOST, COALESCE(SUM(GREATEST(-BALANCE, 0)), 0) AS GAINED
FROM (SELECT SUM(SIDE) AS BALANCE FROM (${half(old, 'before', 1)} UNION ALL ${half(draft, 'after', -1)})
${keys.length > 0 ? `GROUP BY ${keys.join(', ')}` : ''})`;
  try {
    const [row] = await impact.warehouse.query(await impact.warehouse.translate(sql));
    const [lost, gained] = [Number(row?.LOST), Number(row?.GAINED)];
    // Where ties may fall either way, two runs of one query can differ too.
    return lost + gained > 0 && ORDER_DEPENDENT.test(words) ? undefined : Math.max(lost, gained);
  } catch (error) {
    // Such a message may quote a value, so it goes no further.
    if (error instanceof SqlError) return undefined;
    throw error;
  }
}

/** The first rows that a definition would give. A column that the table does not have yet is NULL. */
export function preview(impact: Impact, reading: Reading, rows: number): Promise<SqlResult> {
  const names = reading.definition.list?.entries.map(({ name }) => quote(name));
  const query = withStandIns(reading, overRealRows(impact, 'after'));
  return impact.warehouse.run(`SELECT * FROM (${query}) AS T${names ? ` (${names.join(', ')})` : ''} LIMIT ${rows}`);
}
