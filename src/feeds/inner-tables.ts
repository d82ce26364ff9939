// Feeds that each take one of the tables inside a file.
import type { FeedSettings } from '../model/settings.ts';

/** Which of a file's tables a feed takes. It is empty for a feed that takes the file whole. */
export function partOf({ excel, zip, json, records }: FeedSettings): string {
  const part = [excel?.sheet, zip?.member, json?.path, records?.startsWith];
  return part.some((one) => one !== undefined) ? JSON.stringify(part) : '';
}

const [ARCHIVE, WORKBOOK, JSON_FILE] = [/\.(zip|tar|tgz)\b[^/]*$/i, /\.xls[xm]\b[^/]*$/i, /\.(nd)?jsonl?\b[^/]*$/i];

/** Whether a file of this name has the kind of part that the feed selects. */
export function mayHavePart({ excel, zip, json }: FeedSettings, file: string): boolean {
  if (zip?.member) return ARCHIVE.test(file);
  if (excel?.sheet !== undefined) return WORKBOOK.test(file);
  return json?.path ? JSON_FILE.test(file) : !WORKBOOK.test(file) && !JSON_FILE.test(file);
}

/** A test for names, in which `*` stands for any text and `?` for one character. Case does not count. */
export function wildcard(pattern: string): RegExp {
  const source = pattern
    .normalize()
    .trim()
    .replace(/[.+^${}()|[\]\\]/g, '\\$&')
    .replace(/\*+/g, '.*')
    .replaceAll('?', '.');
  return new RegExp(`^${source}$`, 'isu');
}
