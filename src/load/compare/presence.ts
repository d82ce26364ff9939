import type { ColumnPlan } from '../../schema/column-plan.ts';
import { resolveName, settingsByName } from '../../schema/match.ts';
import { isBefore } from '../../schema/memory.ts';
import { columnName } from '../../schema/names.ts';
import type { Absent, Hold } from '../../schema/policy.ts';
import type { Column } from '../../schema/types.ts';
import { isLate } from './remember.ts';
import type { Scene } from './scene.ts';

/** The known columns that are not among `names`. */
export function absentColumns({ known }: Scene, names: string[]): Column[] {
  const present = new Set(names);
  return known.filter(({ name }) => !present.has(name));
}

/** Whether a file that lacks this column has lost it, and is the first to. */
export function isNews(scene: Scene, { name, hasDefault }: Column): boolean {
  const { since, missing } = scene.memories.get(name) ?? {};
  if (missing) return false;
  if (since) return isBefore(since, scene.state);
  // No file of this feed has had it: the warehouse, a person or another feed fills it.
  return !hasDefault && !scene.memory.last;
}

/** The merge key's columns, by their names in the table. */
export function keyColumns({ feed, memories }: Scene, names: string[]): string[] {
  const declared = [...settingsByName(feed.columns, names)];
  const aliased = (spelling: string): string | undefined =>
    declared.find(([, { aliases = [] }]) => resolveName(spelling, aliases))?.[0] ??
    names.find((name) => resolveName(spelling, memories.get(name)?.aliases ?? []));
  return feed.key.map((spelling) => resolveName(spelling, names) ?? aliased(spelling) ?? columnName(spelling));
}

/** Every column that the file lacks and that is known, required or part of the key. */
export function absences(scene: Scene, names: string[], keys: string[]): Absent[] {
  const settings = settingsByName(scene.feed.columns, [...scene.known.map(({ name }) => name), ...names]);
  const columns = new Map(absentColumns(scene, names).map((column) => [column.name, column]));
  const required = [...settings].filter(([, { required }]) => required).map(([name]) => name);
  const wanted = [...keys, ...required].filter((name) => !names.includes(name));
  return [...new Set([...columns.keys(), ...wanted])].map((name) => {
    const column = columns.get(name);
    return {
      name,
      column,
      key: keys.includes(name),
      required: required.includes(name),
      news: !!column && isNews(scene, column),
    };
  });
}

export function lostHeader({ layout, known, memory, feed }: Scene, names: string[]): Hold[] {
  const recognised = names.some((name) => known.some((column) => column.name === name));
  if (!layout.headerless || known.length === 0 || recognised || memory.last?.headerless) return [];
  const mend =
    feed.csv.header === false
      ? 'Give each column its place as an alias, such as aliases: [COL_1]'
      : 'Ask the sender for the file with its header, and reject this one. If its first line is a header, set csv.header: true and approve';
  return [
    {
      key: 'headerless',
      reason: `the file has no header row, so its columns cannot be told apart. ${mend}`,
      blocks: true,
    },
  ];
}

export function wrongFile(scene: Scene, plans: ColumnPlan[]): Hold[] {
  const { known, memory } = scene;
  if (known.length === 0) return [];
  const names = new Set(plans.map(({ name }) => name));
  // Columns that were only rescued are not the table's, and a file is no less right without them.
  const inTable = new Set(known.map(({ name }) => name));
  const usual =
    memory.last?.names.filter((name) => inTable.has(name)) ??
    known.filter(({ hasDefault }) => !hasDefault).map(({ name }) => name);
  const since = (name: string): boolean => isBefore(scene.memories.get(name)?.since ?? scene.state, scene.state);
  const expected = isLate(scene) ? usual.filter(since) : usual;
  const shared = expected.filter((name) => names.has(name)).length;
  // A table that the user made may have many columns that no file fills.
  const familiar = !memory.last && plans.filter(({ existing }) => existing).length * 2 > plans.length;
  if (shared * 2 >= expected.length || familiar) return [];
  const whose = memory.last ? "the last file's" : "the table's";
  return [
    {
      key: 'narrow',
      reason: `the file has only ${shared} of ${whose} ${expected.length} columns, so it may be the wrong file`,
    },
  ];
}
