import { literal } from '../../dialect.ts';
import { unsupported } from '../reading/cursor.ts';
import { MIXED, type Value } from './values.ts';

function known(zone: string): string {
  if (zone !== MIXED) return zone;
  unsupported(
    'Reading the local date, time or offset of TIMESTAMP_TZ values whose offsets may differ',
    "Name a zone first: CONVERT_TIMEZONE('UTC', value).",
  );
}

function offsetOf(zone: string): string | undefined {
  const [, sign, hours, minutes] = /^([+-])(\d\d):(\d\d)$/.exec(known(zone)) ?? [];
  return sign && `to_minutes(${sign}${Number(hours) * 60 + Number(minutes)})`;
}

/** What a clock in the value's own zone shows, as a TIMESTAMP. */
export function wallClock({ sql, type: { zone } }: Value): string {
  if (zone === undefined) return `CAST(${sql} AS TIMESTAMP)`;
  const offset = offsetOf(zone);
  return offset ? `(CAST(${sql} AS TIMESTAMP) + ${offset})` : `timezone(${literal(zone)}, ${sql})`;
}

/** The instant at which a clock in `zone` shows `clock`. */
export function instantOf(clock: string, zone?: string): string {
  if (zone === undefined) return `CAST(${clock} AS TIMESTAMPTZ)`;
  const offset = offsetOf(zone);
  return offset ? `CAST(${clock} - ${offset} AS TIMESTAMPTZ)` : `timezone(${literal(zone)}, ${clock})`;
}

/** The zone that text such as `2031-01-15 10:00 +0200` names. */
export function zoneOfText(text: string | undefined): string | undefined {
  if (text === undefined) return MIXED;
  const [, sign, hours, minutes = '00'] = /:[\d.]+ ?(?:[AP]M ?)?([+-])(\d\d?)(?::?(\d\d))?\s*$/i.exec(text) ?? [];
  const zone = sign && `${sign}${hours?.padStart(2, '0')}:${minutes}`;
  return zone?.endsWith('00:00') ? undefined : zone;
}

/** The value's offset, by a printf pattern over its sign, hours and minutes. */
export function offsetText(value: Value, pattern: string, utc?: string): string {
  const minutes = `date_diff('minute', CAST(${value.sql} AS TIMESTAMP), ${wallClock(value)})`;
  const text = `printf('${pattern}', CASE WHEN ${minutes} < 0 THEN '-' ELSE '+' END, abs(${minutes}) // 60, abs(${minutes}) % 60)`;
  return utc ? `CASE WHEN ${minutes} = 0 THEN '${utc}' ELSE ${text} END` : text;
}
