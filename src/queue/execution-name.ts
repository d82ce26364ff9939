import type { Arrival } from '../model/arrival.ts';

/** Step Functions takes 80 characters, and the last few are kept for the number of a later run. */
const LONGEST = 74;
const LONGEST_FEED = 24;

/** `feed-file-id` of the first file, and `-2`, `-3`… for later executions that start with the same load. */
export function executionName({ id, feed, file }: Pick<Arrival, 'id' | 'feed' | 'file'>, run = 1): string {
  const start = plain(feed).slice(0, LONGEST_FEED);
  // The end of a long name is kept, because that is where its date usually is.
  const middle = plain(file.slice(file.lastIndexOf('/') + 1)).slice(-(LONGEST - start.length - id.length - 2));
  return [start, middle, id, run > 1 ? run : ''].filter(Boolean).join('-');
}

function plain(text: string): string {
  return text
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/[^A-Za-z0-9-]+/g, '_')
    .replace(/^_|_$/g, '');
}
