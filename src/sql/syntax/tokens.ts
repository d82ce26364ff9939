import { DriftlineError } from '../../model/errors.ts';
import { type Lexeme, lex, unquoted } from './lexer.ts';

/** SQL whose shape Driftline cannot follow, so that nothing can be proven about it. */
export class Unreadable extends DriftlineError {
  override name = 'Unreadable';
}

export interface Span {
  start: number;
  end: number;
}

export interface Token extends Lexeme {
  /** What a keyword or symbol is matched by. Empty where the token cannot be one. */
  key: string;
  /** An identifier as Snowflake stores it. */
  name?: string;
  isPlaceholder?: boolean;
}

/** Brackets and what is between them. */
export interface Group extends Span {
  kind: 'group';
  key: string;
  nodes: Node[];
  name?: undefined;
}

export type Node = Token | Group;

export const CLOSER: Record<string, string> = { '(': ')', '[': ']', '{': '}' };
const MAX_NESTING = 200;
/** Follows a NULL that stands for a column until its branch's table has it. It tells that NULL from a person's. */
export const PLACEHOLDER = '/* not in this source yet */';

function tokenOf(sql: string, { kind, text, start, end }: Lexeme, before: Node[]): Token {
  const token: Token = { kind, text, key: '', start, end };
  if (kind === 'symbol') return { ...token, key: text };
  if (kind === 'quoted') return { ...token, name: unquoted(text) };
  if (kind !== 'word') return token;
  const mark = before.at(-1)?.key;
  const isMember = mark === '.' || (mark === ':' && before.at(-2)?.kind !== 'string');
  const name = text.toUpperCase();
  const isPlaceholder = name === 'NULL' && sql.startsWith(` ${PLACEHOLDER}`, token.end);
  return { ...token, name, key: isMember ? '' : name, isPlaceholder };
}

/** Snowflake SQL as tokens, nested by their brackets. Only spaces and comments are left out. */
export function tokenize(sql: string): Node[] {
  const root: Node[] = [];
  const open: Group[] = [];
  for (const lexeme of lex(sql)) {
    if (lexeme.kind === 'comment') continue;
    if (lexeme.kind === 'unclosed') throw new Unreadable(`a ${lexeme.text} is never closed`);
    const nodes = open.at(-1)?.nodes ?? root;
    const token = tokenOf(sql, lexeme, nodes);
    if (Object.hasOwn(CLOSER, token.key)) {
      const group: Group = { kind: 'group', key: token.key, nodes: [], start: token.start, end: token.end };
      nodes.push(group);
      if (open.push(group) > MAX_NESTING) throw new Unreadable(`brackets nest more than ${MAX_NESTING} deep`);
    } else if (Object.values(CLOSER).includes(token.key)) {
      const group = open.pop();
      if (!group || CLOSER[group.key] !== token.key) throw new Unreadable(`a ${token.key} closes nothing`);
      group.end = token.end;
    } else nodes.push(token);
  }
  if (open.length > 0) throw new Unreadable('a bracket is never closed');
  return root;
}

export function spanOf(nodes: Span[]): Span {
  return { start: nodes[0]?.start ?? 0, end: nodes.at(-1)?.end ?? 0 };
}

/** What is inside, if the node is a pair of round brackets. */
export function inside(node: Node | undefined): Node[] | undefined {
  return node?.kind === 'group' && node.key === '(' ? node.nodes : undefined;
}

/** The runs between commas. A trailing comma is allowed. */
export function commaList(nodes: Node[]): Node[][] {
  const runs: Node[][] = [[]];
  for (const node of nodes) {
    if (node.key === ',') runs.push([]);
    else runs.at(-1)?.push(node);
  }
  if (runs.at(-1)?.length === 0) runs.pop();
  if (runs.some((run) => run.length === 0)) throw new Unreadable('a list has an empty entry');
  return runs;
}

/** Tokens in one spelling: the same for two texts that differ only in layout, comments and the case of words. */
export function normalForm(nodes: Node[]): string {
  return nodes
    .map((node) => {
      if (node.kind === 'group') return `${node.key}${normalForm(node.nodes)}${CLOSER[node.key]}`;
      // A word that has no key may be a step of a JSON path, where case matters.
      return node.key || node.text;
    })
    .join(' ');
}

/** Reads a run of nodes from left to right. */
export class Cursor {
  readonly nodes: Node[];
  at: number;

  constructor(nodes: Node[], at = 0) {
    this.nodes = nodes;
    this.at = at;
  }

  get done(): boolean {
    return this.at >= this.nodes.length;
  }

  /** Where the last node taken ends. */
  get end(): number {
    return this.nodes[this.at - 1]?.end ?? 0;
  }

  peek(ahead = 0): Node | undefined {
    return this.nodes[this.at + ahead];
  }

  sees(...keys: string[]): boolean {
    return keys.every((key, ahead) => this.peek(ahead)?.key === key);
  }

  take(...keys: string[]): boolean {
    const seen = this.sees(...keys);
    if (seen) this.at += keys.length;
    return seen;
  }

  next(): Node {
    return this.nodes[this.at++] ?? this.fail('more');
  }

  until(stops: () => boolean): Node[] {
    const from = this.at;
    while (!this.done && !stops()) this.at++;
    return this.nodes.slice(from, this.at);
  }

  identifier(): Token & { name: string } {
    if (this.peek()?.name === undefined) this.fail('a name');
    return this.next() as Token & { name: string };
  }

  /** `a.b.c`. The schema of `a..c` is PUBLIC. */
  path(): string[] {
    const parts = [this.identifier().name];
    while (this.sees('.') && (this.peek(1)?.name !== undefined || this.peek(1)?.key === '.')) {
      this.at++;
      parts.push(this.sees('.') ? 'PUBLIC' : this.identifier().name);
    }
    return parts;
  }

  brackets(): Group {
    if (!this.sees('(')) this.fail('(');
    return this.next() as Group;
  }

  fail(expected: string): never {
    const found = this.peek();
    const shown = found ? normalForm([found]).slice(0, 40) : 'the end';
    throw new Unreadable(`expected ${expected}, but found ${shown}`);
  }
}
