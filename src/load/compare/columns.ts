import { isInScope } from '../../feeds/path-values.ts';
import type { ColumnType } from '../../model/columns.ts';
import { DriftlineError } from '../../model/errors.ts';
import { qualified, quote } from '../../model/object-names.ts';
import { asText, type ColumnPlan, type FileColumn, maySettle, planColumn, settle } from '../../schema/column-plan.ts';
import { settingsByName } from '../../schema/match.ts';
import { declaredOrder } from '../../schema/values/date-habits.ts';
import { FLOAT_DIGITS, isDated, isNumeric } from '../../schema/values/fit.ts';
import { type ColumnProfile, isDate } from '../../schema/values/forms.ts';
import { agreed, type Reading, shownBy } from '../../schema/values/reading.ts';
import type { CompareInputs } from '../inputs.ts';
import { convert } from '../values/convert.ts';
import { profile } from '../values/profile.ts';
import { cases, isTellingYear } from '../values/text-sql.ts';

const NO_VALUES: ColumnProfile = { tallies: [], partial: false };

/** Whether a type could make one sender of two, as a number would of the stores `1.1` and `1.10`. */
function namesSenders({ feed, fromPath, staged }: CompareInputs, index: number): boolean {
  const column = fromPath?.columns.find((one) => one.index === index);
  if (!column || column.isTime || column.from === 'values' || !isInScope(feed, column.name)) return false;
  if (staged.profiles[index]?.tallies.some(({ form }) => form === 'text')) return false;
  return column.values.some((value) => value !== null && !/^\d+$/.test(value));
}

/** The file's columns, if its headers go to these names. */
export function fileColumns(inputs: CompareInputs, names: string[]): FileColumn[] {
  const { feed, layout, staged, known, memories, history } = inputs;
  const existing = new Map(known.map((column) => [column.name, column]));
  const settings = settingsByName(feed.columns, [...new Set([...existing.keys(), ...names])]);
  const undecided = new Set(history.targetMemory.undecided);
  // Text that happens to look like a number or a date says nothing about the sender's habits.
  // Nor do the stored numbers of a workbook, JSON or Parquet, nor the path.
  const byPath = inputs.fromPath?.columns ?? [];
  const shown = staged.profiles.map(({ tallies }, index) =>
    tallies.some(({ form }) => form === 'text') ||
    layout.sent?.[index]?.numbers ||
    byPath.some((one) => one.index === index)
      ? {}
      : shownBy(tallies),
  );
  const inFile = agreed(shown);
  const before = names.map((name): Reading => {
    const { decimal, order } = memories.get(name)?.reading ?? {};
    return { decimal, order: declaredOrder(settings.get(name)?.format) ?? order };
  });
  // A first decimal in a column is no change of habit, but a first date order against its siblings' is worth a question.
  const turned = {
    decimal: shown.some(({ decimal }, at) => decimal && (before[at]?.decimal ?? decimal) !== decimal)
      ? inFile.decimal
      : undefined,
    order: shown.some(({ order }, at) => order && before[at]?.order !== order) ? inFile.order : undefined,
  };
  const pointsInFile = shown.some(({ decimal }) => decimal === '.');
  const newDelimiter = (inputs.memory.last ?? layout).delimiter !== layout.delimiter;
  const siblings = [...memories.values()].filter(({ name }) => !byPath.some(({ column }) => column === name));
  const inFeed = agreed(siblings.map(({ reading }) => reading));
  const styles = siblings.flatMap(({ reading }) => reading.styles ?? []);

  return names.map((name, index) => {
    const column = existing.get(name);
    if (column?.type.kind === 'other') {
      throw new DriftlineError(
        `${name} is ${column.type.native}, which a file's values cannot fill. Give the feed a transform that converts it.`,
      );
    }
    const own = settings.get(name) ?? {};
    const sent = layout.sent?.[index];
    const isByPath = byPath.some((one) => one.index === index);
    const chosen = own.type !== undefined || (column !== undefined && !inputs.managed && !feed.transformSql);
    return {
      index,
      name,
      header: layout.headers[index] ?? '',
      settings: !chosen && namesSenders(inputs, index) ? { ...own, type: 'text' } : own,
      sent,
      profile: staged.profiles[index] ?? NO_VALUES,
      keepSpaces: feed.csv.trim === false,
      existing: column,
      wasUndecided: column?.type.kind === 'text' && undecided.has(name),
      hints: {
        declared: { decimal: sent?.numbers ? '.' : feed.csv.decimal, format: own.format, chosen },
        remembered: memories.get(name)?.reading ?? {},
        habit: feed.csv.decimal ?? memories.get(name)?.reading.decimal,
        siblings: isByPath
          ? {}
          : {
              decimal: inFile.decimal ?? inFeed.decimal,
              order: inFile.order ?? inFeed.order,
              styles: styles.length > 0 ? styles : undefined,
            },
        inFile: isByPath ? {} : inFile,
        turned: isByPath ? {} : turned,
        pointsInFile,
        delimiter: layout.delimiter,
        newDelimiter,
        numeric: isNumeric(own.type ?? column?.type.kind),
      },
    };
  });
}

