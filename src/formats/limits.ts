import { BadFile } from '../model/errors.ts';

export const MAX_COLUMNS = 2000;
export const MAX_ROW_BYTES = 16 * 2 ** 20;
export const MAX_CLEAN_BYTES = 5 * 2 ** 30;
/** An archive may expand this many times over, once it is past `FREE_EXPANSION`. CSV seldom passes 50. */
export const MAX_EXPANSION = 200;
export const FREE_EXPANSION = 64 * 2 ** 20;

export function tooManyColumns(count: number): BadFile {
  return new BadFile(
    `The file has ${count.toLocaleString('en-US')} columns, and the limit is 2,000. ` +
      'Split it, or set csv.delimiter if the wrong one was detected.',
  );
}

export function rowTooLong(line?: number): BadFile {
  return new BadFile(
    `${line ? `The row at line ${line}` : 'A row'} is longer than the limit of 16 MB. ` +
      'Look for a quote that is never closed or for missing line ends, or have the value sent as a file of its own.',
  );
}

export function tooLargeToClean(): BadFile {
  return new BadFile(
    'The file needs cleaning and holds more than 5 GB, which is the limit for that. ' +
      'Split it, or have it sent as plain UTF-8 with one header line and no footer, which has no such limit.',
  );
}

export function expandsTooFar(): BadFile {
  return new BadFile(
    `The archive expands to more than ${MAX_EXPANSION} times its size, which is the limit. ` +
      'If it really holds a CSV file, have that sent uncompressed.',
  );
}

export function noRows(detail: string): BadFile {
  return new BadFile(`The file has no data rows: ${detail}`);
}
