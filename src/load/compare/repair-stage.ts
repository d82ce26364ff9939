import type { TypedName } from '../../model/columns.ts';
import { quote } from '../../model/object-names.ts';
import type { GivenRepair } from '../../model/repair.ts';
import { type ColumnPlan, type FileColumn, planColumn } from '../../schema/column-plan.ts';
import { resolveName } from '../../schema/match.ts';
import { isNumeric, misfitsOf } from '../../schema/values/fit.ts';
import type { ColumnProfile } from '../../schema/values/forms.ts';
import { countOf } from '../../schema/values/reading.ts';
import { isBareColumn, namesIn, withColumns } from '../../sql/repair.ts';
import { STAGE_NAME } from '../../sql/transform.ts';
import { rawSql } from '../commit/rows.ts';
import type { CompareInputs } from '../inputs.ts';
import { convert } from '../values/convert.ts';
import { profile } from '../values/profile.ts';
import { stageColumn, WHOLE_ROWS } from '../values/stage-columns.ts';
import { cases, trimmed } from '../values/text-sql.ts';

// A repair is one more column of the stage, which is read through a subquery. Nothing after that knows of repairs.

/** A file's columns as the rest of the comparison sees them. */
export interface Reading {
  inputs: CompareInputs;
  names: string[];
}

/** A column typed as the table has it, unless most of its values are something else now. */
export function asSent(column: FileColumn): ColumnPlan {
  const known = planColumn(column, false);
  const isOther = 2 * countOf(misfitsOf(known.typing)) > countOf(column.profile.tallies);
  if (!isOther && (known.typing.type.kind !== 'text' || countOf(column.profile.tallies) === 0)) return known;
  const fresh = planColumn({ ...column, existing: undefined, settings: {} }, false);
  return { ...fresh, existing: column.existing };
}

/** The places of the file's columns that a repair reads, or nothing if the file lacks one. */
export function sourcesOf({ sql }: GivenRepair, names: string[]): number[] | undefined {
  const places = namesIn(sql).map((name) => names.indexOf(resolveName(name, names) ?? ''));
  return places.includes(-1) ? undefined : places;
}

/** The stage's rows with the typed sources as `S0`…, and each repair's value as `R0`…, with the types of those. */
async function computed(
  { inputs, names }: Reading,
  sources: ColumnPlan[],
  repairs: GivenRepair[],
): Promise<{ from: string; types: TypedName[] }> {
  const { warehouse, stage } = inputs;
  const { dialect } = warehouse;
  const typed = sources.flatMap(({ index, typing }) => {
    const { value } = convert(dialect, stageColumn(index), typing);
    // A number that is cast to text keeps the digits that were sent, which its type would pad.
    const text = `CASE WHEN ${value} IS NOT NULL THEN ${trimmed(dialect, stageColumn(index))} END`;
    return [
      `CASE WHEN ${WHOLE_ROWS} THEN ${value} END AS S${index}`,
      ...(isNumeric(typing.type.kind) ? [`${text} AS T${index}`] : []),
    ];
  });
  const staged = `SELECT *, ${typed.join(', ')} FROM ${stage}`;
  const values = repairs.map(({ sql }, at) => {
    const value = withColumns(sql, (name, asText) => {
      const { index, typing } = sources.find((plan) => plan.name === resolveName(name, names)) as ColumnPlan;
      return `${asText && isNumeric(typing.type.kind) ? 'T' : 'S'}${index}`;
    });
    return `${value} AS R${at}`;
  });
  const around = { [STAGE_NAME]: await warehouse.columnsOf(staged) };
  const select = await warehouse.translate(`SELECT *, ${values.join(', ')} FROM ${STAGE_NAME}`, around);
  const from = `(WITH ${quote(STAGE_NAME)} AS (${staged}) SELECT * FROM (${select}) AS T)`;
  return { from, types: (await warehouse.columnsOf(`SELECT * FROM ${from}`)).slice(-repairs.length) };
}

