import type { Column } from '../../model/columns.ts';
import type { Hold } from '../../model/hold.ts';
import { blocker, byHand, question } from '../../model/hold.ts';
import { isBefore } from '../../model/order.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import { resolveName, settingsByName } from '../../schema/match.ts';
import { newColumnName } from '../../schema/names.ts';
import type { Absent } from '../../schema/policy.ts';
import type { CompareInputs } from '../inputs.ts';
import { addedByPath } from '../values/path-columns.ts';
import { otherTable } from './other-table.ts';
import { isLate } from './remember.ts';

/** The known columns that are not among `names`. */
export function absentColumns({ known }: CompareInputs, names: string[]): Column[] {
  const present = new Set(names);
  return known.filter(({ name }) => !present.has(name));
}

/** Whether a file that lacks this column has lost it, and is the first to. */
export function isNews(inputs: CompareInputs, { name, hasDefault }: Column): boolean {
  const { since, missing } = inputs.memories.get(name) ?? {};
  if (missing) return false;
  if (since) return isBefore(since, inputs.state);
  // No file of this feed has had it: the warehouse, a person or another feed fills it.
  return !hasDefault && !inputs.memory.last;
}

/** The columns that a setting names, by their names in the table. The default is the key. */
export function keyColumns(
  { feed, memories }: Pick<CompareInputs, 'feed' | 'memories'>,
  names: string[],
  spellings = feed.key,
): string[] {
  const declared = [...settingsByName(feed.columns, names)];
  const aliased = (spelling: string): string | undefined =>
    declared.find(([, { aliases = [] }]) => resolveName(spelling, aliases))?.[0] ??
    names.find((name) => resolveName(spelling, memories.get(name)?.aliases ?? []));
  return spellings.map((spelling) => resolveName(spelling, names) ?? aliased(spelling) ?? newColumnName(spelling));
}

/** Every column that the file lacks and that is known, required or part of the key. */
export function absences(inputs: CompareInputs, names: string[], keys: string[]): Absent[] {
  const settings = settingsByName(inputs.feed.columns, [...inputs.known.map(({ name }) => name), ...names]);
  const columns = new Map(absentColumns(inputs, names).map((column) => [column.name, column]));
  const required = [...settings].filter(([, { required }]) => required).map(([name]) => name);
  const wanted = [...keys, ...required].filter((name) => !names.includes(name));
  // JSON records leave out the keys that they have no value for, so one that has gone and come back will go again.
  const isOptional = (name: string): boolean => !!inputs.layout.sparse && !!inputs.memories.get(name)?.lacked;
  return [...new Set([...columns.keys(), ...wanted])].map((name) => {
    const column = columns.get(name);
    return {
      name,
      column,
      key: keys.includes(name),
      required: required.includes(name),
      isFirst: inputs.feed.scope !== undefined && inputs.managed && !inputs.history.newest,
      news: !!column && isNews(inputs, column) && !isOptional(name),
    };
  });
}

export function lostHeader({ layout, known, memory, feed }: CompareInputs, names: string[]): Hold[] {
  const recognised = names.some((name) => known.some((column) => column.name === name));
  if (!layout.headerless || known.length === 0 || recognised || memory.last?.headerless) return [];
  const mend =
    feed.csv.header === false
      ? 'Give each column its place as an alias, such as aliases: [COL_1]'
      : 'Ask the sender for the file with its header, and decline this one. If its first line is a header, set csv.header: true and approve';
  return [
    blocker('no-header', undefined, 'the file has no header row, so its columns cannot be told apart', byHand(mend)),
  ];
}

export function wrongFile(inputs: CompareInputs, plans: ColumnPlan[]): Hold[] {
  const { known, memory } = inputs;
  if (known.length === 0) return [];
  const names = new Set(plans.map(({ name }) => name));
  // Columns that were only rescued are not the table's, and a file is no less right without them.
  const inTable = new Set(known.map(({ name }) => name));
  // Any file has those that its path gives.
  for (const { column } of addedByPath(inputs)) inTable.delete(column);
  const usual =
    memory.last?.names.filter((name) => inTable.has(name)) ??
    known.filter(({ name, hasDefault }) => !hasDefault && inTable.has(name)).map(({ name }) => name);
  const since = (name: string): boolean => isBefore(inputs.memories.get(name)?.since ?? inputs.state, inputs.state);
  const expected = isLate(inputs) ? usual.filter(since) : usual;
  const shared = expected.filter((name) => names.has(name)).length;
  // A table that the user made may have many columns that no file fills.
  const own = plans.length - addedByPath(inputs).length;
  const familiar = !memory.last && plans.filter(({ name }) => inTable.has(name)).length * 2 > own;
  const other = otherTable(inputs, [...names]);
  if (shared * 2 >= expected.length || familiar) return other;
  const whose = memory.last ? "the last file's" : "the table's";
  return [
    question(
      'wrong-file',
      undefined,
      `the file has only ${shared} of ${whose} ${expected.length} columns, so it may be the wrong file`,
      ...other.flatMap(({ remedies }) => remedies),
    ),
  ];
}
