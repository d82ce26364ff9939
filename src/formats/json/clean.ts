import { Readable } from 'node:stream';
import type { SentAs } from '../../model/columns.ts';
import { BadFile } from '../../model/errors.ts';
import { asRecords } from '../../model/row-lines.ts';
import { quoted, shorten } from '../../model/text.ts';
import { columnName } from '../../schema/names.ts';
import { joinSent } from '../../schema/values/sent.ts';
import { refuseBomb } from '../archive.ts';
import { ReadAgain } from '../damage.ts';
import type { Cleaned, FileBytes, ReadOptions, Write } from '../layout.ts';
import { checkRowBytes, noRows, QUIET_DAY } from '../limits.ts';
import { pour, rejectedLine, typedLayout, typedLookalikes } from '../output.ts';
import { keyMark } from '../stated-keys.ts';
import { Documents, type Framing, hasLines, Lines, type Take } from './framing.ts';
import { type JsonColumn, Keys, spellingsOf } from './keys.ts';
import { FlatRecord } from './record.ts';
import { errorReply, excerpt, foldedTable, wrappedList } from './replies.ts';
import { encodingOf, textOf } from './text.ts';

/** The columns are first taken from this much text. */
const SAMPLE_LENGTH = 2 ** 18;

const sameColumns = (a: JsonColumn[], b: JsonColumn[]): boolean =>
  a.length === b.length && a.every(({ header, key }, index) => key === b[index]?.key && header === b[index]?.header);

/** One reading of the file. It writes rows for as long as its columns hold, and after that only gathers keys. */
class Pass {
  rows = 0;
  accepted = 0;
  first = '';
  /** Some record is not the first one again. */
  varied = false;
  firstProblem: string | undefined;
  /** For each column, whether a record has left it out. It is noted only for a feed that has a key. */
  readonly omitted: boolean[] = [];
  private readonly marks: string[];
  private output = '';
  private framing: Framing | undefined;
  private start = '';

  constructor(
    private readonly keys: Keys,
    private readonly record: FlatRecord,
    private readonly path: string | undefined,
    public columns?: JsonColumn[],
    private readonly keyed = false,
    private readonly parent?: string[],
  ) {
    this.marks = keyed && columns ? columns.map(({ header }) => keyMark(header)) : [];
  }

  push(piece: string, last: boolean): Buffer {
    if (this.framing) this.framing.push(piece, last);
    else {
      this.start += piece;
      if (!last && this.start.length < SAMPLE_LENGTH) return Buffer.alloc(0);
      const { record, take, path } = this;
      this.framing =
        !path && hasLines(this.start) ? new Lines(record, take) : new Documents(record, take, path, this.parent);
      this.framing.push(this.start, last);
    }
    const lines = Buffer.from(this.output);
    this.output = '';
    return lines;
  }

  private readonly take: Take = (broken) => {
    const { keys, record } = this;
    // A download may end with an error in place of its remaining records.
    const stray = !broken && this.accepted > 0 && record.isAllNew() && errorReply(record.source) === 'sure';
    const problem = broken?.problem ?? record.problem ?? (stray ? "it is a server's error message" : undefined);
    this.rows++;
    if (problem) this.firstProblem ??= problem;
    else {
      if (this.accepted++ === 0) this.first = record.source;
      else this.varied ||= record.source !== this.first;
      record.accept();
    }
    if (this.columns && keys.changed && !sameColumns(this.columns, keys.columns())) this.columns = undefined;
    if (!this.columns) return;
    const width = this.columns.length;
    this.output += problem
      ? rejectedLine(this.rows, problem, broken?.text ?? record.source, width)
      : `${this.rows},,${this.line(width)}\n`;
  };

  private line(width: number): string {
    const fields = this.record.fields(width, this.keyed ? undefined : '');
    let gap = this.keyed ? fields.indexOf(undefined) : -1;
    const stated = gap < 0 ? '' : this.record.statedKeys(this.marks);
    for (; gap >= 0; gap = fields.indexOf(undefined, gap + 1)) this.omitted[gap] = true;
    return `${stated},${fields.join(',')}`;
  }
}

