// Reads each file's time from its `asOf` column.
import type { TypedName } from '../../model/columns.ts';
import { timesInPath } from '../../model/file-time.ts';
import { blocker, byHand, type Hold, question } from '../../model/hold.ts';
import { quote } from '../../model/object-names.ts';
import { strategyOf } from '../../model/strategy.ts';
import { quoted } from '../../model/text.ts';
import type { Outflow, Rejects } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import type { Several, StagedFile } from '../staged-files.ts';
import { fileIndexSql } from '../values/stage-columns.ts';
import { directOutflow } from './outflow.ts';
import { keyColumns } from './presence.ts';

export interface Dated {
  /** With each file's `asOf`. */
  inputs: CompareInputs;
  holds: Hold[];
}

/** The columns that only say when a file is for. */
export function stampsOf(inputs: CompareInputs, names: string[]): string[] {
  const { feed, fromPath } = inputs;
  const dates = (fromPath?.columns ?? []).filter(({ isTime }) => isTime).map(({ column }) => column);
  return [...dates, ...keyColumns(inputs, names, feed.asOf ? [feed.asOf] : [])];
}

/** A date or timestamp as the warehouse writes it, or text such as 20310519 that can mean only one. */
function timeIn(text: string): string | undefined {
  const [, day, clock = '00:00:00'] =
    /^(\d{4}-\d\d-\d\d)(?: (\d\d:\d\d:\d\d(?:\.\d+)?)(?:\+00:00)?)?$/.exec(text) ?? [];
  const moment = Date.parse(`${day}T${clock}Z`);
  if (!Number.isNaN(moment)) return new Date(moment).toISOString();
  const [time, other] = timesInPath({ file: text, arrivedAt: '' });
  return other ? undefined : time;
}

/** A history must not be dated by a guess. */
function unclearNames({ feed, files }: CompareInputs): Hold[] {
  const needsTime = strategyOf(feed).keepsVersions && (feed.snapshot || !feed.orderBy);
  const times = needsTime
    ? files.flatMap((file) => (file.asOf ? [] : [timesInPath(file)])).find((own) => own.length > 1)
    : undefined;
  if (!times) return [];
  const finding = `the date in its path can be ${times.map((time) => time.slice(0, 10)).join(' or ')}. Approval dates its versions by its arrival`;
  const advice = 'To say which, name the date in path, as {day}, set asOf: day and columns.day.format, and approve';
  return [question('file-time', 'path', finding, byHand(advice))];
}

/** The file's own column comes before a transform's of that name, which may leave rows out. */
function sourceOf(inputs: CompareInputs, outflow: Outflow, rejects: Rejects, asOf: string): [Outflow, TypedName] | [] {
  for (const rows of [directOutflow(inputs, rejects.plans, rejects), outflow]) {
    const names = rows.columns.map(({ name }) => name);
    const column = rows.columns.find(({ name }) => name === keyColumns(inputs, names, [asOf])[0]);
    if (column) return [rows, column];
  }
  return [];
}

export async function withFileTimes(inputs: CompareInputs, outflow: Outflow, rejects: Rejects): Promise<Dated> {
  const { warehouse, feed, files, together } = inputs;
  if (!feed.asOf || outflow.fault) return { inputs, holds: unclearNames(inputs) };
  const stop = (finding: string, advice: string): Dated => ({
    inputs,
    holds: [blocker('file-time', feed.asOf, finding, byHand(advice))],
  });
  const [rows, column] = sourceOf(inputs, outflow, rejects, feed.asOf);
  if (!rows || !column)
    return stop(`${feed.asOf} is missing, and the feed's asOf needs it`, "Check the feed's asOf, or give it an alias");
  const text = (value: string): string => warehouse.dialect.toText(`${value}(${quote(column.name)})`, column.type);
  const file = files.length > 1 && !together && rows.numbered ? fileIndexSql('"_SOURCE_ROW"') : '0';
  const found = await warehouse.query(`SELECT F, ${text('MIN')} AS "LEAST", ${text('MAX')} AS "MOST"
FROM (SELECT *, ${file} AS F FROM (${rows.select}) AS O) AS O GROUP BY F`);
  const times = new Map<number, string>();
  for (const { F, LEAST, MOST } of found) {
    const time = LEAST === MOST ? timeIn(String(LEAST)) : undefined;
    if (time) times.set(Number(F), time);
    else if (LEAST !== MOST)
      return stop(
        `${column.name} has several values, from ${quoted(String(LEAST))} to ${quoted(String(MOST))}, and asOf needs one for the whole file`,
        'If it dates each row, name it in orderBy instead',
      );
    else
      return stop(
        `${column.name} ${LEAST === null ? 'has no value' : `is ${quoted(String(LEAST))}`}, and asOf needs a date or a timestamp`,
        `Set columns.${column.name}.format and approve, or ask for a corrected file`,
      );
  }
  const dated = files.map((one, at) => ({ ...one, asOf: times.get(together ? 0 : at) ?? one.asOf }));
  return { inputs: { ...inputs, files: dated as Several<StagedFile>, state: dated[0] as StagedFile }, holds: [] };
}
