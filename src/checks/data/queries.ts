import { feedNamed } from '../../feeds/feed-of.ts';
import type { TypedName } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { UsageError } from '../../model/errors.ts';
import { displayName, HOME_SCHEMA, type ObjectName, qualified, quote } from '../../model/object-names.ts';
import { copyOf } from '../../model/previews.ts';
import type { DataTest } from '../../model/project-files.ts';
import { resolveName, settingsByName } from '../../schema/match.ts';
import { isNumeric } from '../../schema/values/fit.ts';
import { JINJA, THIS } from '../../sql/jinja.ts';
import { downstreamOf, keyOf } from '../../sql/lineage.ts';
import { stringLiteral } from '../../sql/literals.ts';
import { asDefinition } from '../../sql/syntax/definition.ts';
import { withoutEnding } from '../../sql/transform.ts';
import { snowflakeType } from '../../sql/types.ts';
import { findObject } from '../references.ts';
import { overStandIns, type StandIn } from '../stand-ins.ts';
import { type Beside, besideName } from './company.ts';
import { FILE_ROW, FROM_FILE, type Judged, TURN, UNIT } from './judged.ts';

/** The CTE that holds the judged rows. */
export const JUDGED = '_DRIFTLINE_JUDGED';

export interface Bench extends Pick<Context, 'config' | 'warehouse'> {
  feed: string;
  judged: Judged;
  /** The rows to read in the place of the other tables in its group. */
  beside?: Beside[];
}

/** A test in Snowflake's SQL, over `JUDGED`. */
export interface TestQuery {
  /** Gives one number: how many rows offend. */
  count: string;
  /** The offending rows, the file's first. */
  rows: string;
  /** The columns that `count` may read. */
  needs: TypedName[];
  tested: string[];
}

export function columnAmong<Named extends { name: string }>(spelling: string, columns: Named[], owner: string): Named {
  const names = columns.map(({ name }) => name);
  const name =
    names.find((one) => one === spelling.toUpperCase() && !names.includes(spelling)) ?? resolveName(spelling, names);
  const column = columns.find((candidate) => candidate.name === name);
  if (column) return column;
  const shown = `${names.slice(0, 20).join(', ')}${names.length > 20 ? ', …' : ''}`;
  throw new UsageError(`${owner} has no column ${spelling}. It has ${shown}.`);
}

/** A declared column may be in the table under one of its aliases. */
function testedColumn({ config, feed, judged }: Bench, spelling: string): TypedName {
  const names = judged.columns.map(({ name }) => name);
  const declared = [...settingsByName(feed ? feedNamed(config, feed).columns : {}, names)];
  const [name] = declared.find(([known, { aliases }]) => aliases?.[0] === spelling && names.includes(known)) ?? [];
  return columnAmong(name ?? spelling, judged.columns, displayName(judged.table));
}

function mentioned(sql: string, columns: TypedName[]): TypedName[] {
  const text = sql.toUpperCase();
  return columns.filter(({ name }) => text.includes(name.toUpperCase().replaceAll('"', '""')));
}

/** The values as constants of the column's type. One that is not of that type can match nothing. */
function constants(values: string[], { type }: TypedName): string[] {
  if (type.kind === 'text') return values.map(stringLiteral);
  if (isNumeric(type.kind)) return values.filter((value) => /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(value));
  if (type.kind === 'boolean') return values.filter((value) => /^(true|false)$/i.test(value));
  return values.map((value) => `TRY_CAST(${stringLiteral(value)} AS ${snowflakeType(type)})`);
}

function besideOf({ beside = [] }: Bench, name: ObjectName): Beside | undefined {
  return beside.find(({ table }) => displayName(table) === displayName(name));
}

/** The tables that count as there, although they may not have been created yet. */
function dueOn({ judged, beside = [] }: Bench): ObjectName[] {
  return [judged, ...beside].map(({ table }) => table);
}

