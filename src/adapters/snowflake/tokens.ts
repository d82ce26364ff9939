import { lex } from '../../sql/syntax/lexer.ts';

export interface Token {
  text: string;
  start: number;
  end: number;
  /** How many parentheses are open around it. A parenthesis counts as outside its own pair. */
  depth: number;
}

/** Snowflake SQL as words, quoted text and signs, without its comments. */
export function tokensOf(sql: string): Token[] {
  const tokens: Token[] = [];
  let depth = 0;
  for (const { kind, text, start, end } of lex(sql)) {
    if (kind === 'comment') continue;
    if (text === ')') depth--;
    tokens.push({ text, start, end, depth });
    if (text === '(') depth++;
  }
  return tokens;
}

/** The tokens in upper case with single spaces, and quoted text as `?`, for matching keywords. */
export function outline(tokens: Token[]): string {
  return tokens.map(({ text }) => (/^('|"|\$\$)/.test(text) ? '?' : text.toUpperCase())).join(' ');
}

export function splitAt(tokens: Token[], separator: string, depth: number): Token[][] {
  const groups: Token[][] = [[]];
  for (const token of tokens) {
    if (token.text === separator && token.depth === depth) groups.push([]);
    else groups.at(-1)?.push(token);
  }
  return groups.filter((group) => group.length > 0);
}

export function textOf(sql: string, tokens: Token[]): string {
  return sql.slice(tokens[0]?.start ?? 0, tokens.at(-1)?.end ?? 0);
}

const OPENS_BLOCK = /^(CREATE .* AS )?(DECLARE |BEGIN (?!TRANSACTION\b|WORK\b|NAME\b))/;

/** A Scripting block that is not in quotes has semicolons of its own, so it takes the rest of the script. */
export function statementsOf(script: string): string[] {
  const groups = splitAt(tokensOf(script), ';', 0);
  const block = groups.findIndex((group) => OPENS_BLOCK.test(outline(group)));
  if (block < 0) return groups.map((group) => textOf(script, group));
  return [...groups.slice(0, block).map((group) => textOf(script, group)), script.slice(groups[block]?.[0]?.start)];
}
