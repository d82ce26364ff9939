import { SqlError } from '../../../../model/errors.ts';
import { lex, unquoted } from '../../../../sql/syntax/lexer.ts';

export interface Token {
  kind: 'word' | 'quoted' | 'string' | 'number' | 'symbol' | 'end';
  /** A word in upper case; a string or quoted name without its quotes and escapes. */
  value: string;
  start: number;
  end: number;
}

export function lineAt(source: string, offset: number): number {
  return source.slice(0, offset).split('\n').length;
}

export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  for (const { kind, text, start, end } of lex(source)) {
    const push = (as: Token['kind'], value: string): void => void tokens.push({ kind: as, value, start, end });
    if (kind === 'unclosed')
      throw new SqlError(`Syntax error: the ${text} on line ${lineAt(source, start)} is never closed.`);
    if (kind === 'string' || kind === 'quoted') push(kind, unquoted(text));
    else if (kind === 'number' || kind === 'symbol') push(kind, text);
    else if (kind === 'comment') continue;
    else if (/^[\w$]+$/.test(text)) push('word', text.toUpperCase());
    else throw new SqlError(`Syntax error: the name ${text} on line ${lineAt(source, start)} needs double quotes.`);
  }
  return tokens;
}

export function statementsOf(script: string): Token[][] {
  const statements: Token[][] = [[]];
  for (const token of tokenize(script)) {
    if (token.kind === 'symbol' && token.value === ';') statements.push([]);
    else statements.at(-1)?.push(token);
  }
  return statements.filter((tokens) => tokens.length > 0);
}
