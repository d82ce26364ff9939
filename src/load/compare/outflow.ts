import { type ColumnType, type TypedName, typeLabel } from '../../model/columns.ts';
import { DriftlineError, messageOf, SqlError } from '../../model/errors.ts';
import { quote } from '../../model/object-names.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import { settingsByName } from '../../schema/match.ts';
import { addedColumns } from '../../schema/names.ts';
import { isDated, isNumeric, MOST_DIGITS, misfitsOf, QUICK_DIGITS, sized, widened } from '../../schema/values/fit.ts';
import { STAGE_NAME, transformSelect } from '../../sql/transform.ts';
import { columnsAskedFor, withRowNumbers } from '../../sql/transform-meaning.ts';
import type { Outflow, Rejects } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import { convert } from '../values/convert.ts';
import { profile } from '../values/profile.ts';
import { byFileSql, stageColumn } from '../values/stage-columns.ts';

function typedSelect(
  { warehouse, stage }: CompareInputs,
  plans: ColumnPlan[],
  rejects: Rejects,
  more: string[],
  given?: Map<string, string>,
): string {
  const values = plans.map(
    ({ index, name, typing }) =>
      `${given?.get(name) ?? convert(warehouse.dialect, stageColumn(index), typing).value} AS ${quote(name)}`,
  );
  const rows = rejects.reason ? `(SELECT * FROM ${stage} WHERE ${rejects.reason} IS NULL)` : stage;
  return `SELECT ${[...values, ...more].join(', ')} FROM ${rows} AS S`;
}

const NUMBER = '"_ROW" AS "_SOURCE_ROW"';

export function directOutflow(inputs: CompareInputs, plans: ColumnPlan[], rejects: Rejects): Outflow {
  const columns = plans.map(({ name, typing }) => ({ name, type: typing.type }));
  return { select: typedSelect(inputs, plans, rejects, [NUMBER]), columns, numbered: true };
}

/** Whether a column of type `to` holds whatever one of type `from` can. */
function covers(to: ColumnType, from: ColumnType): boolean {
  if (typeLabel(to) === typeLabel(from) && !('fraction' in to)) return true;
  if (to.kind === 'text') return to.length === undefined;
  if ('digits' in to && 'digits' in from) {
    const [has, needs] = [to, from].map((type) => (type.kind === 'decimal' ? type.scale : 0)) as [number, number];
    return has >= needs && to.digits - has >= from.digits - needs;
  }
  return (
    to.kind === 'other' ||
    (to.kind === 'float' && isNumeric(from.kind)) ||
    (to.kind === 'timestamp' && from.kind === 'date')
  );
}

/** An expression's type is only as wide as this file needs, and a column must take later files too. */
function withRoom(type: ColumnType): ColumnType {
  if (type.kind === 'text') return { kind: 'text' };
  return 'digits' in type ? { ...type, digits: type.digits <= QUICK_DIGITS ? QUICK_DIGITS : MOST_DIGITS } : type;
}

/** The transform's rows, in the target's types where its values allow, and else in wider ones. */
async function fitted(inputs: CompareInputs, raw: Outflow, plans: ColumnPlan[]): Promise<Outflow> {
  const { warehouse, table } = inputs;
  const { dialect } = warehouse;
  const from = `(${raw.select}) AS T`;
  const stored = (name: string): ColumnType | undefined => table?.columns.find((column) => column.name === name)?.type;
  const text = ({ name, type }: TypedName): string => dialect.toText(quote(name), type);
  const doubtful = raw.columns.filter(({ name, type }) => !covers(stored(name) ?? type, type));
  const profiles = doubtful.length > 0 ? await profile(warehouse, { from, row: '0', columns: doubtful.map(text) }) : [];

  const values = raw.columns.map((column): TypedName & { value: string } => {
    const { name } = column;
    const old = stored(name);
    const settles = plans.find((plan) => plan.name === name)?.settles;
    if (!old || (settles && old.kind === 'text' && settles.type.kind === column.type.kind)) {
      return { name, type: old && settles ? settles.type : withRoom(column.type), value: quote(name) };
    }
    const seen = profiles[doubtful.indexOf(column)];
    // Snowflake will not put one kind of zoned timestamp into a column of the other.
    if (!seen && old.kind === 'timestamptz')
      return { name, type: old, value: `CAST(${quote(name)} AS ${dialect.type(old)})` };
    if (!seen) return { name, type: old, value: old.kind === 'text' ? text(column) : quote(name) };
    const reading = { decimal: '.' } as const;
    const typing = { type: widened(old, seen.tallies, reading), reading, profile: seen, keepSpaces: true };
    const related =
      [isNumeric, isDated].some((family) => family(old.kind) && family(column.type.kind)) ||
      old.kind === column.type.kind;
    const fits = misfitsOf(typing).length === 0 && (related || old.kind === 'text' || column.type.kind === 'text');
    if (!fits) return { name, type: { kind: 'text' }, value: text(column) };
    return { name, type: typing.type, value: convert(dialect, text(column), typing).value };
  });
  const list = [
    ...values.map(({ name, value }) => `${value} AS ${quote(name)}`),
    ...(raw.numbered ? ['"_SOURCE_ROW"'] : []),
  ];
  return {
    ...raw,
    select: `SELECT ${list.join(', ')} FROM ${from}`,
    columns: values.map(({ name, type }) => ({ name, type })),
  };
}

