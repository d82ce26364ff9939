import { listChanges } from '../../ledger/changes.ts';
import type { Column, Drift } from '../../model/columns.ts';
import { byHand, type Hold, question } from '../../model/hold.ts';
import { displayName, qualified, quote } from '../../model/object-names.ts';
import type { Row } from '../../model/ports/warehouse.ts';
import { quoted, shorten } from '../../model/text.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import { resolveName } from '../../schema/match.ts';
import { nameKey } from '../../schema/names.ts';
import type { ColumnSample, Rename as Pairing, RenameInput } from '../../schema/renames/index.ts';
import { privacy } from '../../schema/sensitive.ts';
import type { CompareInputs } from '../inputs.ts';
import { plainText } from '../values/plain-text.ts';
import { WHOLE_ROWS } from '../values/stage-columns.ts';

/** A header of this file that means a known column. */
export interface Rename {
  index: number;
  drift: Drift;
}

/** Values that are fetched for each side, in all and for a column. */
const CELLS = 100_000;
const ROWS = 2000;

function renamed(
  { memories }: CompareInputs,
  column: string,
  { index, header }: ColumnPlan,
  { evidence, rows }: Pick<Drift, 'evidence' | 'rows'>,
): Rename {
  return {
    index,
    drift: { kind: 'renamed', column, from: memories.get(column)?.header ?? column, to: header, evidence, rows },
  };
}

/** The pairs among `absent` columns and `added` headers that are named, by name or by header. */
function named(inputs: CompareInputs, pairs: Omit<Drift, 'kind'>[], absent: Column[], added: ColumnPlan[]): Rename[] {
  const names = absent.map(({ name }) => name);
  return pairs.flatMap(({ column, to = '', ...shown }) => {
    const name =
      resolveName(column, names) ??
      names.find((one) => nameKey(inputs.memories.get(one)?.header ?? one) === nameKey(column));
    const plan = added.find(({ header }) => header === to) ?? added.find((one) => resolveName(to, [one.name]));
    return name && plan ? [renamed(inputs, name, plan, shown)] : [];
  });
}

function valuesOf(rows: Row[], index: number): Pick<ColumnSample, 'values' | 'nullShare'> {
  const values = rows.flatMap((row) => row[`V${index}`] ?? []).map(String);
  return { values, nullShare: rows.length > 0 ? 1 - values.length / rows.length : 1 };
}

async function sample({ warehouse }: CompareInputs, values: string[], rest: string): Promise<Row[]> {
  const rows = Math.min(ROWS, Math.ceil(CELLS / values.length));
  return warehouse.query(
    `SELECT ${values.map((value, index) => `LEFT(${value}, 200) AS V${index}`).join(', ')} ${rest} LIMIT ${rows}`,
  );
}

async function goneSamples(inputs: CompareInputs, gone: Column[], before: string[]): Promise<ColumnSample[]> {
  const { warehouse, feed, table, memories, history } = inputs;
  // Under a transform, only a column that reaches the table under its own name has values to show.
  const values = gone.map(({ name }) => {
    const stored = table?.columns.find((column) => column.name === name);
    return stored ? warehouse.dialect.toText(quote(name), stored.type) : "NULLIF('', '')";
  });
  const order = inputs.managed ? ' ORDER BY "_LOADED_AT" DESC, MOD("_SOURCE_ROW" * 7919, 10007)' : '';
  const rows = await sample(inputs, values, `FROM ${qualified(feed.target)}${order}`);
  return gone.map(({ name, type }, index) => {
    const header = memories.get(name)?.header ?? name;
    const kind = type.kind === 'other' || history.targetMemory.undecided.includes(name) ? undefined : type.kind;
    return { header, position: before.indexOf(header), kind, ...valuesOf(rows, index) };
  });
}

async function addedSamples(inputs: CompareInputs, added: ColumnPlan[]): Promise<ColumnSample[]> {
  const { dialect } = inputs.warehouse;
  const values = added.map((plan) => plainText(dialect, plan));
  const rows = await sample(
    inputs,
    values,
    `FROM ${inputs.stage} WHERE ${WHOLE_ROWS} ORDER BY MOD("_ROW" * 7919, 10007)`,
  );
  return added.map(({ header, index, typing: { type }, undecided }, at) => ({
    header,
    position: index,
    kind: undecided || type.kind === 'other' ? undefined : type.kind,
    ...valuesOf(rows, at),
  }));
}

/** A sensitive column's values are never shown, under either header, nor as a part of the key. */
function shownRows(isPrivate: (header: string) => boolean, { gone, added, examples }: Pairing): Drift['rows'] {
  if (isPrivate(gone.header) || isPrivate(added.header)) return undefined;
  return examples?.map(({ key, before, after }) => ({
    key: key.map(({ header, value }) => (isPrivate(header) ? '…' : shorten(value, 40))).join(', '),
    before: shorten(before, 60),
    after: shorten(after, 60),
  }));
}

