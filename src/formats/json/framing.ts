// Where the records are: one on each line, or in documents of any size that are walked as they stream past.
import { BadFile } from '../../model/errors.ts';
import { quoted, shorten } from '../../model/text.ts';
import { MAX_DEPTH, MAX_ROW_BYTES, tooDeep } from '../limits.ts';
import { Parent } from './children.ts';
import type { FlatRecord } from './record.ts';
import { excerpt } from './replies.ts';
import { Broken, CLOSE_ARRAY, CLOSE_OBJECT, END, LONGEST_WORD, OPEN_ARRAY, OPEN_OBJECT, Scanner } from './scanner.ts';

/** Takes the record that was just read or, for a line that is not JSON, why it is not and its text. */
export type Take = (broken?: { problem: string; text: string }) => void;

export interface Framing {
  push(piece: string, last: boolean): void;
}

/** Work that stops whenever it needs more text. */
type Walk<Result = void> = Generator<void, Result>;

/** What a path leads to: records, nothing or null, or some other value. */
type Place = 'there' | 'absent' | 'wrong';

const NULL = 'n'.charCodeAt(0);

function tooLong(line: number): BadFile {
  return new BadFile(
    `The record on line ${line} is longer than the limit of 16 MB. If it holds a list of records, set json.path to that list.`,
  );
}

function passes(text: string, read: (scanner: Scanner) => boolean): boolean {
  try {
    return read(new Scanner(text));
  } catch (error) {
    if (error instanceof Broken) return false;
    throw error;
  }
}

function isWholeLine(line: string): boolean {
  return passes(line, (scanner) => {
    while (scanner.peek() === OPEN_OBJECT) scanner.skip(0);
    return scanner.peek() === END;
  });
}

