import { SqlError } from '../../../../model/errors.ts';
import { COMMENT } from '../../../../sql/syntax/lexer.ts';
import { lineAt, type Token, tokenize } from './tokens.ts';

export const wordSet = (words: string): Set<string> => new Set(words.trim().split(/\s+/));

const RESERVED = wordSet(`ALL ALTER AND ANY AS BETWEEN BY CHECK COLUMN CONNECT CREATE CURRENT DELETE DISTINCT DROP ELSE
  EXISTS FOLLOWING FOR FROM GRANT GROUP HAVING ILIKE IN INCREMENT INSERT INTERSECT INTO IS LIKE MINUS NOT NULL OF ON OR
  ORDER QUALIFY REGEXP REVOKE RLIKE ROW ROWS SAMPLE SELECT SET SOME START TABLE TABLESAMPLE THEN TO TRIGGER UNION
  UNIQUE UPDATE VALUES WHENEVER WHERE WITH`);
/** Words that may name a column, yet begin a clause where an alias could stand. */
const CLAUSES = wordSet(`EXCEPT JOIN INNER LEFT RIGHT FULL CROSS NATURAL USING LATERAL WHEN`);

export const isReserved = (word: string): boolean => RESERVED.has(word);

export function unsupported(what: string, fix = ''): never {
  throw new SqlError(`${what} is not supported on the laptop.${fix && ` ${fix}`}`);
}

export function refuse(message: string): never {
  throw new SqlError(message);
}

/** A position in one statement's tokens. A phrase is words or symbols with spaces between: `ORDER BY`. */
export class Cursor {
  readonly #source: string;
  readonly #tokens: Token[];
  position = 0;
  /** Every name that was read as a relation, so that they can be looked up before the statement is compiled. */
  readonly relations: string[][] = [];
  /** Whether the statement calls GET_DDL, which may ask for any object. */
  describes = false;

  constructor(source: string, tokens: Token[]) {
    this.#source = source;
    this.#tokens = tokens;
  }

  peek(ahead = 0): Token {
    const end = this.#tokens.at(-1)?.end ?? 0;
    return this.#tokens[this.position + ahead] ?? { kind: 'end', value: '', start: end, end };
  }

  next(): Token {
    const token = this.peek();
    if (token.kind === 'end') this.fail();
    this.position++;
    return token;
  }

  get done(): boolean {
    return this.position >= this.#tokens.length;
  }

  is(phrase: string, ahead = 0): boolean {
    // Most phrases that are tried are not there, and splitting each one is slow.
    if (!phrase.startsWith(this.peek(ahead).value)) return false;
    return phrase.split(' ').every((part, i) => {
      const { kind, value } = this.peek(ahead + i);
      return value === part && (kind === 'word' || kind === 'symbol');
    });
  }

  /** Moves past the first of the phrases that comes next, and returns it. */
  take<T extends string>(...phrases: T[]): T | undefined {
    const phrase = phrases.find((candidate) => this.is(candidate));
    if (phrase) this.position += phrase.split(' ').length;
    return phrase;
  }

  expect<T extends string>(...phrases: T[]): T {
    return this.take(...phrases) ?? this.fail(phrases.join(' or '));
  }

  finish(): void {
    if (!this.done) this.fail();
  }

  fail(expected?: string): never {
    const { kind, start, end } = this.peek();
    const hint = expected ? `; expected ${expected}` : '';
    if (kind === 'end') refuse(`Syntax error: the statement ends too early${hint}.`);
    const near = this.#source.slice(this.#tokens[Math.max(0, this.position - 2)]?.start, this.peek(2).end);
    const shown = (text: string): string => text.replace(/\s+/g, ' ').slice(0, 80);
    const place = `on line ${lineAt(this.#source, start)}, in "${shown(near)}"`;
    refuse(`Syntax error, or not supported on the laptop: ${shown(this.#source.slice(start, end))} ${place}${hint}.`);
  }

  atIdentifier(ahead = 0): boolean {
    const { kind, value } = this.peek(ahead);
    return kind === 'quoted' || (kind === 'word' && !RESERVED.has(value));
  }

