import { isInScope, scopeColumns } from '../../feeds/path-values.ts';
import type { TypedName } from '../../model/columns.ts';
import { DriftlineError, messageOf, SqlError } from '../../model/errors.ts';
import { blocker, byHand, type Hold, question } from '../../model/hold.ts';
import { quote } from '../../model/object-names.ts';
import { strategyOf } from '../../model/strategy.ts';
import { nameKey } from '../../schema/names.ts';
import { STAGE_NAME } from '../../sql/transform.ts';
import { columnsAskedFor } from '../../sql/transform-meaning.ts';
import { underCollations } from '../commit/modes/collation.ts';
import { withErasedKeys } from '../commit/modes/erased.ts';
import { lateHolds } from '../commit/modes/late.ts';
import { GONE, isBatch, listOf, type Movement } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import { convert } from '../values/convert.ts';
import { stageColumn } from '../values/stage-columns.ts';
import { stampsOf } from './as-of.ts';
import { findMarks, withColumnNames, withoutPreImages } from './change-feed.ts';
import { shortenedKey, sourcesOf } from './key-columns.ts';
import { gapsOf, omittedByAll, withNulls } from './omitted.ts';
import { orderOf } from './order-column.ts';
import { awaited } from './outflow.ts';
import { keyColumns } from './presence.ts';
import { scopeOf, statedUnits } from './scope.ts';

const OUTFLOW = '_OUTFLOW';

type Rows = Pick<Movement, 'outflow' | 'rejects' | 'rescued'>;

/** The known columns that the file lacks, and those of them that it is the first to lack. */
interface Gaps {
  absent: string[];
  news: string[];
}

/** The outflow with each row's verdict under `deleteWhen`, and the columns that the condition finds missing. */
async function markDeletes(
  inputs: CompareInputs,
  { outflow, rejects }: Rows,
): Promise<{ marked: string; lacks: string[] }> {
  const { warehouse, feed, table } = inputs;
  const { dialect } = warehouse;
  const number = outflow.numbered ? [] : ['0 AS "_SOURCE_ROW"'];
  const widened = (more: string[]): string =>
    `SELECT ${['O.*', ...number, ...more].join(', ')} FROM (${outflow.select}) AS O`;
  if (!feed.deleteWhen) return { marked: widened([`FALSE AS ${GONE}`]), lacks: [] };

  const columns = [...outflow.columns, ...(table?.columns ?? [])].map(({ name }) => name);
  const headers = [...inputs.memory.columns, ...rejects.plans].map(
    ({ name, header = name }) => [header, name] as const,
  );
  const condition = withColumnNames(feed.deleteWhen, columns, new Map(headers));
  const over = (rows: string): string =>
    `SELECT *, COALESCE(CAST((${condition}\n) AS BOOLEAN), FALSE) AS ${GONE} FROM ${rows}`;
  const select = over(STAGE_NAME);
  const names = outflow.columns.map(({ name }) => name);
  const others = (table?.columns ?? []).filter(({ name }) => !names.includes(name) && name !== '_SOURCE_ROW');
  const lacks = columnsAskedFor(
    select,
    names,
    others.map(({ name }) => name),
  );
  const blank = [
    ...others.filter(({ name }) => lacks.includes(name)),
    ...awaited(inputs, select, [...names, ...lacks]),
  ];
  const rows = widened(blank.map(({ name, type }) => `CAST(NULL AS ${dialect.type(type)}) AS ${quote(name)}`));
  try {
    const around = [
      ...outflow.columns,
      { name: '_SOURCE_ROW', type: { kind: 'integer', digits: 18 } } as const,
      ...blank,
    ];
    const translated = await warehouse.translate(over(OUTFLOW), { [OUTFLOW]: around });
    const marked = `WITH ${quote(OUTFLOW)} AS (${rows})\nSELECT * FROM (\n${translated}\n) AS T`;
    await warehouse.columnsOf(marked);
    return { marked, lacks };
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    throw new DriftlineError(
      `deleteWhen fails on this file: ${messageOf(error)}\nCorrect the condition. If it reads a column that only later files bring, declare that column's type under columns.`,
    );
  }
}

/** The keys that a snapshot lists. A rejected row's key counts, if the file has it as it is and it can be read. */
async function listedKeys(
  inputs: CompareInputs,
  { outflow, rejects }: Rows,
  keys: TypedName[],
): Promise<Pick<Movement, 'listed' | 'unsure'>> {
  const { warehouse, stage } = inputs;
  const { dialect } = warehouse;
  const numbered = (row: string): string => (isBatch(inputs) && outflow.numbered ? `, ${row} AS "_SOURCE_ROW"` : '');
  const loaded = `SELECT ${listOf(keys)}${numbered('"_SOURCE_ROW"')} FROM (${outflow.select}) AS O`;
  if (!rejects.reason) return { listed: loaded, unsure: false };
  const sources = sourcesOf(inputs, rejects.plans);
  const values = keys.flatMap(({ name, type }) => {
    const plan = rejects.plans.find((one) => one.name === sources(name).same && one.typing.type.kind === type.kind);
    if (!plan) return [];
    const { value } = convert(dialect, stageColumn(plan.index), plan.typing);
    return [
      `CASE WHEN NOT COALESCE(${shortenedKey(dialect, plan) ?? 'FALSE'}, FALSE) THEN ${value} END AS ${quote(name)}`,
    ];
  });
  if (values.length < keys.length) return { listed: loaded, unsure: true };
  const rejected = `SELECT ${values.join(', ')}${numbered('"_ROW"')} FROM ${stage} WHERE ${rejects.reason} IS NOT NULL`;
  const unread = keys.map(({ name }) => `${quote(name)} IS NULL`).join(' OR ');
  const found = await warehouse.query(`SELECT 1 AS ONE FROM (${rejected}) AS R WHERE ${unread} LIMIT 1`);
  return { listed: `SELECT * FROM (${loaded}) AS L UNION ALL ${rejected}`, unsure: found.length > 0 };
}

