import { BadFile } from '../model/errors.ts';
import { grouped } from '../model/text.ts';

export const MAX_COLUMNS = 2000;
export const MAX_ROW_BYTES = 16 * 2 ** 20;
/** What one step can read from start to end. */
export const MAX_CLEAN_BYTES = 5 * 2 ** 30;
/** What one step can unpack from gzip, for a text that is then cleaned in ranges. */
export const MAX_GUNZIP_BYTES = 20 * 2 ** 30;
/** So many ranges fit the history of one execution, and their pieces one COPY. */
export const MAX_RANGES = 400;
export const MAX_SPLIT_BYTES = MAX_RANGES * 256 * 2 ** 20;
/** An archive may expand this many times over, once it is past `FREE_EXPANSION`. CSV seldom passes 50. */
export const MAX_EXPANSION = 200;
const FREE_EXPANSION = 64 * 2 ** 20;
/** Shared strings and Parquet's dictionaries say a value once, so the rows may rightly be far larger than the file. */
const MAX_REPETITION = 1000;
const FREE_REPETITION = 256 * 2 ** 20;
/** What is held in memory whole: a workbook's shared strings, or a workbook or Parquet file out of an archive. */
export const MAX_HELD_BYTES = 256 * 2 ** 20;
export const MAX_ZIP_ENTRIES = 5000;
/** Levels of JSON, XML or a Parquet schema. */
export const MAX_DEPTH = 64;

export function tooManyColumns(
  count: number,
  fix = 'Split it, or set csv.delimiter if the wrong one was detected.',
): BadFile {
  return new BadFile(`The file has ${grouped(count)} columns, and the limit is 2,000. ${fix}`);
}

export function rowTooLong(line?: number): BadFile {
  return new BadFile(
    `${line ? `The row at line ${line}` : 'A row'} is longer than the limit of 16 MB. ` +
      'Look for a quote that is never closed or for missing line ends, or have the value sent as a file of its own.',
  );
}

export class TooLarge extends BadFile {}

export function tooLargeToClean(most = MAX_CLEAN_BYTES): BadFile {
  const other =
    most === MAX_SPLIT_BYTES
      ? 'plain UTF-8 with one header line and no footer, which needs no cleaning'
      : 'one uncompressed CSV file, which may be 100 GB';
  return new TooLarge(
    `The file holds more than ${most / 2 ** 30} GB, which is the limit for cleaning a file of its kind. Split it, or have it sent as ${other}.`,
  );
}

export function tooManyRows(): BadFile {
  return new BadFile('The file has a billion rows or more, which is over the limit. Split it.');
}

export function checkExpansion(unpacked: number, packed: number, most = MAX_CLEAN_BYTES): void {
  if (unpacked > FREE_EXPANSION && unpacked > packed * MAX_EXPANSION) {
    throw new BadFile(
      `The file expands to more than ${MAX_EXPANSION} times its size, which is the limit. ` +
        'If it really holds a table, have that sent uncompressed, as CSV.',
    );
  }
  if (unpacked > most) throw tooLargeToClean(most);
}

export function repeatsTooMuch(): BadFile {
  return new BadFile(
    `The file's rows come to more than ${grouped(MAX_REPETITION)} times its size, which is the limit. ` +
      'Split it, or have it sent as CSV.',
  );
}

/** Checks the size of the rows, as text, that a workbook or a Parquet file of this `size` has given. */
export function checkRowBytes(text: number, size: number): void {
  if (text > FREE_REPETITION && text > size * MAX_REPETITION) throw repeatsTooMuch();
  if (text > MAX_CLEAN_BYTES) throw tooLargeToClean();
}

export function tooLargeToHold(): BadFile {
  return new BadFile(
    'The archive holds a workbook or a Parquet file of more than 256 MB, which is the limit. ' +
      'Have that file sent as it is: it is compressed already.',
  );
}

export function tooManyEntries(count: number): BadFile {
  return new BadFile(
    `The archive holds ${grouped(count)} files, and the limit is ${grouped(MAX_ZIP_ENTRIES)}. Split it.`,
  );
}

export function tooDeep(): BadFile {
  return new BadFile(
    `The file is nested more than ${MAX_DEPTH} levels deep, which is the limit. Have the deep part sent as a string.`,
  );
}

/** For the formats that have no lines or quotes. */
export function recordTooLong(row: number): BadFile {
  return new BadFile(
    `Row ${grouped(row)} is longer than the limit of 16 MB. Have its long values sent as files of their own.`,
  );
}

/** A file with nothing to load, which is no fault in one of several that are delivered together. */
export class NoRows extends BadFile {
  /** The names on its one line, if it has one. */
  headers?: string[];
}

export const QUIET_DAY = 'If the feed may have nothing to send, set onEmpty to load.';

export function noRows(detail: string, headers?: string[]): BadFile {
  return Object.assign(new NoRows(`The file has no data rows: ${detail}`), { headers });
}
