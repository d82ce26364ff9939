import { SqlError } from '../../../errors.ts';

export interface Token {
  kind: 'word' | 'quoted' | 'string' | 'number' | 'symbol' | 'end';
  /** A word in upper case; a string or quoted name without its quotes and escapes. */
  value: string;
  start: number;
  end: number;
}

const PATTERNS = [
  /(?<blank>\s+|--[^\n]*|\/\/[^\n]*|\/\*[\s\S]*?\*\/)/,
  /\$\$(?<raw>[\s\S]*?)\$\$/,
  /'(?<string>[^'\\]*(?:(?:''|\\[\s\S])[^'\\]*)*)'/,
  /"(?<quoted>[^"]*(?:""[^"]*)*)"/,
  /(?<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)/,
  /(?<word>[A-Za-z_][\w$]*|\$\w+)/,
  /(?<open>'|"|\/\*|\$\$)/,
  /(?<symbol>::|\|\||<=|>=|<>|!=|=>|->|[\s\S])/,
];
const TOKEN = new RegExp(PATTERNS.map(({ source }) => source).join('|'), 'g');
const ESCAPE = /''|\\(?:([0-3][0-7]{2})|x([\da-fA-F]{2})|u([\da-fA-F]{4})|([\s\S]))/g;
const CONTROLS: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', 0: '\0' };

function unescaped(body: string): string {
  return body.replace(ESCAPE, (_, octal?: string, hex?: string, unicode?: string, other?: string) => {
    if (octal) return String.fromCharCode(Number.parseInt(octal, 8));
    if (hex ?? unicode) return String.fromCharCode(Number.parseInt(hex ?? unicode ?? '', 16));
    return other === undefined ? "'" : (CONTROLS[other] ?? other);
  });
}

export function lineAt(source: string, offset: number): number {
  return source.slice(0, offset).split('\n').length;
}

export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  for (const match of source.matchAll(TOKEN)) {
    const { raw, string, quoted, number, word, open, symbol } = match.groups ?? {};
    const push = (kind: Token['kind'], value: string): void => {
      tokens.push({ kind, value, start: match.index, end: match.index + match[0].length });
    };
    if (open) throw new SqlError(`Syntax error: the ${open} on line ${lineAt(source, match.index)} is never closed.`);
    if (raw !== undefined) push('string', raw);
    else if (string !== undefined) push('string', unescaped(string));
    else if (quoted !== undefined) push('quoted', quoted.replaceAll('""', '"'));
    else if (number) push('number', number);
    else if (word) push('word', word.toUpperCase());
    else if (symbol) push('symbol', symbol);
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