/** Whether a file that starts like this has a record on each line, so that a broken line harms no other. */
export function hasLines(start: string): boolean {
  // A log's line, such as `[INFO] start`, opens no array.
  if (/^\s*\[(?![A-Z])/.test(start)) return false;
  const lines = start.split('\n', 100).filter((line) => line.trim());
  if (isWholeLine(lines[0] ?? '') && start.includes('\n')) return true;
  const isDocument = passes(start, (scanner) => {
    const opens = scanner.peek() === OPEN_OBJECT;
    scanner.skip(0);
    return opens;
  });
  return !isDocument && lines.filter((line) => line.startsWith('{') && isWholeLine(line)).length * 2 >= lines.length;
}

export class Lines implements Framing {
  private readonly scanner = new Scanner();
  private pending = '';
  private line = 0;

  constructor(
    private readonly record: FlatRecord,
    private readonly take: Take,
  ) {}

  push(piece: string, last: boolean): void {
    const lines = piece.split('\n');
    lines[0] = this.pending + lines[0];
    this.pending = lines.pop() ?? '';
    for (const line of lines) this.read(line, false);
    if (this.pending.length > MAX_ROW_BYTES) throw tooLong(this.line + 1);
    if (last) this.read(this.pending, true);
  }

  private read(text: string, unended: boolean): void {
    const { scanner } = this;
    this.line++;
    if (text.length > MAX_ROW_BYTES) throw tooLong(this.line);
    scanner.text = text;
    scanner.at = 0;
    // Files that were joined without a last line end have two records on one line.
    while (scanner.peek() !== END) {
      const start = scanner.at;
      try {
        this.record.read(scanner);
        if (scanner.peek() !== END && scanner.peek() !== OPEN_OBJECT)
          throw new Broken(scanner.at, 'the end of the line');
      } catch (error) {
        if (!(error instanceof Broken)) throw error;
        const cut = unended ? ': the file may have been cut off' : '';
        const problem = `line ${this.line} is not JSON (${error.expected} is expected at character ${error.at + 1})${cut}`;
        this.take({ problem, text: text.slice(start).trimEnd() });
        return;
      }
      this.take();
    }
  }
}

export class Documents implements Framing {
  private readonly scanner = new Scanner();
  private readonly walk: Walk;
  private ended = false;
  /** The line on which the scanner's text starts. */
  private line = 1;
  /** Whether any record has had the list, and the start of one that has not. */
  private found = false;
  private lacking: string | undefined;

  constructor(
    private readonly record: FlatRecord,
    private readonly take: Take,
    path = '',
    private readonly parentKeys: string[] = [],
  ) {
    this.walk = this.documents(path);
  }

  push(piece: string, last: boolean): void {
    const { scanner } = this;
    this.line = this.lineAt(scanner.at);
    scanner.text = scanner.text.slice(scanner.at) + piece;
    scanner.at = 0;
    this.ended = last;
    try {
      this.walk.next();
    } catch (error) {
      if (!(error instanceof Broken)) throw error;
      const place = `line ${this.lineAt(error.at)}`;
      const found = quoted(shorten(scanner.text.slice(error.at, error.at + 30), 20));
      throw new BadFile(
        error.at >= scanner.text.length
          ? `The JSON is cut off: it ends on ${place}, where ${error.expected} is expected. Have it sent again.`
          : `The JSON is damaged or cut off: on ${place}, ${error.expected} is expected at ${found}. Have it sent again.`,
      );
    }
  }

  private lineAt(end: number): number {
    const text = end > 0 ? this.scanner.text.slice(0, end) : '';
    let line = this.line;
    for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) line++;
    return line;
  }

  private *peek(): Walk<number> {
    while (this.scanner.peek() === END && !this.ended) yield;
    return this.scanner.peek();
  }

  /** Runs `read` once the text holds all that it reads. */
  private *whole<Result>(read: () => Result): Walk<Result> {
    const { scanner } = this;
    for (;;) {
      const start = scanner.at;
      const isSure = (at: number): boolean => this.ended || at < scanner.text.length - LONGEST_WORD;
      try {
        const result = read();
        if (scanner.at - start > MAX_ROW_BYTES) throw tooLong(this.lineAt(start));
        if (isSure(scanner.at)) return result;
      } catch (error) {
        if (!(error instanceof Broken) || isSure(error.at)) throw error;
      }
      scanner.at = start;
      const held = scanner.text.length - start;
      if (held > MAX_ROW_BYTES) throw tooLong(this.lineAt(start));
      // Waiting for twice as much keeps a long record from being scanned over and over.
      do yield;
      while (!this.ended && scanner.text.length <= Math.min(2 * held, MAX_ROW_BYTES));
    }
  }

  /** Walks the members of the object, or the elements of the array, that starts here. */
  private *inside(depth: number, visit: (key: string) => Walk): Walk {
    const { scanner } = this;
    if (depth >= MAX_DEPTH) throw tooDeep();
    const close = scanner.peek() === OPEN_OBJECT ? CLOSE_OBJECT : CLOSE_ARRAY;
    scanner.at++;
    yield* this.peek();
    if (scanner.takes(close)) return;
    do {
      yield* visit(close === CLOSE_OBJECT ? yield* this.whole(() => scanner.key()) : '');
      yield* this.peek();
    } while (scanner.continues(close));
  }

  private *skip(depth: number): Walk {
    const code = yield* this.peek();
    if (code === OPEN_OBJECT || code === OPEN_ARRAY) yield* this.inside(depth, () => this.skip(depth + 1));
    else yield* this.whole(() => this.scanner.skip(depth));
  }

  private *one(): Walk {
    yield* this.whole(() => this.record.read(this.scanner));
    this.take();
  }

  private *source(depth: number): Walk<string> {
    yield* this.peek();
    return yield* this.whole(() => this.scanner.source(depth));
  }

  private *element(depth: number, parent?: Parent): Walk {
    if (parent) parent.add(yield* this.source(depth));
    else yield* this.one();
  }

  private readonly adopt = (text: string, problem?: string): void => {
    this.record.read(new Scanner(text));
    this.take(problem ? { problem, text } : undefined);
  };

  /** Reads a document, or an element of an array on the way. A page must have the list, and a parent need not. */
  private *enclosing(path: string, depth: number): Walk<Place> {
    const parent = this.parentKeys.length > 0 ? new Parent(this.parentKeys, this.adopt) : undefined;
    const start = this.lacking ?? this.scanner.text.slice(this.scanner.at, this.scanner.at + 400);
    const place = yield* this.find(path, depth, parent);
    parent?.end();
    if (place !== 'absent' || !parent?.isKnown()) return place;
    this.lacking = start;
    return 'there';
  }

  /** Reads the records at `path` below here. `above` is the way here from the enclosing record. */
  private *find(path: string | undefined, depth: number, parent?: Parent, above = ''): Walk<Place> {
    const code = yield* this.peek();
    const isNested = code === OPEN_OBJECT || code === OPEN_ARRAY;
    if (path === '' && (isNested || depth === 0)) {
      this.found = true;
      if (code === OPEN_ARRAY) yield* this.inside(depth, () => this.element(depth + 1, parent));
      else yield* this.element(depth, parent);
      return 'there';
    }
    if (path === undefined && parent?.keys.includes(above)) {
      parent.note(above, yield* this.source(depth));
      return 'absent';
    }
    const leadsOn =
      path !== undefined || (code === OPEN_OBJECT && parent?.keys.some((key) => key.startsWith(`${above}.`)));
    if (!isNested || !leadsOn) {
      yield* this.skip(depth);
      return path === undefined || code === NULL ? 'absent' : 'wrong';
    }
    const places = new Set<Place>();
    const visit = (key: string): Walk<Place> =>
      code === OPEN_ARRAY
        ? this.enclosing(path ?? '', depth + 1)
        : this.find(path && restOf(path, key), depth + 1, parent, above ? `${above}.${key}` : key);
    yield* this.inside(depth, function* (key) {
      places.add(yield* visit(key));
    });
    if (places.has('wrong')) return 'wrong';
    return (code === OPEN_ARRAY ? !places.has('absent') : places.has('there')) ? 'there' : 'absent';
  }

  private *documents(path: string): Walk {
    const { scanner } = this;
    for (let code = yield* this.peek(); code !== END; code = yield* this.peek()) {
      if (code !== OPEN_OBJECT && code !== OPEN_ARRAY) throw new Broken(scanner.at, 'the end of the file');
      const start = scanner.text.slice(scanner.at, scanner.at + 400);
      if ((yield* this.enclosing(path, 0)) !== 'there') throw noRecordsAt(path, start);
    }
    if (this.lacking !== undefined && !this.found) throw noRecordsAt(path, this.lacking);
  }
}

function noRecordsAt(path: string, start: string): BadFile {
  return new BadFile(
    `The JSON has no records at json.path (${path}). It may be a server's error message: ${excerpt(start)}. Fetch it again, or change the setting.`,
  );
}

/** What is left of the path below this key, if the path goes there. A key may have points of its own. */
function restOf(path: string, key: string): string | undefined {
  return path === key || path.startsWith(`${key}.`) ? path.slice(key.length + 1) : undefined;
}
