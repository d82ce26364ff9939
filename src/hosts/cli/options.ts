import { InvalidArgumentError } from 'commander';

export function wholeNumber(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** Collects a repeated `LEFT=RIGHT` option. */
export function pairs(value: string, earlier: [string, string][] = []): [string, string][] {
  const [, left, right] = /^([^=]+)=(.+)$/s.exec(value) ?? [];
  if (!left || !right) throw new InvalidArgumentError('It needs a name on each side of =.');
  return [...earlier, [left, right]];
}

/** A date, or a date and time, which is UTC unless it has an offset. */
export function isoTime(text: string): string {
  const [, day, clock = '00:00', zone = 'Z'] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::[\d.]+)?)(Z|[+-]\d\d:\d\d)?)?$/.exec(text) ?? [];
  const time = new Date(`${day}T${clock}${zone}`);
  if (Number.isNaN(time.getTime()))
    throw new InvalidArgumentError('It must be a date or time, such as 2031-05-19 or 2031-05-19T08:00.');
  return time.toISOString();
}

export function portNumber(text: string): number {
  if (wholeNumber(text) > 65_535) throw new InvalidArgumentError('It must be from 0 to 65535.');
  return Number(text);
}

export function briefText(text: string): string {
  if (text.trim() === '' || text.length > 500) throw new InvalidArgumentError('It must have 1 to 500 characters.');
  return text.trim();
}