/** What each column is to the feed's mode, and the holds for a file that lacks what the mode needs. */
export async function planMovement(
  inputs: CompareInputs,
  rows: Rows,
  { absent, news }: Gaps,
): Promise<{ movement?: Movement; holds: Hold[] }> {
  const { feed } = inputs;
  const { outflow, rejects } = rows;
  if (outflow.fault) return { holds: [] };
  const names = outflow.columns.map(({ name }) => name);
  const sources = sourcesOf(inputs, rejects.plans);
  const lost = (name: string): string[] => sources(name).inputs.filter((input) => absent.includes(input));
  const holds = lateHolds(inputs);

  const columnsFor = (setting: string, spellings: string[]): TypedName[] =>
    keyColumns(inputs, [...names, ...absent], spellings).flatMap((name) => {
      const column = outflow.columns.find((one) => one.name === name);
      const [input] = lost(name);
      if (column && !input) return [column];
      if (!column && feed.transformSql) {
        const finding = `the transform does not return the ${setting} ${name}`;
        holds.push(blocker('missing-column', name, finding, byHand(`Select it in ${feed.transform}`)));
      } else if (feed.transformSql || setting !== 'key') {
        const finding = `${input ?? name} is missing, and the feed's ${setting} needs it`;
        const advice = byHand(`Check the feed's ${setting}, or name its header in columns.${input ?? name}.aliases`);
        holds.push(blocker('missing-column', input ?? name, finding, input ? { kind: 'rename' } : advice));
      }
      return [];
    });
  // Under `append` a scope only tells senders apart, which the path does whatever a transform selects.
  const isTold = (name: string): boolean =>
    strategyOf(feed).unit === 'load' && !!inputs.fromPath?.columns.some((one) => nameKey(one.name) === nameKey(name));
  const scoping = columnsFor(
    'scope',
    scopeColumns(feed).filter((name) => !isTold(name)),
  );
  const withScope = (setting: string, spellings: string[]): TypedName[] =>
    spellings.length > 0
      ? [
          ...columnsFor(
            setting,
            spellings.filter((name) => !isInScope(feed, name)),
          ),
          ...scoping,
        ]
      : [];
  const keys = withScope('key', feed.key);
  const [ordered] = columnsFor('orderBy', feed.orderBy ? [feed.orderBy] : []);
  const slices = withScope('replaceBy', feed.replaceBy ?? []);
  const ordering = ordered && rejects.plans.find(({ name }) => name === sources(ordered.name).same);
  const { order, holds: unordered = [] } = ordered ? await orderOf(inputs, outflow.select, ordered, ordering) : {};
  holds.push(...unordered);
  if (keys.length < feed.key.length || holds.some(({ approvable }) => !approvable)) return { holds };

  const affected = keys.length > 0 ? names.filter((name) => lost(name).length > 0) : [];
  const partial = affected.filter((name) => lost(name).length < sources(name).inputs.length);
  for (const name of partial) {
    for (const input of lost(name).filter((one) => news.includes(one))) {
      const finding = `${input} is missing, and ${feed.transform} computes ${name} from it. Approval keeps a row's old ${name} wherever it would become NULL`;
      holds.push(question('missing-column', input, finding));
    }
  }
  const omitted = keys.length > 0 ? omittedByAll(inputs, outflow, absent) : [];
  const whole = { ...rows, outflow: withNulls(inputs, outflow, omitted), keys, order };
  const { marked: all, lacks } = await markDeletes(inputs, whole);
  const marks = keys.length > 0 ? await findMarks(inputs, rejects.plans) : undefined;
  const marked = withoutPreImages(inputs, { ...whole, marked: all }, marks?.preImage);
  const gaps = marks && gapsOf(inputs, whole, marks.unchanged, omitted);
  for (const name of lacks.filter((one) => news.includes(one))) {
    holds.push(question('decides-rows', name, `${name} is missing, and deleteWhen reads it`));
  }
  // A column that the records leave out is dealt with row by row.
  const isLeft = (name: string): boolean =>
    lost(name).some((input) => !omitted.some((column) => column.name === input));
  const untouched = affected.filter((name) => !partial.includes(name) && isLeft(name));
  const snapshot = feed.snapshot ? await listedKeys(inputs, rows, keys) : { unsure: false };
  const movement = { ...whole, slices, marked, untouched, partial: partial.filter(isLeft), gaps, ...snapshot };
  const compared = await withErasedKeys(inputs, underCollations(inputs, movement));
  const stamps = strategyOf(feed).keepsVersions ? stampsOf(inputs, names) : undefined;
  const scope = scopeOf(inputs, compared, scoping.length > 0 ? compared.keys.slice(-scoping.length) : []);
  return { movement: { ...compared, stamps, scope, stated: statedUnits(inputs, compared, slices) }, holds };
}

/** The table's columns whose values decide what the load does. */
export function comparedColumns({ feed }: CompareInputs, { outflow, keys, order, slices }: Movement): string[] {
  const columns = strategyOf(feed).keepsVersions ? outflow.columns : [...keys, ...(order ? [order] : [])];
  return [...columns, ...slices].map(({ name }) => name);
}
