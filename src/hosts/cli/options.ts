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
