// Senders mean either thing by a key that a JSON record leaves out: that its value stays, or that it has none.

import { marksOver } from '../../formats/stated-keys.ts';
import type { TypedName } from '../../model/columns.ts';
import { byHand, type Hold, question } from '../../model/hold.ts';
import { quote } from '../../model/object-names.ts';
import { isAnswered } from '../../schema/memory.ts';
import { nameKey } from '../../schema/names.ts';
import { lex } from '../../sql/syntax/lexer.ts';
import { silentAt } from '../commit/modes/carry.ts';
import { withCarried } from '../commit/modes/index.ts';
import type { Gap, Movement, Outflow } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import { cases } from '../values/text-sql.ts';
import { asEdited } from './after-load.ts';
import { sourcesOf } from './key-columns.ts';
import type { PlannedEdit } from './table-edit.ts';

const meaningOf = ({ feed, memory }: CompareInputs): 'keep' | 'null' | undefined =>
  feed.omitted ?? (isAnswered(memory, 'omitted') ? 'keep' : undefined);

/** The feed's columns that no record of the file has, and that the rows must speak for all the same. */
export function omittedByAll(inputs: CompareInputs, { numbered }: Outflow, absent: string[]): TypedName[] {
  const { layout, known, memories, feed } = inputs;
  const meaning = meaningOf(inputs);
  if (!layout.sparse || (!numbered && meaning !== 'null')) return [];
  // A condition that has lost its column is a question of its own.
  const deciding = new Set([...lex(feed.deleteWhen ?? '')].map(({ text }) => nameKey(text)));
  return known.filter(({ name, nullable }) => {
    if (deciding.has(nameKey(name))) return false;
    const header = memories.get(name)?.header;
    if (!absent.includes(name) || !nullable || header === undefined) return false;
    // A null object clears the columns inside it, and a deletion all of them, though they keep their values otherwise.
    return meaning !== 'keep' || header.includes('.') || feed.deleteWhen !== undefined;
  });
}

/** The outflow with those columns. A transform has been given them already. */
export function withNulls({ feed, warehouse }: CompareInputs, outflow: Outflow, missing: TypedName[]): Outflow {
  if (feed.transformSql || missing.length === 0) return outflow;
  const nulls = missing.map(({ name, type }) => `CAST(NULL AS ${warehouse.dialect.type(type)}) AS ${quote(name)}`);
  const columns = [...outflow.columns, ...missing.map(({ name, type }) => ({ name, type }))];
  return { ...outflow, select: `SELECT O.*, ${nulls.join(', ')} FROM (${outflow.select}) AS O`, columns };
}

/** SQL over the stage for whether a record leaves this key out. A row that lists no keys has all of the file's. */
function leavesOut({ warehouse, layout }: CompareInputs, header: string): string {
  const marks = marksOver(header);
  const isInFile = layout.headers.some((one) => marks.includes(marksOver(one).at(-1) ?? ''));
  const stated = marks.map((mark) => `CONTAINS("_RAW", ${warehouse.dialect.literal(mark)})`).join(' OR ');
  return `(${cases([[`"_RAW" LIKE '+%'`, `NOT (${stated})`]], isInFile ? 'FALSE' : 'TRUE')})`;
}

/** Where the rows are silent. `unchanged` are conditions for placeholders, and `missing` is what `omittedByAll` gave. */
export function gapsOf(
  inputs: CompareInputs,
  { outflow, rejects, keys, order }: Pick<Movement, 'outflow' | 'rejects' | 'keys' | 'order'>,
  unchanged: Map<string, string>,
  missing: TypedName[],
): Movement['gaps'] {
  const headers = [
    ...rejects.plans.flatMap(({ name, header, sent }) => (sent?.omitted ? [[name, header] as const] : [])),
    ...missing.map(({ name }) => [name, inputs.memories.get(name)?.header ?? name] as const),
  ];
  const omitted = new Map(
    meaningOf(inputs) === 'null' ? [] : headers.map(([name, header]) => [name, leavesOut(inputs, header)]),
  );
  if (!outflow.numbered || omitted.size + unchanged.size === 0) return undefined;
  const sources = sourcesOf(inputs, rejects.plans);
  const columns = outflow.columns.flatMap((column): Gap[] => {
    const { inputs: from } = sources(column.name);
    const [left, held] = [omitted, unchanged].map((by) => from.flatMap((input) => by.get(input) ?? [])) as [
      string[],
      string[],
    ];
    if (keys.includes(column) || column.name === order?.name || left.length + held.length === 0) return [];
    const all = left.length === from.length ? [`(${left.join(' AND ')})`] : [];
    return [
      {
        name: column.name,
        silent: `(${[...held, ...all].join(' OR ') || 'FALSE'})`,
        computed: from.length > 1 && left.length > 0 ? `(${left.join(' OR ')})` : undefined,
        unsure: left.length > 0 ? `(${left.join(' OR ')})` : undefined,
      },
    ];
  });
  return columns.length > 0 ? { stage: inputs.stage, columns } : undefined;
}

/** Holds the first file that would load differently under the two meanings. */
export async function omittedHolds(inputs: CompareInputs, movement: Movement, edit: PlannedEdit): Promise<Hold[]> {
  const { gaps } = movement;
  const asked = [...(gaps?.columns ?? []).entries()].filter(([, { unsure }]) => unsure);
  if (meaningOf(inputs) || asked.length === 0) return [];
  const { marked } = withCarried(inputs, movement, asEdited(inputs, edit, movement));
  const flags = asked.map(([at, { unsure }]) => `${unsure} AS "_UNSURE${at}"`);
  const matters = asked.map(([at, { name }]): [string, string] => [
    `S.${silentAt(at)} AND F."_UNSURE${at}" AND S.${quote(name)} IS NOT NULL`,
    String(at),
  ]);
  const [first] =
    await inputs.warehouse.query(`SELECT * FROM (SELECT S."_SOURCE_ROW" AS R, ${cases(matters)} AS C FROM (${marked}) AS S
JOIN (SELECT "_ROW", ${flags.join(', ')} FROM ${inputs.stage}) AS F ON F."_ROW" = S."_SOURCE_ROW") AS M WHERE C IS NOT NULL ORDER BY R LIMIT 1`);
  if (!first) return [];
  const finding = `record ${first.R} leaves out ${gaps?.columns[Number(first.C)]?.name}, which its key has a value for. Approval keeps such values, in this file and later ones, as omitted: keep does`;
  return [
    question('omitted', undefined, finding, byHand('If the sender means that there is none, set omitted: null first')),
  ];
}
