import { Cron } from 'croner';
import type { FreshnessSettings } from '../model/check-settings.ts';
import type { FeedFreshness } from '../model/records.ts';
import { counted } from '../model/text.ts';

export function spanOf(seconds: number): string {
  const units = [
    ['day', 86_400],
    ['hour', 3600],
    ['minute', 60],
  ] as const;
  const [unit, size] = units.find(([, length]) => seconds >= 2 * length || seconds === length) ?? ['second', 1];
  return counted(Math.floor(seconds / size), unit);
}

/** Such as `2031-05-19 06:00`. */
function clockIn(timeZone: string, time: Date): string {
  return time.toLocaleString('sv-SE', { timeZone, dateStyle: 'short', timeStyle: 'short' });
}

/**
 * When the file after one that arrived `at` is due. That one has met the next deadline, unless it came within a quarter
 * of a period of the last: it is then that deadline's late file, or a correction.
 */
function nextDeadline(due: string, zone: string, except: string[], at: string): Date | undefined {
  const calendar = new Cron(due, { timezone: zone });
  const after = (time: Date): Date | undefined => {
    let next = calendar.nextRun(time);
    while (next && except.includes(clockIn(zone, next).slice(0, 10))) next = calendar.nextRun(next);
    return next ?? undefined;
  };
  const met = after(new Date(Date.parse(at) - 1));
  const following = met && after(met);
  if (!met || !following) return undefined;
  const arrived = Date.parse(at);
  let last = after(new Date(arrived - (following.getTime() - met.getTime()) / 4));
  for (let next = last; next && next < met; next = after(next)) last = next;
  const isLate = last && last < met && arrived - last.getTime() < (met.getTime() - last.getTime()) / 4;
  return isLate ? met : following;
}

/** How late a feed is whose newest file arrived `at`, and the end of a sentence that says why. */
export function latenessOf(
  freshness: FreshnessSettings,
  at: string | undefined,
  now: Date,
): { status: FeedFreshness['status']; why: string } {
  const { due, zone = 'UTC', except = [], warnAfter, errorAfter } = freshness;
  const deadline = due && at ? nextDeadline(due, zone, except, at) : undefined;
  const from = !at
    ? Number.NEGATIVE_INFINITY
    : due
      ? (deadline?.getTime() ?? Number.POSITIVE_INFINITY)
      : Date.parse(at);
  const seconds = (now.getTime() - from) / 1000;
  const limits = { warn: warnAfter, error: errorAfter ?? (warnAfter === undefined ? 0 : undefined) };
  const status = (['error', 'warn'] as const).find((level) => seconds > (limits[level] ?? Number.NaN));
  const limit = status && freshness[`${status}After`];
  const clauses = [
    deadline && `the next ${seconds > 0 ? 'was' : 'is'} due by ${clockIn(zone, deadline)} (${zone})`,
    limit !== undefined && `${status}After is ${spanOf(limit)}`,
  ].filter(Boolean);
  const why = clauses.map((clause, index) => `, ${index === clauses.length - 1 ? 'and ' : ''}${clause}`).join('');
  return { status: status ?? 'passed', why };
}