  identifier(): string {
    return this.atIdentifier() ? this.next().value : this.fail('a name');
  }

  /** The parts of a dotted name. `db..t` means the schema PUBLIC. */
  name(): string[] {
    if (this.take('IDENTIFIER (')) {
      const text = this.peek().kind === 'string' ? this.string() : unsupported('IDENTIFIER() of anything but a string');
      this.expect(')');
      const inner = new Cursor(text, tokenize(text));
      const parts = inner.name();
      inner.finish();
      return parts;
    }
    const parts = [this.identifier()];
    while (this.is('.') && !this.is('*', 1)) {
      this.next();
      if (this.is('.')) parts.push('PUBLIC');
      else parts.push(this.peek().kind === 'word' ? this.next().value : this.identifier());
    }
    return parts;
  }

  alias(): string | undefined {
    if (this.take('AS')) return this.identifier();
    const { kind, value } = this.peek();
    const counts = this.peek(1).kind === 'number' || this.peek(1).kind === 'string' || this.is('NULL', 1);
    const clause =
      CLAUSES.has(value) ||
      (['LIMIT', 'OFFSET', 'FETCH'].includes(value) && (counts || this.is('FIRST', 1) || this.is('NEXT', 1))) ||
      (['PIVOT', 'UNPIVOT', 'MATCH_CONDITION', 'MATCH_RECOGNIZE'].includes(value) && this.is('(', 1)) ||
      ['ASOF JOIN', 'UNPIVOT INCLUDE', 'UNPIVOT EXCLUDE'].some((phrase) => this.is(phrase));
    return this.atIdentifier() && !(kind === 'word' && clause) ? this.identifier() : undefined;
  }

  string(): string {
    return this.peek().kind === 'string' ? this.next().value : this.fail('a string');
  }

  integer(): number {
    const sign = this.take('-') ? -1 : 1;
    const { kind, value } = this.peek();
    return kind === 'number' && /^\d+$/.test(value) ? sign * Number(this.next().value) : this.fail('a whole number');
  }

  list<T>(item: () => T): T[] {
    const items = [item()];
    while (this.take(',')) items.push(item());
    return items;
  }

  parenthesized<T>(inner: () => T): T {
    this.expect('(');
    const result = inner();
    this.expect(')');
    return result;
  }

  identifiers(): string[] {
    return this.parenthesized(() => this.list(() => this.identifier()));
  }

  /** Moves past one token or one bracketed group, and returns its text. */
  skip(): string {
    const from = this.position;
    if (this.take('(')) while (!this.take(')')) this.skip();
    else this.next();
    return this.textFrom(from);
  }

  /** The source from an earlier position up to here. */
  textFrom(position: number): string {
    return this.#source.slice(this.#tokens[position]?.start, this.#tokens[this.position - 1]?.end);
  }

  /** The source from an earlier position to the statement's end, with any comments that close it. */
  restFrom(position: number): string {
    const blanks = new RegExp(`(?:\\s+|${COMMENT.source})*`, 'y');
    blanks.lastIndex = this.#tokens.at(-1)?.end ?? 0;
    blanks.exec(this.#source);
    return this.#source.slice(this.#tokens[position]?.start, blanks.lastIndex).trimEnd();
  }

  /** Whether a query begins here, inside any number of brackets. */
  atQuery(): boolean {
    let ahead = 0;
    while (this.is('(', ahead)) ahead++;
    return this.is('SELECT', ahead) || this.is('WITH', ahead);
  }

  /** Whether the bracket here holds a query, as opposed to an expression or a join that starts with one. */
  atSubquery(): boolean {
    if (!this.is('(') || !this.atQuery()) return false;
    if (!this.is('(', 1)) return true;
    const from = this.position++;
    const inner = this.atSubquery();
    this.skip();
    const continues = [')', 'UNION', 'EXCEPT', 'MINUS', 'INTERSECT', 'ORDER', 'LIMIT'].some((word) => this.is(word));
    this.position = from;
    return inner && continues;
  }
}
