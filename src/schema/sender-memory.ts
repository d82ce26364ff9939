// How each sender writes is remembered by the record of its newest load. The feed's own memory has what they share.
import { compareText, isBefore, type Place } from '../model/order.ts';
import type { ColumnMemory, FeedMemory, LastFile } from './memory.ts';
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
      ...(header !== undefined && { header: habits?.last.headers[at] ?? header }),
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
