// What two paths say about files that have the same content.
import { byPath } from '../model/memoized.ts';
import { nameDates } from '../model/name-dates.ts';

const ARCHIVE =
  /^_*(archiv(e|es|ed)?|processed|done|complete(d)?|finished|loaded|imported|ingested|success|sent|backups?|bak|old|history|trash|errors?|failed|rejected|quarantine|retry|retries|resend|resent|reprocess(ed)?|redrive)([-_ ](files|data))?$/;
const INBOX =
  /^_*(in|inbox|inbound|incoming|input|landing|drop|uploads?|new|pending|processing|staging|tmp|temp|out|outbox)$/;
const EXTENSION =
  /\.(csv|tsv|psv|txt|dat|json|jsonl|ndjson|parquet|xls[xm])(\.\d\d?$|(?![a-z\d]))|\.(gz|gzip|zip|zstd?|bz2|tar|tgz|pgp|gpg|asc)(?![a-z\d])/g;
const AGAIN =
  're ?(try|tried|send|sent|submit|submitted|upload|uploaded|run|do|issue|delivery)|again|attempt|try|copy( of)?|kopie|copie|copia|dup|duplicate|' +
  'bak|backup|old|orig|done|processed|archived?|loaded|final|fix|fixed|corrected|correction|revised|amended|updated|new';
const SUFFIX = new RegExp(`( (${AGAIN})( ?\\d\\d?)?| (v|rev|version) ?\\d\\d?)+$`);
const PREFIX = new RegExp(`^((${AGAIN}) )+`);
const DATE_FOLDER = /^([a-z_]+=)?((19|20)\d\d([-_.]?\d\d){0,2}([t_ -][\d:-]+z?)?|\d\d?([-_.]\d\d?[-_.]\d{4})?)$/;
const IN_SERIES =
  /[\d=]|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*day$|^(mon|tue|wed|thu|fri|sat|sun|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)$/;

interface Name {
  /** Without those that only say how far a file has got. */
  folders: string[];
  archived: boolean;
  /** Its words, without extensions and without what marks another try. */
  stem: string;
  /** It has such a mark. */
  again: boolean;
}

function nameOf(file: string): Name {
  const folders = file.toLowerCase().split('/');
  const words = (folders.pop() ?? '')
    .replace(EXTENSION, ' ')
    .replace(/\(\d\d?\)(?=\s*$)/, ' copy')
    .replace(/[^\p{L}\p{N}]+/gu, ' ')
    .trim();
  const stem = words.replace(SUFFIX, '').replace(PREFIX, '');
  return {
    folders: folders.filter((folder) => !ARCHIVE.test(folder) && !INBOX.test(folder)),
    archived: folders.some((folder) => ARCHIVE.test(folder)),
    stem,
    again: stem !== words,
  };
}

/** The same for a file, its archived or compressed copy, and a version of it such as `may_v2.csv` or `may (1).csv`. */
export const plainName = byPath((file) => {
  const { folders, stem } = nameOf(file);
  return [...folders, stem].join('/');
});

/** Whether two files with one plain name are tries at one delivery, unlike a `latest.csv` that is overwritten each day. */
export function namesOneDelivery(file: string, earlier: string): boolean {
  return nameDates(file) !== undefined || (file !== earlier && nameOf(file).again);
}

/** Its folders in lower case, without those that only say how far it has got. */
export function lastingFolders(file: string): string[] {
  return nameOf(file).folders;
}

export function isArchived(file: string): boolean {
  return nameOf(file).archived;
}

/**
 * `copy`: the same delivery, moved or sent again. `next`: another day's, which happens not to have changed. `unsure`: the
 * names are related, and could mean either. `other`: they are not.
 */
export type Kinship = 'copy' | 'next' | 'unsure' | 'other';

function byFolders(one: Name, other: Name, dated: number): Kinship {
  const own = (name: Name, against: Name): string[] =>
    name.folders.filter((folder) => !against.folders.includes(folder) && !(dated > 0 && DATE_FOLDER.test(folder)));
  const [these, those] = [own(one, other), own(other, one)];
  const moved = one.archived !== other.archived;
  if (these.length === 0 || those.length === 0) return moved || dated !== 1 ? 'copy' : 'unsure';
  if ([these, those].every((folders) => folders.some((folder) => IN_SERIES.test(folder)))) return 'other';
  return moved ? 'copy' : 'unsure';
}

/** A job that is run again stamps its file a few minutes later. Few schedules are that tight. */
const RERUN_MINUTES = 10;

/** The minute of a date as `nameDates` gives it, or NaN if it has no time. */
function minuteOf(date: string): number {
  const [, ...parts] = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(?:\d\d)?$/.exec(date) ?? [];
  const [year = Number.NaN, month = 1, ...rest] = parts.map(Number);
  return Date.UTC(year, month - 1, ...rest) / 60_000;
}

export function kinship(file: string, earlier: string): Kinship {
  const [one, other] = [nameOf(file), nameOf(earlier)];
  const moved = one.archived !== other.archived;
  const dates = [file, earlier].flatMap((path) => nameDates(path)?.latest ?? []).sort();
  const [first = '', second = first] = dates;
  if (!second.startsWith(first) && minuteOf(second) - minuteOf(first) < RERUN_MINUTES) return 'other';
  // An archive may file a delivery under the day on which it was moved.
  if (!second.startsWith(first)) return moved && one.stem === other.stem ? 'unsure' : 'next';
  if (one.stem === other.stem) return byFolders(one, other, dates.length);
  const [short = '', long = ''] = [one.stem, other.stem].sort((a, b) => a.length - b.length);
  if (long.startsWith(`${short} `) || long.endsWith(` ${short}`)) return moved ? 'copy' : 'unsure';
  return moved ? 'unsure' : 'other';
}
