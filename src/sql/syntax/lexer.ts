/** A piece of Snowflake SQL. Every reader of SQL starts from these, so all agree on where strings and comments end. */
export interface Lexeme {
  /** `position` is `$1` and `variable` is `$name`. `unclosed` is the opening of a quote or comment that never ends. */
  kind: 'comment' | 'string' | 'quoted' | 'position' | 'variable' | 'number' | 'word' | 'unclosed' | 'symbol';
  text: string;
  start: number;
  end: number;
}

export const LINE_COMMENT = /(?:--|\/\/)[^\r\n]*/;
export const COMMENT = new RegExp(`${LINE_COMMENT.source}|/\\*[\\s\\S]*?\\*/`);

/** The first that matches wins. None has a capturing group. */
const PATTERNS: [Lexeme['kind'], RegExp][] = [
  ['comment', COMMENT],
  ['string', /'[^'\\]*(?:(?:''|\\[\s\S])[^'\\]*)*'|\$\$[\s\S]*?\$\$/],
  ['quoted', /"[^"]*(?:""[^"]*)*"/],
  ['position', /\$\d+/],
  ['variable', /\$\w+/],
  ['number', /(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?/],
  ['word', /[\p{L}_][\p{L}\p{N}_$]*/u],
  ['unclosed', /['"]|\/\*|\$\$/],
  ['symbol', /::|=>|->>|->|<=|>=|<>|!=|\|\||\S/],
];
const LEXEME = new RegExp(PATTERNS.map(([, { source }]) => `(${source})`).join('|'), 'gu');

/** All of the text but its white space. It never throws: each reader says in its own way what is wrong. */
export function* lex(sql: string): Generator<Lexeme> {
  for (const match of sql.matchAll(LEXEME)) {
    const [text] = match;
    const [kind = 'symbol'] = PATTERNS[match.indexOf(text, 1) - 1] ?? [];
    yield { kind, text, start: match.index, end: match.index + text.length };
  }
}

const ESCAPE = /''|\\(?:([0-3][0-7]{2})|x([\da-fA-F]{2})|u([\da-fA-F]{4})|([\s\S]))/g;
const CONTROLS: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', 0: '\0' };

/** What a string or a quoted name stands for. */
export function unquoted(text: string): string {
  if (text.startsWith('$$')) return text.slice(2, -2);
  if (text.startsWith('"')) return text.slice(1, -1).replaceAll('""', '"');
  return text.slice(1, -1).replace(ESCAPE, (_, octal?: string, hex?: string, unicode?: string, other?: string) => {
    if (octal) return String.fromCharCode(Number.parseInt(octal, 8));
    if (hex ?? unicode) return String.fromCharCode(Number.parseInt(hex ?? unicode ?? '', 16));
    return other === undefined ? "'" : (CONTROLS[other] ?? other);
  });
}

const FILLERS: Partial<Record<Lexeme['kind'], string>> = { comment: ' ', string: '?', quoted: '?' };

/** The SQL with its comments, strings and quoted names blanked, so that offsets still hold. */
export function codeOf(sql: string): string {
  let code = '';
  for (const { kind, text, start } of lex(sql))
    code += sql.slice(code.length, start) + (FILLERS[kind]?.repeat(text.length) ?? text);
  return code + sql.slice(code.length);
}