async function orphaned(bench: Bench, child: TypedName, to: string, field: string): Promise<[string, TypedName[]]> {
  const { warehouse, judged } = bench;
  const parent = await findObject(bench, to, ...dueOn(bench));
  const other = besideOf(bench, parent);
  const isSelf = displayName(parent) === displayName(judged.table);
  const columns = isSelf ? judged.columns : ((other ?? (await warehouse.describe(parent)))?.columns ?? []);
  const key = columnAmong(field, columns, displayName(parent));
  // Snowflake would read the text as a number, and fail on the first value that is none.
  const asText = (child.type.kind === 'text') !== (key.type.kind === 'text');
  const side = (alias: string, { name, type }: TypedName): string =>
    asText && type.kind !== 'text' ? `TO_VARCHAR(${alias}.${quote(name)})` : `${alias}.${quote(name)}`;
  const parents = `SELECT ${side('P', key)} FROM ${isSelf ? JUDGED : other ? besideName(other) : qualified(parent)} AS P WHERE P.${quote(key.name)} IS NOT NULL`;
  return [`T.${quote(child.name)} IS NOT NULL AND ${side('T', child)} NOT IN (${parents})`, isSelf ? [key] : []];
}

/** A person's query, reading the judged rows wherever it reads the table, by any name or through any view. */
async function ownQuery(bench: Bench, sql: string, rows: string): Promise<string> {
  const { warehouse, judged } = bench;
  const catalog = warehouse.catalog();
  let select = sql;
  for (const tag of new Set(sql.match(JINJA))) {
    const name = THIS.test(tag) ? judged.table : await findObject(bench, tag, ...dueOn(bench));
    select = select.replaceAll(tag, () => qualified(name));
  }
  let downstream: Promise<Awaited<ReturnType<typeof downstreamOf>>[]> | undefined;
  const standIn = async (name: ObjectName, inView: boolean): Promise<StandIn> => {
    const own = [judged, ...(bench.beside ?? [])].find(({ table }) => displayName(name) === keyOf(table, catalog));
    if (own) {
      const columns = own.columns.filter((column) => !inView || own.present.includes(column.name));
      const from = own === judged ? rows : besideName(own);
      return { sql: `(SELECT ${columns.map((column) => quote(column.name)).join(', ')} FROM ${from})`, columns };
    }
    const table = await warehouse.describe(name);
    if (table?.kind === 'view') downstream ??= Promise.all(dueOn(bench).map((one) => downstreamOf(catalog, one)));
    const view = (await downstream)?.flat().find(({ key }) => key === displayName(name))?.object;
    const inner = view && (await overStandIns(warehouse, view, (read) => standIn(read, true)));
    return { sql: inner ?? qualified(name), columns: table?.columns };
  };
  const query = { name: { schema: HOME_SCHEMA, name: 'QUERY' }, text: asDefinition(withoutEnding(select)) };
  return overStandIns(warehouse, query, (name) => standIn(copyOf(bench.config.preview, name) ?? name, false));
}

/** A date would be read as a subtraction, so it is put in quotes. */
function boundSql(bound: string): string {
  return /^\d{4}-\d\d-\d\d([ T][\d:.+Z -]+)?$/.test(bound) ? stringLiteral(bound) : `(${bound}\n)`;
}

async function rowCounts(bench: Bench, to: string, rows: string): Promise<TestQuery> {
  const other = qualified(await findObject(bench, to, ...dueOn(bench)));
  // Written out, since the other may be a view over the judged table.
  const theirs = await ownQuery(bench, `SELECT COUNT(*) AS N FROM ${other}`, JUDGED);
  const from = `FROM (SELECT COUNT(*) AS N FROM ${rows} AS T) AS A CROSS JOIN ${theirs} AS B`;
  return {
    count: `SELECT ABS(A.N - B.N) ${from}`,
    rows: `SELECT A.N AS ROW_COUNT, B.N AS OTHER_ROW_COUNT ${from}`,
    needs: bench.judged.columns,
    tested: [],
  };
}

