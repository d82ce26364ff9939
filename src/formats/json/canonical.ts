// A list or map is stored as JSON text, which is the same for the same value however it was written.
import { unwrap } from './mongo.ts';
import { CLOSE_ARRAY, CLOSE_OBJECT, OPEN_ARRAY, OPEN_OBJECT, QUOTE, Scanner } from './scanner.ts';

/** An object's text, given each member's key and value as JSON. */
export function objectText(members: [key: string, value: string][]): string {
  members.sort(([one], [other]) => (one < other ? -1 : one > other ? 1 : 0));
  return `{${members.map(([key, value]) => `${key}:${value}`).join(',')}}`;
}

function next(scanner: Scanner): string {
  const code = scanner.peek();
  if (code === QUOTE) return JSON.stringify(scanner.string());
  if (code !== OPEN_OBJECT && code !== OPEN_ARRAY) return scanner.literal();
  const wrapped = code === OPEN_OBJECT && unwrap(scanner);
  if (wrapped) return wrapped.isNumber && /\d$/.test(wrapped.text) ? wrapped.text : JSON.stringify(wrapped.text);
  const close = code === OPEN_OBJECT ? CLOSE_OBJECT : CLOSE_ARRAY;
  const members: [string, string][] = [];
  scanner.at++;
  if (!scanner.takes(close)) {
    do members.push([code === OPEN_OBJECT ? JSON.stringify(scanner.key()) : '', next(scanner)]);
    while (scanner.continues(close));
  }
  return code === OPEN_OBJECT ? objectText(members) : `[${members.map(([, value]) => value).join(',')}]`;
}

/** `source` is valid JSON without white space. Numbers keep their digits. */
export function canonical(source: string): string {
  return source.includes('{') || source.includes('\\') ? next(new Scanner(source)) : source;
}
