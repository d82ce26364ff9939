import type { ColumnSettings } from '../model/settings.ts';
import { type FeedMemory, memoriesByName } from './memory.ts';
import { columnName, nameKey, newColumnName, symbolsOf } from './names.ts';

export type Declared = Record<string, ColumnSettings>;

interface Candidate {
  name: string;
  header?: string;
  /** Its last header was an alias. */
  aliased: boolean;
  spellings: string[];
}

/** The column that a name in `driftline.yml` or on the command line means. */
export function resolveName(spelling: string, names: string[]): string | undefined {
  const spelled = columnName(spelling, true);
  const key = nameKey(spelling);
  return (
    names.find((name) => name === spelling) ??
    names.find((name) => name === spelled) ??
    names.find((name) => nameKey(name) === key)
  );
}

/** Each declared column's settings, under its name in the table. */
export function settingsByName(declared: Declared, names: string[]): Map<string, ColumnSettings> {
  return new Map(
    Object.entries(declared).map(([spelling, settings]) => {
      const known = [spelling, ...(settings.aliases ?? [])].map((one) => resolveName(one, names)).find(Boolean);
      const clashes = Object.keys(declared).some((other) => other !== spelling && nameKey(other) === nameKey(spelling));
      return [
        known ?? newColumnName(spelling, clashes),
        { ...settings, aliases: [spelling, ...(settings.aliases ?? [])] },
      ];
    }),
  );
}

function groupBy<Item>(items: Item[], keysOf: (item: Item) => string[]): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    for (const key of new Set(keysOf(item))) groups.set(key, [...(groups.get(key) ?? []), item]);
  }
  return groups;
}

/**
 * The column that each header goes to: a known one, a declared one, or a new one with a distinct name.
 * The surest kinds of match are made first, so that headers that differ only in symbols or case stay apart.
 * `placed` has the columns for headers that have no name of their own, and `undefined` for such a one that is new.
 */
export function matchHeaders(
  headers: string[],
  known: string[],
  memory: FeedMemory,
  declared: Declared,
  placed = new Map<number, string | undefined>(),
): string[] {
  const memories = memoriesByName(memory);
  const settings = settingsByName(declared, known);
  // A column that has been declared an alias of another takes nothing more, unless the file has both.
  const inFile = new Set(headers.map((header) => nameKey(header)));
  const joined = [...settings].flatMap(([name, { aliases = [] }]) =>
    known.includes(name) && !inFile.has(nameKey(name))
      ? aliases.flatMap((alias) => resolveName(alias, known) ?? []).filter((other) => other !== name)
      : [],
  );
  let free = [...new Set([...known, ...settings.keys()])]
    .filter((name) => !joined.includes(name))
    .map((name): Candidate => {
      const { header, aliases = [] } = memories.get(name) ?? {};
      const others = [...aliases, ...(settings.get(name)?.aliases ?? [])];
      const key = nameKey(header ?? name);
      const aliased = key !== nameKey(name) && others.some((one) => nameKey(one) === key);
      return { name, header, aliased, spellings: [name, header?.replace(/^ï»¿/, '') ?? name, ...others] };
    });
  const names = headers.map((_, index) => placed.get(index));
  free = free.filter(({ name }) => !names.includes(name));
  const unmatched = (): number[] => [...headers.keys()].filter((index) => names[index] === undefined);

  const pass = (
    headerKey: (header: string, index: number) => string | undefined,
    candidateKeys: (candidate: Candidate) => string[],
    allows: (header: string, candidate: Candidate, rivals: number) => boolean = () => true,
  ): void => {
    const open = unmatched().filter((index) => !placed.has(index));
    const waiting = groupBy(open, (index) => [headerKey(headers[index] ?? '', index) ?? '\0']);
    if (waiting.size === 0) return;
    const candidates = groupBy(free, candidateKeys);
    const taken = new Set<Candidate>();
    for (const [key, indexes] of waiting) {
      const options = candidates.get(key) ?? [];
      for (const index of indexes) {
        const rivals = indexes.length + options.length - 2;
        const found = options.find((option) => !taken.has(option) && allows(headers[index] ?? '', option, rivals));
        if (found) taken.add(found);
        names[index] = found?.name;
      }
    }
    free = free.filter((candidate) => !taken.has(candidate));
  };

  pass(
    (header, index) => (columnName(header) ? undefined : `COL_${index + 1}`),
    ({ name }) => [name],
  );
  // Beside the column's own name, an alias is another column.
  pass(
    (header) => header,
    ({ header, name, aliased }) => (header === undefined || (aliased && inFile.has(nameKey(name))) ? [] : [header]),
  );
  pass(
    (header) => columnName(header, true),
    ({ name }) => [name],
  );
  pass(
    (header) => nameKey(header, true) || undefined,
    ({ spellings }) => spellings.map((one) => nameKey(one, true)),
  );
  pass(
    (header) => nameKey(header) || undefined,
    ({ spellings }) => spellings.map((one) => nameKey(one)),
    // `fee %` is not a new spelling of `fee $`.
    (header, candidate, rivals) => rivals === 0 && !(symbolsOf(header) && symbolsOf(candidate.header ?? '')),
  );

  const used = new Set([...known, ...settings.keys()]);
  const alike = groupBy([...unmatched().map((index) => headers[index] ?? ''), ...used], (one) => [nameKey(one)]);
  return headers.map((header, index) => {
    const matched = names[index];
    if (matched !== undefined) return matched;
    const base = newColumnName(header, (alike.get(nameKey(header))?.length ?? 0) > 1) || `COL_${index + 1}`;
    let name = base;
    for (let copy = 2; used.has(name); copy++) name = `${base}_${copy}`;
    used.add(name);
    return name;
  });
}
