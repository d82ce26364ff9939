import type { ColumnSettings, FeedSettings } from '../../model/settings.ts';
import { matchHeaders, settingsByName } from '../../schema/match.ts';
import type { FeedMemory } from '../../schema/memory.ts';
import { nameKey } from '../../schema/names.ts';
import { nameAfter } from '../../schema/nested.ts';
import type { Screen } from '../layout.ts';
import { looksPersonal } from './outline.ts';

export interface Treatment {
  nulls: Set<string>;
  protect?: ColumnSettings['protect'];
  /** It is new, and may be a protected column under another header. */
  unsure: boolean;
  /** The protected columns that would be inside it, if it held a list or an object. */
  inside: Inside[];
}

export interface Inside {
  name: string;
  protect: NonNullable<ColumnSettings['protect']>;
  /** Its names, each without the start that the outer column's name gives. */
  rests: string[];
}

export function protects({ columns }: Pick<FeedSettings, 'columns'>, how?: ColumnSettings['protect']): boolean {
  return Object.values(columns).some(({ protect }) => protect !== undefined && protect === (how ?? protect));
}

/** Nothing, for a feed whose values are all taken as they come. `tableColumns` are those of a table that no file has filled. */
export function screenOf(feed: FeedSettings, memory: FeedMemory, tableColumns: string[]): Screen | undefined {
  const { columns, nulls } = feed;
  const isNeeded = protects(feed) || [feed, ...Object.values(columns)].some((one) => one.nulls?.length);
  const known = [...new Set([...memory.columns.map(({ name }) => name), ...tableColumns])];
  return isNeeded ? { columns, nulls, memory, known } : undefined;
}

/** How each of a file's columns is treated, and which protected columns it has and lacks. */
export function treatColumns(
  { columns, nulls = [], memory, known }: Screen,
  { headers, headerless }: { headers: string[]; headerless: boolean },
): { treatments: Treatment[]; present: string[]; absent: string[] } {
  const names = matchHeaders(headers, known, memory, columns);
  const settings = settingsByName(columns, known);
  const guarded = [...settings].flatMap(([name, { protect, aliases = [] }]) => {
    const remembered = memory.columns.find((column) => column.name === name)?.aliases ?? [];
    return protect ? [{ name, protect, keys: [name, ...aliases, ...remembered].map((one) => nameKey(one)) }] : [];
  });
  // A header that is repeated, or stands beside its alias, becomes another column, and has the same kind of value.
  const guards = headers.map((header, index) =>
    guarded.find(
      ({ name, keys }) =>
        name === names[index] || (!settings.has(names[index] ?? '') && keys.includes(nameKey(header))),
    ),
  );
  const absent = guarded.filter((column) => !guards.includes(column));
  const wasHere = absent.some(({ name }) => known.includes(name) || memory.protected?.includes(name));
  const resembles = (header: string): boolean =>
    absent.some(({ keys }) => keys.some((key) => nameKey(header).includes(key)));

  // Without a header any column may be the protected one. A first row of text can pass for a header.
  const isNameless = absent.length > 0 && (headerless || headers.some(looksPersonal));

  const treatments = names.map((name, index): Treatment => {
    const isNew = !guards[index] && !known.includes(name) && !settings.has(name);
    const unsure = isNameless
      ? !guards[index] && !settings.has(name)
      : isNew && (wasHere || resembles(headers[index] ?? ''));
    const inside = guarded.flatMap(({ keys, ...column }): Inside[] => {
      const rests = keys.flatMap((key) => [name, headers[index] || name].flatMap((outer) => nameAfter(key, [outer])));
      return rests.some(Boolean) ? [{ ...column, rests: [...new Set(rests.filter(Boolean))] }] : [];
    });
    const spellings = [...nulls, ...(settings.get(name)?.nulls ?? [])].map((one) => one.trim());
    // A hash shows nothing, and still lets a rename be told by its values.
    return { nulls: new Set(spellings), protect: unsure ? 'hash' : guards[index]?.protect, unsure, inside };
  });
  const namesOf = (list: { name: string }[]): string[] => list.map(({ name }) => name);
  return { treatments, present: namesOf(guarded.filter((one) => !absent.includes(one))), absent: namesOf(absent) };
}
