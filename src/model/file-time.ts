// The moment that a file speaks for.
import { nameDates } from './name-dates.ts';
import type { Place } from './order.ts';

export interface Timed extends Place {
  /** The time that the file states, once its `asOf` column has been read. */
  asOf?: string;
}

/** A name that reads as two dates means the one within this of its arrival. */
const NEAR = 7 * 86_400_000;

/** For digits as `nameDates` gives them. Of several dates the first counts, as it does for the order of files. */
function momentOf(dates: string): number {
  const [, ...parts] = /^(\d{4})(\d\d)(\d\d)?(\d\d)?(\d\d)?(\d\d)?/.exec(dates) ?? [];
  const [year = 0, month = 1, day = 1, ...clock] = parts.filter((part) => part !== undefined).map(Number);
  return Date.UTC(year, month - 1, day, ...clock);
}

/** The times that a path can mean, in UTC: none, one, or two if nothing shows whether the day or the month is first. */
export function timesInPath({ file, arrivedAt }: Place): string[] {
  const { earliest, latest } = nameDates(file) ?? {};
  if (!earliest || !latest) return [];
  // A file that is named for the month so far speaks for the day on which it is sent.
  if (latest === arrivedAt.slice(0, 7).replace('-', '')) return [arrivedAt];
  const all = [...new Set([earliest, latest].map(momentOf))];
  const near = all.filter((moment) => Math.abs(moment - Date.parse(arrivedAt)) < NEAR);
  return (near.length === 1 ? near : all).map((moment) => new Date(moment).toISOString());
}

/** Nothing, if only its arrival dates it. */
export function statedTime(file: Timed): string | undefined {
  if (file.asOf) return file.asOf;
  const [time, other] = timesInPath(file);
  return other ? undefined : time;
}

/** A file's time is its `asOf`, or else the date in its path, or else its arrival. */
export function timeOf(file: Timed): string {
  return statedTime(file) ?? file.arrivedAt;
}
