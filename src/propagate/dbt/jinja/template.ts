import { shorten } from '../../../model/text.ts';
import { type Span, Unreadable } from '../../../sql/syntax/tokens.ts';

/** A piece of a Jinja template. `code` is what stands inside a tag, after a statement's first word. */
export type Part = Span &
  (
    | { kind: 'text' | 'comment' }
    | { kind: 'output'; code: string }
    /** `body` is what a block other than `if` holds. */
    | { kind: 'statement'; word: string; code: string; body?: Part[] }
    | { kind: 'if'; branches: { condition?: string; parts: Part[] }[] }
  );

export interface Template {
  text: string;
  parts: Part[];
}

/** Jinja that could become anything, so that no edit around it can be proven. */
export class Unmaskable extends Unreadable {
  constructor(tag: string) {
    super(`its Jinja cannot be edited safely (${shorten(tag.replace(/\s+/g, ' '), 80)})`);
  }
}

const IN_TAG = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|%\}|[{}]/gs;
const BLOCKS = ['for', 'call', 'macro', 'filter', 'raw', 'with'];

function endOfTag(text: string, start: number): number {
  if (text[start + 1] === '#') return text.indexOf('#}', start) + 2;
  let depth = 0;
  IN_TAG.lastIndex = start + 2;
  for (let found = IN_TAG.exec(text); found; found = IN_TAG.exec(text)) {
    if (found[0] === '%}' || (found[0] === '}' && depth-- === 0)) return found.index + 2;
    if (found[0] === '{') depth++;
  }
  return 0;
}

/** The tags and the text between them, without the white space that `{%-` and `-%}` take away. */
function flatParts(text: string): Part[] {
  const parts: Part[] = [];
  const opening = /\{[{%#]/g;
  let at = 0;
  for (let found = opening.exec(text); found; found = opening.exec(text)) {
    const [start, end] = [found.index, endOfTag(text, found.index)];
    if (end <= start + 2) throw new Unmaskable(text.slice(start));
    const [tag, isOutput] = [text.slice(start, end), found[0] === '{{'];
    const before = text.slice(at, start);
    parts.push({ kind: 'text', start: at, end: at + (tag[2] === '-' && !isOutput ? before.trimEnd() : before).length });
    const code = tag
      .slice(2, -2)
      .replace(/^[-+]|[-+]$/g, '')
      .trim();
    const [word = ''] = /^\w*/.exec(code) ?? [];
    if (found[0] === '{#') parts.push({ kind: 'comment', start, end });
    else if (isOutput) parts.push({ kind: 'output', code, start, end });
    else parts.push({ kind: 'statement', word, code: code.slice(word.length).trim(), start, end });
    at = tag.at(-3) === '-' && !isOutput ? text.length - text.slice(end).trimStart().length : end;
    opening.lastIndex = at;
  }
  return [...parts, { kind: 'text', start: at, end: text.length }];
}

/** Throws `Unmaskable`. */
export function parseTemplate(text: string): Template {
  const flat = flatParts(text).reverse();
  type Statement = Part & { kind: 'statement' };
  function until(opener: Statement | undefined, ...words: string[]): { parts: Part[]; closer?: Statement } {
    const parts: Part[] = [];
    for (let part = flat.pop(); part; part = flat.pop()) {
      if (part.kind === 'statement' && words.includes(part.word)) return { parts, closer: part };
      parts.push(part.kind === 'statement' ? nested(part) : part);
    }
    if (opener) throw new Unmaskable(text.slice(opener.start, opener.end));
    return { parts };
  }
  function nested(opener: Statement): Part {
    const { word, code, start } = opener;
    if (BLOCKS.includes(word) || (word === 'set' && !code.includes('='))) {
      const { parts, closer = opener } = until(opener, `end${word}`);
      return { ...opener, body: parts, end: closer.end };
    }
    if (word !== 'if') return opener;
    const branches = [];
    let head = opener;
    while (head.word !== 'endif') {
      const { parts, closer = head } = until(head, 'elif', 'else', 'endif');
      branches.push({ condition: head.word === 'else' ? undefined : head.code, parts });
      head = closer;
    }
    return { kind: 'if', branches, start, end: head.end };
  }
  return { text, parts: until(undefined).parts };
}
