import { createRequire } from 'node:module';
import { messageOf } from '../../model/errors.ts';
import { OWN_SCHEMA, parseName } from '../../model/object-names.ts';
import type { FeedSettings } from '../../model/settings.ts';
import { nameKey } from '../../schema/names.ts';
import { parseDateFormat } from '../../schema/values/date-format.ts';

export interface Mistake {
  path: PropertyKey[];
  message: string;
}

function thrownBy(path: PropertyKey[], check: () => unknown): Mistake[] {
  try {
    check();
    return [];
  } catch (error) {
    return [{ path, message: messageOf(error) }];
  }
}

function isEncoding(name: string): boolean {
  if (thrownBy([], () => new TextDecoder(name)).length === 0) return true;
  // Loaded only for a name that Node does not know, to keep every command's start quick.
  return (createRequire(import.meta.url)('iconv-lite') as typeof import('iconv-lite')).encodingExists(name);
}

/** What is wrong with a feed whose keys are each right by themselves. Paths start below the feed. */
export function feedMistakes(feed: FeedSettings): Mistake[] {
  const mistakes: Mistake[] = [];
  if (feed.mode === 'merge' && feed.key.length === 0) {
    mistakes.push({ path: ['mode'], message: 'merge needs the columns that identify a row. Add key: [COLUMN].' });
  }
  if (feed.mode !== 'merge' && feed.key.length > 0) {
    mistakes.push({ path: ['key'], message: 'a key is used only by mode: merge. Add that, or remove the key.' });
  }
  if (/["\r\n]/.test(feed.csv.delimiter ?? '')) {
    mistakes.push({ path: ['csv', 'delimiter'], message: 'a delimiter cannot hold a double quote or a line break.' });
  }
  const { encoding } = feed.csv;
  if (encoding !== undefined && !isEncoding(encoding)) {
    mistakes.push({
      path: ['csv', 'encoding'],
      message: `${encoding} is not a known encoding. Use a name such as windows-1252.`,
    });
  }
  mistakes.push(
    ...thrownBy(['table'], () => {
      if (feed.table && parseName(feed.table).schema === OWN_SCHEMA) {
        throw new Error(`the schema ${OWN_SCHEMA} is Driftline's own. Choose another.`);
      }
    }),
  );

  const owners = new Map<string, string>();
  for (const [name, { aliases = [], format, type }] of Object.entries(feed.columns)) {
    for (const spelling of [name, ...aliases]) {
      const owner = owners.get(nameKey(spelling, true)) ?? name;
      owners.set(nameKey(spelling, true), owner);
      if (owner !== name) mistakes.push({ path: ['columns', name], message: `${spelling} already means ${owner}.` });
    }
    if (format === undefined) continue;
    const path = ['columns', name, 'format'];
    if (type && !type.startsWith('timestamp') && type !== 'date') {
      mistakes.push({ path, message: `a format is for dates and timestamps, and this column is ${type}.` });
    } else mistakes.push(...thrownBy(path, () => parseDateFormat(format)));
  }
  return mistakes;
}
