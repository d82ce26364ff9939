import { NEWEST_FIRST } from '../../ledger/loads.ts';
import { jsonOf } from '../../ledger/rows.ts';
import { profilesBefore } from '../../ledger/standing.ts';
import { type Hold, question } from '../../model/hold.ts';
import { groupBy } from '../../model/parallel.ts';
import type { Row } from '../../model/ports/warehouse.ts';
import type { Anomaly } from '../../model/records.ts';
import { senderKey } from '../../model/scope.ts';
import { HISTORY, judgeAfter } from '../../schema/anomalies/index.ts';
import { daysOf, type FileProfile, summarize } from '../../schema/anomalies/profile.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import { privacy } from '../../schema/sensitive.ts';
import type { CompareInputs } from '../inputs.ts';
import type { StagedFile } from '../staged-files.ts';
import { measurableText } from '../values/plain-text.ts';
import { byFileSql, fileIndexSql, rowInFileSql, WHOLE_ROWS } from '../values/stage-columns.ts';

export interface Judged {
  /** In step with the files. A delivery's goes to its first part. */
  records: { anomalies: Anomaly[]; profile?: string }[];
  holds: Hold[];
  /** The first file that is to be held. */
  oddFile?: number;
  /** Those whose columns may have been converted. */
  movedFiles?: number[];
}

const COLUMNS = 250;
/** Rows that are sampled from each file, and values. */
const ROWS = 1000;
const CELLS = 30_000;
const SEPARATOR = '\u001f';
/** Multiples of the golden ratio spread evenly over any run of rows, and never fall into step with a pattern in them. */
const [GOLDEN, TURN] = [2_654_435_761, 2 ** 32];

function sampleSql(inputs: CompareInputs, plans: ColumnPlan[], counts: number[]): string {
  const { warehouse, files, stage } = inputs;
  const { dialect } = warehouse;
  const most = Math.min(ROWS, CELLS / plans.length);
  const shares = counts.map((rows) => String(Math.ceil(TURN * Math.min(1, most / rows))));
  const chosen = counts.some((rows) => rows > most)
    ? ` AND MOD(${rowInFileSql(files, '"_ROW"')} * ${GOLDEN}, ${TURN}) < ${byFileSql(dialect, shares, '"_ROW"')}`
    : '';
  const lists = plans.map((plan, at) => {
    const text = measurableText(dialect, plan);
    return `LISTAGG(${plan.typing.type.kind === 'text' ? `LEFT(${text}, 100)` : text}, '${SEPARATOR}') AS V${at}`;
  });
  const file = counts.length > 1 ? fileIndexSql('"_ROW"') : '0';
  return `SELECT F, COUNT(*) AS N, NULL AS "PROFILE", ${lists.join(', ')}
FROM (SELECT ${file} AS F, * FROM ${stage} WHERE ${WHOLE_ROWS}${chosen}) GROUP BY F`;
}

/** The profiles of the files before this one that are still in the table. `F` counts back from -1, and `V0` is the sender. */
function historySql({ warehouse: { dialect }, feed, state, files }: CompareInputs, width: number): string {
  const senders = files.map(({ scope }) => scope);
  const place = files.findLast(({ scope }) => senderKey(scope) !== senderKey(state.scope)) ?? state;
  return `SELECT -ROW_NUMBER() OVER (ORDER BY ${NEWEST_FIRST}), 0, "PROFILE", "SCOPE"${', NULL'.repeat(width - 1)}
FROM ${profilesBefore(dialect, feed.target, feed.name, place, HISTORY, senders)} AS H`;
}

function profileOf(file: StagedFile, rows: number, names: [string, boolean][], sample: Row = {}): FileProfile {
  const sampled = Number(sample.N ?? 0);
  const columns = names.map(([name, isPrivate], at) => {
    const texts = String(sample[`V${at}`] ?? '').split(SEPARATOR, sampled);
    // A value that holds the separator itself counts as several, which must not make the column more than full.
    return [name, summarize(texts.includes('') ? texts.filter(Boolean) : texts, isPrivate)] as const;
  });
  const summaries = columns.map(([, summary]) => summary);
  return { rows, sampled, ...daysOf(file, summaries), columns: Object.fromEntries(columns) };
}

/** Profiles each file of the stage, and compares it with the files before it. One query reads both. */
export async function findAnomalies(
  inputs: CompareInputs,
  all: ColumnPlan[],
  key: string[],
  repaired: string[],
): Promise<Judged> {
  const { warehouse, config, feed, files, together, staged, table, history } = inputs;
  const byPath = (inputs.fromPath?.columns ?? []).map(({ column }) => column);
  const plans = all.filter(({ name }) => !byPath.includes(name)).slice(0, COLUMNS);
  if (plans.length === 0 || feed.onAnomaly === 'off') return { records: [], holds: [] };
  const counts = together || files.length === 1 ? [staged.rows] : files.map(({ rows = 0 }) => rows);
  const judges = table !== undefined && !history.emptied;
  const selects = [sampleSql(inputs, plans, counts), ...(judges ? [historySql(inputs, plans.length)] : [])];
  const rows = (await warehouse.query(selects.join('\nUNION ALL '))).sort((a, b) => Number(a.F) - Number(b.F));
  const isDivided = files.some(({ scope }) => senderKey(scope));
  const earlier = rows.flatMap(({ PROFILE, V0 }) => {
    const profile = jsonOf<FileProfile>(PROFILE);
    return profile ? { profile, sender: isDivided ? String(V0 ?? '') : '' } : [];
  });
  const samples = new Map(rows.map((row) => [Number(row.F), row]));

  const isPrivate = privacy(config, feed, all);
  const names = plans.map(({ name, header, index }): [string, boolean] => [
    name,
    isPrivate(name) || isPrivate(header) || (inputs.layout.protection?.hashed.includes(index) ?? false),
  ]);
  const hidden = names.filter(([, hides]) => hides).map(([name]) => name);
  // A column may have been made private since, and no message may quote its earlier values.
  for (const { profile } of earlier) for (const name of hidden) delete profile.columns[name]?.values;
  const pasts = groupBy(earlier, ({ sender }) => sender);
  const senders = new Set(files.map(({ scope }) => senderKey(scope)));
  const judgeOf = new Map(
    [...senders].map((sender) => [
      sender,
      judgeAfter(pasts.get(sender)?.map(({ profile }) => profile) ?? [], key, repaired),
    ]),
  );
  const verdicts = counts.map((count, at) => {
    const measured = profileOf(files[at] as StagedFile, count, names, samples.get(at));
    const judge = judges && judgeOf.get(senderKey(files[at]?.scope));
    return judge ? judge(measured) : { profile: measured, anomalies: [], hasMoved: false };
  });
  // A repair reads the file's own columns, so one that would undo this anomaly cannot be laid over another.
  const records = verdicts.map(({ anomalies, profile }) => ({
    anomalies: anomalies.map((one) => (repaired.includes(one.column ?? '') ? { ...one, repair: undefined } : one)),
    profile: JSON.stringify(profile),
  }));
  const movedFiles = verdicts.flatMap(({ hasMoved }, at) => (hasMoved ? at : []));

  const oddFile = feed.onAnomaly === 'hold' ? records.findIndex(({ anomalies }) => anomalies.length > 0) : -1;
  const holds = (records[oddFile]?.anomalies ?? []).map(({ kind, column = '', message }) =>
    question('anomaly', `${kind} ${column}`.trim(), message),
  );
  return {
    records,
    holds,
    oddFile: oddFile < 0 ? undefined : oddFile,
    movedFiles,
  };
}
