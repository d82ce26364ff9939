// How each sender writes is remembered by the record of its newest load. The feed's own memory has what they share.
import { compareText, isBefore, type Place } from '../model/order.ts';
import type { ColumnMemory, FeedMemory, LastFile, Manner } from './memory.ts';
import { nameKey } from './names.ts';
import type { Reading } from './values/reading.ts';

export interface Habits {
  last: LastFile;
  readings: Record<string, Reading>;
}

/** The part that is a sender's own. The span of a column's years says what its values mean, whoever sends them. */
export function habitsOf({ years: _, ...reading }: Reading): Reading {
  const shown = Object.entries(reading).filter(([, value]) => value !== undefined);
  return Object.fromEntries(shown.sort(([one], [other]) => compareText(one, other)));
}

/** Whether this header means the column only since a person has approved a rename. */
export function isLearnedAlias({ name, aliases }: ColumnMemory, header = name): boolean {
  return nameKey(header) !== nameKey(name) && aliases.some((alias) => nameKey(alias) === nameKey(header));
}

export function headerIn(manner: Manner | undefined, { name }: ColumnMemory): string | undefined {
  return manner?.headers[manner.names.indexOf(name)];
}

/** By column, the file's headers that were not their names. */
export function otherHeaders({ names, headers }: Manner): Record<string, string> {
  const pairs = headers.map((header, at): [string, string] => [names[at] ?? header, header]);
  return Object.fromEntries(pairs.filter(([name, header]) => nameKey(name) !== nameKey(header)));
}

/** Its header, unless that is an alias: a column's last header comes before another column of that very name. */
export function plainHeader(column: ColumnMemory): string | undefined {
  if (!isLearnedAlias(column, column.header)) return column.header;
  return column.aliases.find((alias) => !isLearnedAlias(column, alias)) ?? column.name;
}

/**
 * The feed's memory as one sender's files meet it. A new sender has no habits, and is expected to send only the columns
 * that no file has lacked.
 */
export function asSeenBy(shared: FeedMemory, habits: Habits | undefined): FeedMemory {
  const columns = shared.columns.map((column): ColumnMemory => {
    const { name, since, lacked, reading, header } = column;
    const { missing: _, ...rest } = column;
    const at = habits?.last.names.indexOf(name) ?? -1;
    const missing = since !== undefined && (habits ? at < 0 : lacked !== undefined);
    return {
      ...rest,
      ...(header !== undefined && { header: headerIn(habits?.last, column) ?? plainHeader(column) }),
      ...(missing && { missing }),
      reading: { ...habitsOf(habits?.readings[name] ?? {}), ...(reading.years && { years: reading.years }) },
    };
  });
  return { ...shared, columns, last: habits?.last };
}

/** The same for two senders whose files would be read and judged alike. */
export function habitsKey({ columns, last }: FeedMemory): string {
  const { file: _, arrivedAt: __, ...manner } = last ?? {};
  return JSON.stringify([manner, columns.map(({ reading }) => habitsOf(reading))]);
}

/** What the feed remembers once a file with the columns `names` has left its sender with the memory `own`. */
export function sharedAfter(shared: FeedMemory, own: FeedMemory, names: string[], place: Place): FeedMemory {
  const before = new Map(shared.columns.map((column) => [column.name, column]));
  const columns = own.columns.map((column): ColumnMemory => {
    const old = before.get(column.name);
    const isUneven = old?.since
      ? !names.includes(column.name)
      : shared.last !== undefined && column.since !== undefined;
    return {
      ...column,
      missing: old?.missing,
      lacked: column.lacked ?? (isUneven ? { file: place.file, arrivedAt: place.arrivedAt } : undefined),
      reading: { ...old?.reading, years: column.reading.years },
    };
  });
  return { ...own, columns, last: shared.last && own.last && isBefore(own.last, shared.last) ? shared.last : own.last };
}
