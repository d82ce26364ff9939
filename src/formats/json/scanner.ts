// JSON.parse rounds long numbers, and the streaming parsers make an object of every token, which is several times slower.
import { MAX_DEPTH, tooDeep } from '../limits.ts';

export const QUOTE = 0x22;
export const COMMA = 0x2c;
const COLON = 0x3a;
export const OPEN_ARRAY = 0x5b;
export const CLOSE_ARRAY = 0x5d;
export const OPEN_OBJECT = 0x7b;
export const CLOSE_OBJECT = 0x7d;
export const END = -1;
const BACKSLASH = 0x5c;

/** Python writes the last three, though JSON has no such numbers. */
const WORDS = ['null', 'true', 'false', 'NaN', 'Infinity', '-Infinity'];
export const LONGEST_WORD = 9;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?/y;
const STRING_OR_SPACE = /("[^"\\]*(?:\\.[^"\\]*)*")|\s+/g;

/** The text is not JSON at `at`. It is no Error, since a file may have a million and a trace is slow to take. */
export class Broken {
  constructor(
    readonly at: number,
    readonly expected: string,
  ) {}
}

/** Reads the values of a JSON text, one token at a time. */
export class Scanner {
  at = 0;
  private spaced = false;

  constructor(public text = '') {}

  /** The next character's code, past any white space. */
  peek(): number {
    for (const { text } = this; this.at < text.length; this.at++) {
      const code = text.charCodeAt(this.at);
      // A byte-order mark counts, since files get joined.
      if (code !== 0x20 && code !== 0x0a && code !== 0x0d && code !== 0x09 && code !== 0xfeff) return code;
      this.spaced = true;
    }
    return END;
  }

  /** Passes the next character if it is this one. */
  takes(code: number): boolean {
    if (this.peek() !== code) return false;
    this.at++;
    return true;
  }

  /** After a member or an element: whether another follows. */
  continues(close: number): boolean {
    if (this.takes(COMMA)) return true;
    if (this.takes(close)) return false;
    throw new Broken(this.at, `a comma or ${String.fromCharCode(close)}`);
  }

  /** A member's name, and its colon. */
  key(): string {
    if (this.peek() !== QUOTE) throw new Broken(this.at, 'a key in quotes');
    const key = this.string();
    if (!this.takes(COLON)) throw new Broken(this.at, 'a colon');
    return key;
  }

  string(): string {
    const { text, at: start } = this;
    let escaped = false;
    for (let at = start + 1; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === QUOTE) {
        this.at = at + 1;
        return escaped ? this.unescape(start) : text.slice(start + 1, at);
      }
      if (code < 0x20) throw new Broken(at, 'a closing quote');
      if (code === BACKSLASH) {
        escaped = true;
        at++;
      }
    }
    throw new Broken(text.length, 'a closing quote');
  }

  private unescape(start: number): string {
    try {
      return JSON.parse(this.text.slice(start, this.at)) as string;
    } catch {
      throw new Broken(start, 'a string with valid escapes');
    }
  }

  /** A number or a word, as it is written. */
  literal(): string {
    const { text, at } = this;
    NUMBER.lastIndex = at;
    const found = NUMBER.test(text) ? text.slice(at, NUMBER.lastIndex) : WORDS.find((one) => text.startsWith(one, at));
    if (!found) throw new Broken(at, 'a value');
    this.at += found.length;
    return found;
  }

  /** Checks a value and passes it. `depth` is the number of objects and arrays around it. */
  skip(depth: number): void {
    const code = this.peek();
    if (code === QUOTE) this.string();
    else if (code !== OPEN_OBJECT && code !== OPEN_ARRAY) this.literal();
    else {
      if (depth >= MAX_DEPTH) throw tooDeep();
      const close = code === OPEN_OBJECT ? CLOSE_OBJECT : CLOSE_ARRAY;
      this.at++;
      if (this.takes(close)) return;
      do {
        if (code === OPEN_OBJECT) this.key();
        this.skip(depth + 1);
      } while (this.continues(close));
    }
  }

  /** A value's own text, without the white space between its tokens. */
  source(depth: number): string {
    const start = this.at;
    this.spaced = false;
    this.skip(depth);
    const text = this.text.slice(start, this.at);
    return this.spaced ? text.replace(STRING_OR_SPACE, '$1') : text;
  }
}
