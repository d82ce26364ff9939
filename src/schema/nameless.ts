import type { FeedMemory } from './memory.ts';
import { nameKey } from './names.ts';
import { commonest, shapeOf } from './values/shape.ts';

/** Headers that are empty or repeated cannot be matched by name, so their neighbours and values tell them apart. */

/** The file's columns that share one such header, and the known columns that have had it. */
export interface Group {
  indexes: number[];
  names: string[];
}

/** Some values of each column in a group. A column that is not there has none to show. */
export interface GroupValues {
  sent: Map<number, string[]>;
  stored: Map<string, string[]>;
}

export interface Placement {
  /** The known column for a header, or `undefined` for a header that is a new column. */
  names: Map<number, string | undefined>;
  /** The headers whose column is only the best guess. */
  doubtful: number[];
}

const keyOf = (header: string): string => nameKey(header, true);
const hasRepeat = (headers: string[]): boolean => new Set(headers).size < headers.length;

export function namelessGroups(headers: string[], known: string[], { columns, last }: FeedMemory): Group[] {
  const had = columns.flatMap(({ name, header }) =>
    header !== undefined && known.includes(name) ? [{ name, header }] : [],
  );
  const [keys, hadKeys] = [headers.map(keyOf), had.map(({ header }) => keyOf(header))];
  return [...new Set(keys)].flatMap((key) => {
    const indexes = [...keys.keys()].filter((index) => keys[index] === key);
    const earlier = had.filter((_, index) => hadKeys[index] === key);
    const repeated =
      hasRepeat(indexes.map((index) => headers[index] ?? '')) || hasRepeat(earlier.map(({ header }) => header));
    if (earlier.length === 0 || (key !== '' && !repeated)) return [];
    const names = earlier.map(({ name }) => name);
    // Columns that went before the last file are no rivals to those that have stayed.
    const lately = names.filter((name) => last?.names.includes(name));
    return [{ indexes, names: lately.length === indexes.length ? lately : names }];
  });
}

/** The last file's columns for these groups, if the file has its very headers. */
export function placedAsBefore(headers: string[], groups: Group[], { last }: FeedMemory): Placement | undefined {
  if (!last || last.headers.map(keyOf).join('\n') !== headers.map(keyOf).join('\n')) return undefined;
  const pairs = groups.flatMap(({ indexes, names }) =>
    indexes.map((index) => [index, names.find((name) => name === last.names[index])] as const),
  );
  return { names: new Map(pairs), doubtful: [] };
}

interface Place {
  /** The nearest header that both files have once, and how many of this column's kind lie between. '' is the edge. */
  left: [string, number];
  right: [string, number];
  /** The header just before it, unless that is of its own kind. */
  after?: string;
}

function placeOf(keys: string[], index: number, anchors: Set<string>): Place {
  const toward = (step: number): [string, number] => {
    let between = 0;
    for (let at = index + step; at >= 0 && at < keys.length; at += step) {
      if (anchors.has(keys[at] ?? '')) return [keys[at] ?? '', between];
      if (keys[at] === keys[index]) between++;
    }
    return ['', between];
  };
  return { left: toward(-1), right: toward(1), after: keys[index - 1] === keys[index] ? undefined : keys[index - 1] };
}

/** A unit or a detail mostly follows what it belongs to, so the left neighbour counts for more. An edge says least. */
function nearness(now: Place, then: Place): number {
  const left = now.left.join() === then.left.join() ? (now.left[0] ? 3 : 2) : 0;
  const right = now.right.join() === then.right.join() ? (now.right[0] ? 2.5 : 1) : 0;
  const parted = now.after !== undefined && then.after !== undefined && now.after !== then.after;
  return Math.max(0, left + right - Number(parted));
}

function likeness(sent: string[] = [], stored: string[] = []): number {
  const shape = (values: string[]): string | undefined =>
    commonest(values.map(shapeOf).filter((one) => one !== 'blank'));
  const [now, then] = [shape(sent), shape(stored)];
  if (!now || !then) return 0;
  if (now !== then) return -5;
  // Small numbers and near dates meet by chance.
  if (now !== 'text' && now !== 'address') return 0;
  const [distinct, seen] = [[...new Set(sent)], new Set(stored)];
  if (distinct.filter((value) => seen.has(value)).length * 2 >= distinct.length) return 5;
  const outlines = (values: string[]): string[] =>
    values.map((value) =>
      value
        .replace(/\p{Lu}+/gu, 'A')
        .replace(/\p{Ll}+/gu, 'a')
        .replace(/\d+/g, '9'),
    );
  const usual = new Set(outlines(stored));
  return usual.size === 1 && stored.length > 2 && !outlines(sent).some((outline) => usual.has(outline)) ? -2 : 0;
}

interface Pair {
  index: number;
  name: string;
  score: number;
}

function placeGroup({ indexes, names }: Group, pairs: Pair[], placement: Placement): void {
  // Where one has come or gone, the nearest neighbour on one side cannot say which.
  const margin = indexes.length === names.length ? 1.5 : 3;
  let open = pairs.toSorted((a, b) => b.score - a.score);
  for (const index of indexes) placement.names.set(index, undefined);
  for (let best = open[0]; best && best.score > -1.5; best = open[0]) {
    const { index, name, score } = best;
    const rival = open.find((pair) => pair !== best && (pair.index === index || pair.name === name));
    if (score <= 0 || (rival && score - rival.score < margin)) placement.doubtful.push(index);
    placement.names.set(index, name);
    open = open.filter((pair) => pair.index !== index && pair.name !== name);
  }
}

export function placeNameless(
  headers: string[],
  groups: Group[],
  { last }: FeedMemory,
  values: GroupValues,
): Placement {
  const [keys, before] = [headers.map(keyOf), (last?.headers ?? []).map(keyOf)];
  const once = (all: string[], key: string): boolean => all.includes(key) && all.indexOf(key) === all.lastIndexOf(key);
  const anchors = new Set(keys.filter((key) => key !== '' && once(keys, key) && once(before, key)));
  const placement: Placement = { names: new Map(), doubtful: [] };
  for (const group of groups) {
    const places = group.indexes.map((index) => placeOf(keys, index, anchors));
    const pairs = group.names.flatMap((name, rank) => {
      const at = last?.names.indexOf(name) ?? -1;
      const then = at < 0 ? undefined : placeOf(before, at, anchors);
      return group.indexes.map((index, copy): Pair => {
        // A column that comes back has only its name to say where it stood.
        const returns = keys[index] === '' ? name === `COL_${index + 1}` : copy === rank;
        const near = then ? nearness(places[copy] as Place, then) : 3 * Number(returns);
        return { index, name, score: near + likeness(values.sent.get(index), values.stored.get(name)) };
      });
    });
    placeGroup(group, pairs, placement);
  }
  return placement;
}
