import type { FeedSettings } from '../model/settings.ts';
import type { Reader, ReadOptions } from './layout.ts';

export { inspectFile } from './csv/inspect.ts';

/** What the readers need of a feed's settings. */
export function readSettings(feed: FeedSettings): Omit<ReadOptions, 'knownHeaders' | 'remembered'> {
  const textColumns = Object.entries(feed.columns).flatMap(([name, { type, aliases = [] }]) =>
    type === 'text' ? [name, ...aliases] : [],
  );
  return { settings: feed.csv, sheet: feed.excel?.sheet, jsonPath: feed.json?.path, textColumns };
}

export const cleanFile: Reader = async (bytes, options, write) =>
  (await import('./csv/clean.ts')).cleanFile(bytes, options, write);
