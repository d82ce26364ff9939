import { byHand, type Hold, question } from '../../model/hold.ts';
import { qualified, quote } from '../../model/object-names.ts';
import { quoted } from '../../model/text.ts';
import { matchHeaders } from '../../schema/match.ts';
import { type Group, type GroupValues, namelessGroups, placedAsBefore, placeNameless } from '../../schema/nameless.ts';
import type { CompareInputs } from '../inputs.ts';
import { addedByPath, withoutPath } from '../values/path-columns.ts';
import { stageColumn, WHOLE_ROWS } from '../values/stage-columns.ts';

const ROWS = 200;

async function sample<Key>(
  { warehouse }: CompareInputs,
  columns: [Key, string][],
  from: string,
): Promise<Map<Key, string[]>> {
  if (columns.length === 0) return new Map();
  const list = columns.map(([, value], at) => `NULLIF(TRIM(LEFT(${value}, 100)), '') AS V${at}`);
  const rows = await warehouse.query(`SELECT ${list.join(', ')} FROM ${from} LIMIT ${ROWS}`);
  return new Map(columns.map(([key], at) => [key, rows.flatMap((row) => row[`V${at}`] ?? []).map(String)]));
}

async function groupValues(inputs: CompareInputs, groups: Group[]): Promise<GroupValues> {
  const { warehouse, table, feed, managed, stage } = inputs;
  const names = groups.flatMap((group) => group.names);
  const stored = (table?.columns ?? [])
    .filter(({ name }) => names.includes(name))
    .map(({ name, type }): [string, string] => [name, warehouse.dialect.toText(quote(name), type)]);
  const sent = groups.flatMap(({ indexes }) => indexes.map((index): [number, string] => [index, stageColumn(index)]));
  const latest = managed ? ' ORDER BY "_LOADED_AT" DESC, "_SOURCE_ROW"' : '';
  return {
    sent: await sample(inputs, sent, `${stage} WHERE ${WHOLE_ROWS} ORDER BY "_ROW"`),
    stored: await sample(inputs, stored, qualified(feed.target) + latest),
  };
}

function widthHolds({ layout, memory: { last } }: CompareInputs, now: number): Hold[] {
  if (!layout.headerless || !last?.headerless || last.headers.length === now) return [];
  const before = last.headers.length;
  return [
    question(
      'width',
      String(now),
      `the file has no header, and ${now} fields where the last had ${before}, so its columns may have moved. Approval fills the columns from the left`,
      byHand('If the change is not at the end of the row, ask the sender for a header'),
    ),
  ];
}

/** The column for each of the file's headers, and the holds for those that nothing but a guess places. */
export async function nameColumns(inputs: CompareInputs): Promise<{ names: string[]; holds: Hold[] }> {
  const { layout, memory, feed } = inputs;
  const headers = withoutPath(inputs, layout.headers);
  const known = inputs.known.map(({ name }) => name);
  const groups = namelessGroups(headers, known, memory);
  const placement =
    placedAsBefore(headers, groups, memory) ??
    placeNameless(headers, groups, memory, await groupValues(inputs, groups));
  const names = matchHeaders(headers, known, memory, feed.columns, placement.names);
  const holds = placement.doubtful.map((index) => {
    const header = headers[index] ? `one of the columns named ${quoted(headers[index])}` : 'without a name';
    return question(
      'nameless',
      `${names[index]} ${index + 1}`,
      `the columns have changed, and column ${index + 1}, which is ${header}, cannot be placed by its neighbours or values. Approval loads it into ${names[index]}`,
      byHand('Otherwise ask the sender to give each column a name of its own'),
    );
  });
  return {
    names: [...names, ...addedByPath(inputs).map(({ column }) => column)],
    holds: [...widthHolds(inputs, headers.length), ...holds, ...(inputs.fromPath?.holds ?? [])],
  };
}