/** Plans for text columns that can take a type now. One whose stored values would not all convert stays text. */
async function settled({ warehouse, feed, table }: CompareInputs, columns: FileColumn[]): Promise<ColumnPlan[]> {
  const from = qualified(feed.target);
  const stored = columns.filter(({ name }) =>
    table?.columns.some((one) => one.name === name && one.type.kind === 'text'),
  );
  const histories =
    stored.length > 0
      ? await profile(warehouse, { from, row: '0', columns: stored.map(({ name }) => quote(name)) })
      : [];
  const plans: ColumnPlan[] = [];
  for (const column of columns) {
    const plan = settle(column, histories[stored.indexOf(column)] ?? NO_VALUES);
    const misfit =
      plan.settles && stored.includes(column) && convert(warehouse.dialect, quote(plan.name), plan.settles).misfit;
    const lossy = misfit && (await warehouse.query(`SELECT 1 AS ONE FROM ${from} WHERE ${misfit} LIMIT 1`)).length > 0;
    plans.push(lossy ? asText(column) : plan);
  }
  return plans;
}

/** Whether the plan's scale takes digits that numbers in the table need before their point. */
async function crowdsOut(
  { warehouse, feed, table }: CompareInputs,
  { name, existing, typing }: ColumnPlan,
): Promise<boolean> {
  const whole = (type: ColumnType | undefined): number =>
    type && 'digits' in type ? type.digits - (type.kind === 'decimal' ? type.scale : 0) : 0;
  const stored = table?.columns.find((column) => column.name === name);
  if (!existing || typing.type.kind !== 'decimal' || whole(typing.type) >= whole(stored?.type)) return false;
  if (whole(typing.type) >= whole(existing.type)) return false;
  const tooLarge = `ABS(${quote(name)}) >= 1${'0'.repeat(whole(typing.type))}`;
  return (await warehouse.query(`SELECT 1 AS ONE FROM ${qualified(feed.target)} WHERE ${tooLarge} LIMIT 1`)).length > 0;
}

/** Whether the plan makes a float of a column that holds numbers which a float would round. */
async function wouldRound(
  { warehouse, feed, table }: CompareInputs,
  { name, existing, typing }: ColumnPlan,
): Promise<boolean> {
  if (typing.type.kind !== 'float' || !existing || !('digits' in existing.type)) return false;
  // What a transform has made of the column cannot be checked.
  if (feed.transformSql || !table) return true;
  const { dialect } = warehouse;
  const digits = dialect.replaceAll(dialect.toText(quote(name), existing.type), '[^0-9]', '');
  const fromFloats = existing.type.kind === 'decimal' && existing.type.scale > FLOAT_DIGITS.kept;
  const tooLong = `LENGTH(TRIM(${digits}, '0')) > ${fromFloats ? FLOAT_DIGITS.written : FLOAT_DIGITS.kept}`;
  return (await warehouse.query(`SELECT 1 AS ONE FROM ${qualified(feed.target)} WHERE ${tooLong} LIMIT 1`)).length > 0;
}

/** The column with the span of its stored dates, if it has two-digit years and no earlier file has written one in full. */
async function withStoredYears({ warehouse, feed, table }: CompareInputs, column: FileColumn): Promise<FileColumn> {
  const { name, hints, profile, settings } = column;
  const stored = table?.columns.find((one) => one.name === name)?.type;
  const short =
    profile.tallies.some(({ form, whole }) => isDate(form) && whole > 0) ||
    /(?<!Y)YY(?!Y)/i.test(settings.format ?? '');
  if (!short || hints.remembered.years || !stored || !isDated(stored.kind)) return column;
  const year = cases([[isTellingYear('Y'), 'Y']]);
  const years = `SELECT LEFT(${warehouse.dialect.toText(quote(name), stored)}, 4) AS Y FROM ${qualified(feed.target)}`;
  const [row] = await warehouse.query(
    `SELECT MIN(${year}) AS "EARLIEST", MAX(${year}) AS "LATEST" FROM (${years}) AS S`,
  );
  if (!row?.EARLIEST) return column;
  const remembered: Reading = { ...hints.remembered, years: [Number(row.EARLIEST), Number(row.LATEST)] };
  return { ...column, hints: { ...hints, remembered } };
}

export async function planColumns(
  inputs: CompareInputs,
  columns: FileColumn[],
  frozen: boolean,
): Promise<ColumnPlan[]> {
  const settling = frozen
    ? []
    : columns.filter((column) => maySettle(column) && (inputs.managed || column.wasUndecided));
  const plans = new Map((await settled(inputs, settling)).map((plan) => [plan.index, plan]));
  const result: ColumnPlan[] = [];
  for (const column of columns) {
    const plan = plans.get(column.index) ?? planColumn(await withStoredYears(inputs, column), frozen);
    result.push((await crowdsOut(inputs, plan)) || (await wouldRound(inputs, plan)) ? planColumn(column, true) : plan);
  }
  return result;
}
