import { listChanges } from '../../ledger/changes.ts';
import type { Column, Drift } from '../../model/columns.ts';
import { displayName, qualified, quote } from '../../model/object-names.ts';
import type { Row } from '../../model/ports/warehouse.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import { resolveName } from '../../schema/match.ts';
import { nameKey } from '../../schema/names.ts';
import type { ColumnSample } from '../../schema/renames/index.ts';
import type { Typing } from '../../schema/values/fit.ts';
import { convert } from '../values/convert.ts';
import { stageColumn, WHOLE_ROWS } from '../values/stage-columns.ts';
import type { CompareInputs } from './inputs.ts';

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
  evidence?: string[],
): Rename {
  return {
    index,
    drift: { kind: 'renamed', column, from: memories.get(column)?.header ?? column, to: header, evidence },
  };
}

/** The pairs among `absent` columns and `added` headers that are named, by name or by header. */
function named(inputs: CompareInputs, pairs: Omit<Drift, 'kind'>[], absent: Column[], added: ColumnPlan[]): Rename[] {
  const names = absent.map(({ name }) => name);
  return pairs.flatMap(({ column, to = '', evidence }) => {
    const name =
      resolveName(column, names) ??
      names.find((one) => nameKey(inputs.memories.get(one)?.header ?? one) === nameKey(column));
    const plan = added.find(({ header }) => header === to) ?? added.find((one) => resolveName(to, [one.name]));
    return name && plan ? [renamed(inputs, name, plan, evidence)] : [];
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
  const text = (index: number, typing: Typing): string =>
    dialect.toText(convert(dialect, stageColumn(index), typing).value, typing.type);
  const values = added.map(({ index, typing }) => text(index, typing));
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

/** The renames that a person has given, or else those that the evidence suggests. `plans` are for the whole file. */
export async function findRenames(
  inputs: CompareInputs,
  plans: ColumnPlan[],
  absent: Column[],
  gone: Column[],
): Promise<Rename[]> {
  const { approval, warehouse, feed, memory, memories } = inputs;
  const added = plans.filter(({ existing }) => !existing);
  if (added.length === 0 || absent.length === 0) return [];
  if (approval?.renames) {
    return named(
      inputs,
      approval.renames.map(({ from, to }) => ({ column: from, to })),
      absent,
      added,
    );
  }
  if (gone.length === 0 || feed.onDrift === 'ignore') return [];

  // A file with weaker evidence must not slip past a rename that is already waiting for a person.
  const pending = await listChanges(warehouse, { table: displayName(feed.target), feed: feed.name, status: 'pending' });
  for (const { drift } of pending) {
    const waiting = drift.filter(({ kind }) => kind === 'renamed');
    const renames = named(inputs, waiting, gone, added);
    if (renames.length > 0 && renames.length === waiting.length) return renames;
  }

  const { pairRenames } = await import('../../schema/renames/index.ts');
  const spelled = (name: string): string => memories.get(name)?.header ?? name;
  const before = (memory.last?.names ?? inputs.known.map(({ name }) => name)).map(spelled);
  const samples = { gone: await goneSamples(inputs, gone, before), added: await addedSamples(inputs, added) };
  const after = plans.map(({ existing, name, header }) => (existing ? spelled(name) : header));
  return pairRenames({ ...samples, before, after }).map((pair) =>
    renamed(
      inputs,
      (gone[samples.gone.indexOf(pair.gone)] as Column).name,
      plans[pair.added.position] as ColumnPlan,
      pair.evidence,
    ),
  );
}

/** A change's suggested renames, in the form that an approval names them. */
export function suggestedPairs(drift: Drift[]): { from: string; to: string }[] {
  return drift.filter(({ kind }) => kind === 'renamed').map(({ column, to = '' }) => ({ from: column, to }));
}