export async function testQuery(bench: Bench, test: DataTest): Promise<TestQuery> {
  const { judged } = bench;
  const rows = test.where ? `(SELECT * FROM ${JUDGED} WHERE (${test.where}\n))` : JUDGED;
  if (test.kind === 'equal_rowcount') return rowCounts(bench, test.to, rows);
  if (test.kind === 'sql') {
    const query = `${await ownQuery(bench, test.sql, rows)} AS Q`;
    return {
      count: `SELECT COUNT(*) FROM ${query}`,
      rows: `SELECT * FROM ${query}`,
      needs: judged.columns,
      tested: [],
    };
  }

  const columns = test.columns.map((spelling) => testedColumn(bench, spelling));
  const [column] = columns as [TypedName];
  const needs = [...columns, ...mentioned(test.where ?? '', judged.columns)];
  const tested = columns.map(({ name }) => name);
  const values = tested.map((name) => `T.${quote(name)}`).join(', ');
  const order = `ORDER BY ${quote(FROM_FILE.name)} DESC, ${quote(FILE_ROW.name)}`;
  if (test.kind === 'unique') {
    const filled = `${rows} AS T${columns.length === 1 ? ` WHERE ${values} IS NOT NULL` : ''}`;
    const clash = judged.isOverTime
      ? `COUNT(DISTINCT ${quote(UNIT.name)}) > 1 OR COUNT(*) > COUNT(DISTINCT ${quote(TURN.name)})`
      : 'COUNT(*) > 1';
    const repeats = `SELECT COUNT(*) AS N FROM ${filled} GROUP BY ${values} HAVING ${clash}`;
    return {
      count: `SELECT COALESCE(SUM(N), 0) FROM (${repeats}) AS R`,
      rows: `SELECT * FROM ${filled} QUALIFY COUNT(*) OVER (PARTITION BY ${values}) > 1 ${order}`,
      needs,
      tested,
    };
  }

  let offends: string;
  if (test.kind === 'not_null') {
    offends = `${values} IS NULL${judged.defaulted.includes(column.name) ? ` AND NOT ${quote(FROM_FILE.name)}` : ''}`;
  } else if (test.kind === 'accepted_range') {
    const beyond = (sign: string, bound?: string): string[] =>
      bound === undefined ? [] : [`${values} ${sign}${test.inclusive ? '' : '='} ${boundSql(bound)}`];
    offends = [...beyond('<', test.min), ...beyond('>', test.max)].join(' OR ');
    needs.push(...mentioned(`${test.min ?? ''} ${test.max ?? ''}`, judged.columns));
  } else if (test.kind === 'expression_is_true') {
    offends = `NOT (${values} ${test.expression}\n)`;
    needs.push(...mentioned(test.expression, judged.columns));
  } else if (test.kind === 'pattern') {
    // Regular expressions refuse collated text.
    offends = `NOT REGEXP_LIKE(COLLATE(TO_VARCHAR(${values}), ''), ${stringLiteral(test.pattern)}, 's')`;
  } else if (test.kind === 'accepted_values') {
    const accepted = test.values.flatMap((value) =>
      !test.quote && /^'.*'$/.test(value) ? value : constants([value], column),
    );
    offends = `${values} IS NOT NULL${accepted.length > 0 ? ` AND NOT COALESCE(${values} IN (${accepted.join(', ')}), FALSE)` : ''}`;
  } else {
    const [condition, more] = await orphaned(bench, column, test.to, test.field);
    offends = condition;
    needs.push(...more);
  }
  const from = `FROM ${rows} AS T WHERE ${offends}`;
  return { count: `SELECT COUNT(*) ${from}`, rows: `SELECT * ${from} ${order}`, needs, tested };
}