/** When a repair gives nothing for a row that has something, and what the rejected row then says. */
function failure(
  { warehouse: { dialect } }: CompareInputs,
  column: string,
  text: string,
  read: ColumnPlan[],
): [string, string] {
  const misfits = read.flatMap(({ index, typing }) => convert(dialect, stageColumn(index), typing).misfit ?? []);
  const isFilled = read.map(({ index }) => `S${index} IS NOT NULL`).join(' OR ');
  const shown = read.map(({ index }) => `COALESCE(LEFT(${stageColumn(index)}, 100), '')`).join(` || '", "' || `);
  return [
    [...misfits, `(${text} IS NULL AND (${isFilled}))`].map((when) => `(${when})`).join(' OR '),
    `${dialect.literal(`${column}: its repair cannot convert "`)} || ${shown} || '"'`,
  ];
}

/**
 * The file with its repairs, each of whose sources it has. A row that one cannot convert gets a `_PROBLEM`, so it is
 * rejected like any other. Throws `SqlError`.
 */
export async function repaired(reading: Reading, columns: FileColumn[], repairs: GivenRepair[]): Promise<Reading> {
  const { inputs, names: sent } = reading;
  const { warehouse, layout, staged } = inputs;
  const { dialect } = warehouse;
  const names = [...new Set([...sent, ...repairs.map(({ column }) => column)])];
  const moved = repairs.filter(({ sql }) => isBareColumn(sql));
  const made = repairs.filter((repair) => !moved.includes(repair));
  const readBy = (repair: GivenRepair): ColumnPlan[] =>
    (sourcesOf(repair, sent) ?? []).map((place) => asSent(columns[place] as FileColumn));
  const sources = [...new Map(made.flatMap(readBy).map((plan) => [plan.index, plan])).values()];
  const { from, types } = made.length > 0 ? await computed(reading, sources, made) : { from: inputs.stage, types: [] };
  const texts = types.map(({ type }, at) => `NULLIF(${dialect.toText(`R${at}`, type)}, '')`);

  // A column that has only moved is read as it was sent.
  const origins = names.map((name, index) => {
    const repair = moved.find(({ column }) => column === name);
    return {
      at: made.findIndex(({ column }) => column === name),
      index: repair ? (sourcesOf(repair, sent)?.[0] ?? index) : index,
    };
  });
  const failures = made.map((repair, at) => failure(inputs, repair.column, texts[at] ?? '', readBy(repair)));
  const stage = `(SELECT "_ROW", ${cases([[`NOT ${WHOLE_ROWS}`, '"_PROBLEM"'], ...failures])} AS "_PROBLEM",
  ${rawSql(inputs)} AS "_RAW",
  ${origins.map(({ at, index }, place) => `${texts[at] ?? `U.${stageColumn(index)}`} AS ${stageColumn(place)}`).join(', ')} FROM ${from} AS U)`;

  const fresh = made.map(({ column }) => stageColumn(names.indexOf(column)));
  const profiles =
    fresh.length > 0
      ? await profile(warehouse, { from: stage, row: '"_ROW"', columns: fresh, where: WHOLE_ROWS }, staged.rows)
      : [];
  const filled = fresh.map((column, at) => `, COUNT(${column}) AS N${at}`).join('');
  const [counts = {}] = await warehouse.query(`SELECT COUNT(*) AS N${filled} FROM ${stage} WHERE ${WHOLE_ROWS}`);
  return {
    names,
    inputs: {
      ...inputs,
      stage,
      layout: {
        ...layout,
        headers: names.map((name, index) => layout.headers[index] ?? inputs.memories.get(name)?.header ?? name),
        sent: origins.map(({ at, index }) =>
          at < 0 ? (layout.sent?.[index] ?? {}) : isNumeric(types[at]?.type.kind) ? { numbers: true } : {},
        ),
      },
      staged: {
        ...staged,
        broken: staged.rows - Number(counts.N),
        profiles: origins.map(({ at, index }) => (profiles[at] ?? staged.profiles[index]) as ColumnProfile),
        filled: origins.map(({ at, index }) => Number(at < 0 ? staged.filled[index] : counts[`N${at}`])),
      },
    },
  };
}
