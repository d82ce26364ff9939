import type { ShownColumn } from '../model/records.ts';
import { columnName } from './names.ts';

const IDENTIFIER = /(^|_)(ID|KEY|CODE|NO|NR|NUM|NUMBER|REF|REFERENCE|SKU|UUID|GUID|ISBN|EAN)$/;
/** These count a file's lines, so the next file starts them again. */
const COUNTER = /^((ROW|LINE|RECORD|SEQ|SERIAL|SR|SL|S)_?)(ID|NO|NR|NUM|NUMBER)$|^(NO|NR|NUM|NUMBER)$/;
/** Identifiers of something else, which a small file may happen not to repeat. */
const ATTRIBUTE = /^(ZIP|POST(AL)?|AREA|STATUS|CURRENCY|PHONE|HOUSE|COUPON)_/;
const MOST = 4;

/**
 * The keys worth trying for a feed, likeliest first. They go by name, because in a small file an amount or a time is
 * as unique as an id. A key starts with the feed's own identifier, or else with one in the first two columns.
 */
export function keyCandidates(feed: string, columns: ShownColumn[]): string[][] {
  const named = (types: string[], pattern: RegExp): string[] =>
    columns.filter(({ name, type }) => types.includes(type) && pattern.test(name)).map(({ name }) => name);
  const ids = named(['integer', 'text'], IDENTIFIER).filter((name) => !ATTRIBUTE.test(name));
  const thingOf = (name: string): string => name.replace(IDENTIFIER, '').replace(/Y$/, '');
  const isOwn = (name: string): boolean => columnName(feed).includes(thingOf(name));
  const lasting = ids.filter((name) => !COUNTER.test(name));
  const lead =
    lasting.find(isOwn) ?? lasting.find((name) => columns.slice(0, 2).some((column) => column.name === name));
  if (lead === undefined) return [];
  const partners = [...ids.filter((name) => name !== lead), ...named(['date', 'timestamp', 'timestamptz'], /./)];
  const pairs = partners.slice(0, MOST).map((partner) => [lead, partner]);
  // A file that is all of one day, and starts with that day, is a day's figures for each id.
  const [first] = columns;
  const isDaily = first?.type === 'date' && first.examples?.length === 1 && !(thingOf(lead) && isOwn(lead));
  return isDaily ? [[first.name, lead]] : [[lead], ...pairs];
}