function sentAs({ key }: JsonColumn, omitted: boolean | undefined): SentAs {
  const all = key ? spellingsOf(key).map(({ sent }) => sent) : [];
  return { ...(all.length > 1 ? joinSent(all) : all[0]), ...(omitted && { omitted }) };
}

function foldedWarnings(record: string): string[] {
  const folded = foldedTable(record);
  const fix = "Have its records sent as an array or as lines, as pandas does with orient='records'.";
  if (folded === 'sure') throw new BadFile(`The JSON is one object that holds a whole table. ${fix}`);
  return folded ? [`The JSON is one object, and is read as one row, though it may hold a whole table. ${fix}`] : [];
}

/** Refuses a file that holds no data, and returns the warnings for one that may not. */
function judge(
  { rows, accepted, first, varied, firstProblem }: Pass,
  keys: Keys,
  { jsonPath, mayBeEmpty }: ReadOptions,
): string[] {
  const columns = keys.columns();
  const advice = mayBeEmpty ? 'No earlier file has shown what its columns are.' : QUIET_DAY;
  if (rows === 0) throw noRows(`its list of records${jsonPath ? ` at ${jsonPath}` : ''} is empty. ${advice}`);
  if (accepted === 0) {
    throw new BadFile(
      `No record in the JSON can be read (the first: ${firstProblem}). Have it sent as objects, in an array or one on each line.`,
    );
  }
  if (columns.length === 0) throw noRows('its records have no keys. Have it sent again.');
  if (varied || jsonPath || columns.every(({ header }) => keys.isKnown(header))) return [];
  // A client that tries again saves the same error several times.
  if (errorReply(first)) {
    throw new BadFile(
      `The JSON looks like a server's error message, and not data: ${excerpt(first)}. Fetch it again. If it is a record, list its keys under columns.`,
    );
  }
  if (rows > 1) return [];
  const list = wrappedList(first);
  if (!list) return foldedWarnings(first);
  if (keys.isKnown(list.path)) return [];
  const path = quoted(shorten(list.path, 100));
  if (!list.sure)
    return [`The JSON is one object, and is read as one row. If its records are those in ${path}, set json.path.`];
  throw new BadFile(
    `The JSON is one object around a list. To load the list's records, set json.path to ${path}. To load the object as one row, set columns.${columnName(list.path)}.type to text.`,
  );
}

export async function cleanJson(bytes: FileBytes, options: ReadOptions, write: Write): Promise<Cleaned> {
  await refuseBomb(bytes);
  const encoding = await encodingOf(bytes, options.settings.encoding);
  const keys = new Keys(options);
  const record = new FlatRecord(keys, typedLookalikes(options));
  const path = options.jsonPath?.replace(/^\$?\.|\[\*?\]/g, '').replace(/^\$$/, '');

  const sample = new Pass(keys, record, path, undefined, false, options.jsonParent);
  for await (const piece of textOf(bytes, encoding)) {
    sample.push(piece, false);
    if (sample.accepted > 0) break;
  }
  if (sample.accepted === 0) sample.push('', true);
  // An empty list names no columns, so it is taken to have those of the file before it.
  if (sample.rows === 0 && options.mayBeEmpty && options.lastHeaders) {
    await write(Readable.from([]));
    return { ...typedLayout(options.lastHeaders, options), sparse: true, rows: 0 };
  }
  for (;;) {
    const pass = new Pass(keys, record, path, keys.columns(), options.keyed, options.jsonParent);
    let warnings: string[] = [];
    async function* body(): AsyncGenerator<Buffer> {
      let total = 0;
      for await (const piece of textOf(bytes, encoding)) {
        const lines = pass.push(piece, false);
        total += lines.length;
        checkRowBytes(total, bytes.size);
        yield lines;
      }
      yield pass.push('', true);
      warnings = judge(pass, keys, options);
      // A key came after rows had been written without it.
      if (!pass.columns) throw new ReadAgain();
    }
    try {
      await pour(body(), write);
    } catch (error) {
      if (error instanceof ReadAgain) continue;
      throw error;
    }
    const columns = keys.columns();
    const layout = typedLayout(
      columns.map(({ header }) => header),
      options,
    );
    const sent = columns.map((column, index) => sentAs(column, pass.omitted[index]));
    return { ...layout, warnings, sent, sparse: true, rows: pass.rows, sections: asRecords(pass.rows) };
  }
}