/** Declared columns that the transform reads, and that no file has brought yet. */
export function awaited({ feed }: CompareInputs, select: string, names: string[]): TypedName[] {
  const declared = [...settingsByName(feed.columns, names)].flatMap(([name, { type }]) =>
    type && !names.includes(name) ? [{ name, type: sized(type, [], {}) }] : [],
  );
  const read = columnsAskedFor(
    select,
    names,
    declared.map(({ name }) => name),
  );
  return declared.filter(({ name }) => read.includes(name));
}

/** `given` is SQL over the stage for columns that are to have other values than the file's. */
export async function transformed(
  inputs: CompareInputs,
  plans: ColumnPlan[],
  rejects: Rejects,
  absent: TypedName[],
  given?: Map<string, string>,
): Promise<Outflow> {
  const { warehouse, feed, files } = inputs;
  const { dialect } = warehouse;
  const select = transformSelect(feed.transformSql ?? '');
  const names = [...plans, ...absent].map(({ name }) => name);
  const more = [...absent, ...awaited(inputs, select, names)].map(
    ({ name, type }) => `CAST(NULL AS ${dialect.type(type)}) AS ${quote(name)}`,
  );
  const own = columnsAskedFor(select, names, ['_SOURCE_FILE', '_SOURCE_ROW']);
  if (own.includes('_SOURCE_FILE'))
    more.push(
      `${byFileSql(
        dialect,
        files.map(({ file }) => dialect.literal(file)),
        '"_ROW"',
      )} AS "_SOURCE_FILE"`,
    );
  const numbering = withRowNumbers(select, names);
  if (numbering || own.includes('_SOURCE_ROW')) more.push(NUMBER);

  const staged = typedSelect(inputs, plans, rejects, more, given);
  const around = { [STAGE_NAME]: await warehouse.columnsOf(staged) };
  const compile = async (sql: string): Promise<Outflow> => {
    const translated = await warehouse.translate(sql, around);
    const whole = `WITH ${quote(STAGE_NAME)} AS (${staged})\nSELECT * FROM (\n${translated}\n) AS T`;
    const columns = await warehouse.columnsOf(whole);
    const numbered = columns.some(({ name }) => name === '_SOURCE_ROW');
    return { select: whole, columns: columns.filter(({ name }) => !addedColumns(feed).includes(name)), numbered };
  };
  const plain = await compile(select);
  // Rows keep their numbers through a transform that takes them one by one.
  const numbered =
    numbering && !plain.numbered
      ? await compile(numbering).catch((error: unknown) => {
          if (error instanceof SqlError) return plain;
          throw error;
        })
      : plain;
  return fitted(inputs, numbered, plans);
}

/** The file's rows through the feed's transform. `absent` are the known columns that this file lacks. */
export async function transformedOutflow(
  inputs: CompareInputs,
  plans: ColumnPlan[],
  rejects: Rejects,
  absent: TypedName[],
): Promise<Outflow> {
  const { warehouse, feed } = inputs;
  const retypes = rejects.holds.some(({ kind }) => kind === 'to-text');
  try {
    const outflow = await transformed(inputs, plans, rejects, absent);
    // Arithmetic on text compiles, and fails only on a value. That must be known before the table is altered.
    const counts = outflow.columns.map(({ name }) => `COUNT(${quote(name)})`).join(' + ');
    if (retypes) await warehouse.query(`SELECT ${counts} AS N FROM (${outflow.select}) AS O`);
    return outflow;
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    if (retypes) return { select: '', columns: [], numbered: false, fault: messageOf(error) };
    throw new DriftlineError(`The transform ${feed.transform} fails on this file: ${messageOf(error)}`);
  }
}