/** The renames that a person has given, or else those that the evidence suggests. `plans` are for the whole file. */
export async function findRenames(
  inputs: CompareInputs,
  plans: ColumnPlan[],
  absent: Column[],
  gone: Column[],
): Promise<Rename[]> {
  const { approval, warehouse, feed } = inputs;
  const added = plans.filter(({ existing }) => !existing);
  if (added.length === 0 || absent.length === 0) return [];
  if (approval?.renames) {
    const pairs = approval.renames.map(({ from, to }) => ({ column: from, to }));
    const given = named(inputs, pairs, absent, added);
    // A file that waited for the same question may have further new headers, which nobody has decided on.
    const isOpen = (header = ''): boolean =>
      approval.shown !== undefined &&
      !resolveName(header, approval.shown) &&
      !given.some(({ drift }) => drift.to === header);
    if (!added.some(({ header }) => isOpen(header))) return given;
    const left = gone.filter(({ name }) => !given.some(({ drift }) => drift.column === name));
    const suggested = await findRenames({ ...inputs, approval: undefined }, plans, absent, left);
    return [...given, ...suggested.filter(({ drift }) => isOpen(drift.to))];
  }
  if (gone.length === 0 || feed.onDrift === 'ignore') return [];

  // A file with weaker evidence must not slip past a rename that is already waiting for a person.
  const pending = await listChanges(warehouse, { table: displayName(feed.target), feed: feed.name, status: 'pending' });
  for (const { drift } of pending.filter(({ createdAt }) => createdAt > (inputs.history.targetMemory.undoneAt ?? ''))) {
    const waiting = drift.filter(({ kind }) => kind === 'renamed');
    const renames = named(inputs, waiting, gone, added);
    if (renames.length > 0 && renames.length === waiting.length) return renames;
  }
  return evidentRenames(inputs, plans, gone);
}

/** The renames that the names, the values and the rows in common suggest. `plans` are for the whole file. */
export async function evidentRenames(inputs: CompareInputs, plans: ColumnPlan[], gone: Column[]): Promise<Rename[]> {
  const { feed, memory, memories } = inputs;
  const added = plans.filter(({ existing }) => !existing);
  const { pairRenames } = await import('../../schema/renames/index.ts');
  const spelled = (name: string): string => memories.get(name)?.header ?? name;
  const before = (memory.last?.names ?? inputs.known.map(({ name }) => name)).map(spelled);
  const after = plans.map(({ existing, name, header }) => (existing ? spelled(name) : header));
  const rows = await (await import('./side-by-side.ts')).sideBySide(inputs, plans, gone);
  const samples: Omit<RenameInput, 'before' | 'after'> = {
    gone: (await goneSamples(inputs, gone, before)).map((one, at) => ({
      ...one,
      cells: rows?.before.get(gone[at]?.name ?? ''),
    })),
    added: (await addedSamples(inputs, added)).map((one) => ({ ...one, cells: rows?.after.get(one.position) })),
    stayed: plans.flatMap(({ existing, name, index }) => {
      const [old, fresh] = [rows?.before.get(name), rows?.after.get(index)];
      return existing && old && fresh ? { header: spelled(name), before: old, after: fresh } : [];
    }),
  };
  const pairs = pairRenames({ ...samples, before, after });
  const isPrivateName = privacy(inputs.config, feed, inputs.known);
  const hidden = new Set(inputs.known.flatMap(({ name }) => (isPrivateName(name) ? spelled(name) : [])));
  for (const pair of pairs) if (hidden.has(pair.gone.header)) hidden.add(pair.added.header);
  return pairs.map((pair) =>
    renamed(inputs, (gone[samples.gone.indexOf(pair.gone)] as Column).name, plans[pair.added.position] as ColumnPlan, {
      evidence: pair.evidence,
      rows: shownRows((header) => hidden.has(header) || isPrivateName(header), pair),
    }),
  );
}

/** Holds for approved renames whose new header has become a column of its own since they were shown. */
export function takenHolds({ approval }: CompareInputs, plans: ColumnPlan[], absent: Column[]): Hold[] {
  const names = absent.map(({ name }) => name);
  return (approval?.renames ?? []).flatMap(({ from, to }) => {
    const old = resolveName(from, names);
    const taken = plans.find(({ existing, header }) => existing && resolveName(to, [header]));
    if (!old || !taken) return [];
    const finding = `${quoted(taken.header)} cannot be a new header for ${old}, because it now fills the column ${taken.name}. Approval loads it there, and the file without ${old}`;
    return question('rename-taken', `${old} ${taken.name}`, finding, byHand('Otherwise ask for a corrected file'));
  });
}

/** A change's suggested renames, in the form that an approval names them. */
export function suggestedPairs(drift: Drift[]): { from: string; to: string }[] {
  return drift.filter(({ kind }) => kind === 'renamed').map(({ column, to = '' }) => ({ from: column, to }));
}
