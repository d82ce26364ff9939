import { isUtf8 } from 'node:buffer';
import type { Section } from '../../model/row-lines.ts';
import type { FileBytes, Inspection, ReadOptions } from '../layout.ts';
import { noRows } from '../limits.ts';
import { firstEncoding } from './encoding/encoding.ts';
import { evidentRows } from './evident.ts';
import { type Plan, planReading, Replan, SAMPLE_LENGTH } from './plan.ts';
import type { CsvRecord } from './record.ts';
import { RowSorter } from './rows/rows.ts';
import { NO_DELIMITER } from './syntax/quotes.ts';
import { RecordReader } from './syntax/records.ts';
import { isLabelledTrailer } from './table/trailer.ts';

/** Enough for the sample at three bytes a character. */
const HEAD_BYTES = 3 * SAMPLE_LENGTH + 2 ** 16;
const TAIL_BYTES = 2 ** 18;
/** A file up to this size is inspected whole. */
export const WHOLE_BYTES = HEAD_BYTES + TAIL_BYTES;
const CLEAN: Inspection = { path: 'clean' };
// biome-ignore lint/suspicious/noControlCharactersInRegex: the warehouses do not read these alike
const UNSAFE = /[\0\x1a\ufffe\uffff]|(?!^)\ufeff|ï»¿/;

/**
 * Decides from a file's head and tail whether the warehouse can read it as it is: that is, whether the cleaning
 * path would change nothing in them.
 */
export async function inspectFile(bytes: FileBytes, options: ReadOptions): Promise<Inspection> {
  if (options.fixed || options.records) return CLEAN;
  if (bytes.size === 0) throw noRows('it is empty. Have it sent again.');
  const whole = bytes.size <= WHOLE_BYTES;
  if (!whole && options.mostRuns) return CLEAN;
  const first = await bytes.read(0, whole ? bytes.size : HEAD_BYTES);
  if (firstEncoding(first, options.settings.encoding).name !== 'utf-8') return CLEAN;
  const head = plainText(whole ? first : first.subarray(0, first.lastIndexOf(10) + 1));
  if (!head) return CLEAN;
  const isShort = whole && head.length <= SAMPLE_LENGTH;
  const evident = isShort && evidentRows(head, options);
  if (evident) {
    const { rows: _, ...layout } = evident.layout;
    return { path: 'direct', layout: { ...layout, encoding: 'utf-8' } };
  }
  const plan = planReading(head.slice(0, SAMPLE_LENGTH), isShort, options);
  if (!plan || plan.hold || !isPlain(plan)) return CLEAN;

  // Past the sample, the warehouse's own search for odd rows takes over.
  const start = whole ? head : head.slice(0, head.indexOf('\n', SAMPLE_LENGTH) + 1 || undefined);
  const records = new RecordReader(plan.syntax, plan.width).read(start, whole);
  const tail = whole ? [] : await tailRecords(bytes, plan, records.at(-1)?.line ?? 0);
  // Only a count of all rows can tell whether the last one is a trailer.
  if (!tail || tail.slice(-1).some(isLabelledTrailer)) return CLEAN;
  const all = records.concat(tail);
  const ending = all[0]?.ending;
  if (ending === '\r' || !all.every((record) => isRegular(record, plan) && (record.ending || ending) === ending))
    return CLEAN;

  let rejects = false;
  const sorter = new RowSorter(plan, (_row, _record, problem) => {
    rejects ||= problem !== undefined;
  });
  try {
    sorter.add(all);
    sorter.finish();
  } catch (error) {
    if (error instanceof Replan) return CLEAN;
    throw error;
  }
  const layout = sorter.layout('utf-8', options);
  const splitsValue =
    plan.syntax.delimiter === NO_DELIMITER &&
    all.some((record) => record.quoting === 'none' && record.text.includes(layout.delimiter));
  const unsure = !whole && layout.warnings.length > plan.header.warnings.length;
  if (rejects || splitsValue || unsure || layout.leftOut.length > 0 || !/^[,;|\t^~:]$/.test(layout.delimiter))
    return CLEAN;
  if (whole) return { path: 'direct', layout };
  const sections: Section[] = [{ header: 1, runs: [[1, Number.MAX_SAFE_INTEGER - 1, 2, 1]] }];
  return { path: 'direct', layout: { ...layout, sections, isSampled: true } };
}

function plainText(bytes: Buffer): string | undefined {
  if (!isUtf8(bytes)) return undefined;
  const text = bytes.toString();
  return UNSAFE.test(text) ? undefined : text;
}

function isPlain({ syntax, skipped, header, from, to }: Plan): boolean {
  const [row] = header.rows;
  const oneLine = header.rows.length === 1 && row?.line === 1 && !/[\r\n]/.test(row.text);
  return (
    oneLine &&
    skipped.length === 0 &&
    syntax.quote === '"' &&
    !syntax.backslash &&
    from === 0 &&
    to === header.names.length
  );
}

/** Whether every quote in the record opens a field, closes one, or is doubled inside one. */
function isRegular({ fields, quoting, text }: CsvRecord, plan: Plan): boolean {
  if (fields.length !== plan.to) return false;
  if (quoting !== 'regular') return quoting === 'none';
  let at = 0;
  return fields.every((field) => {
    const quoted = text[at] === '"';
    at += field.length + 1 + (quoted ? 1 + field.split('"').length : 0);
    return quoted || !field.includes('"');
  });
}

async function tailRecords(bytes: FileBytes, plan: Plan, lastLine: number): Promise<CsvRecord[] | undefined> {
  const last = await bytes.read(bytes.size - TAIL_BYTES, bytes.size);
  const text = plainText(last.subarray(last.indexOf(10) + 1));
  if (!text || text.startsWith('\ufeff')) return undefined;
  const records = new RecordReader(plan.syntax, plan.width).read(text, true);
  // The tail may begin inside a quoted value, so its first records prove nothing.
  const sure = records.slice(Math.ceil(records.length / 4));
  return sure.length > 0 ? sure.map((record) => ({ ...record, line: record.line + lastLine })) : undefined;
}
