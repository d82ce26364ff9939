/** The name under which a transform sees the file's rows. */
export const STAGE_NAME = '_STAGE';

const PLACEHOLDER = /\{\{\s*stage\s*\}\}/gi;
const NOT_CODE = /--[^\n]*|\/\/[^\n]*|\/\*[\s\S]*?\*\/|'(?:[^'\\]|\\[\s\S])*'|\$\$[\s\S]*?\$\$|"[^"]*"/g;

/** The SQL with its comments, strings and quoted names blanked, so that offsets still hold. */
export function codeOf(sql: string): string {
  return sql.replace(NOT_CODE, (text) => (/^[-/]/.test(text) ? ' ' : '?').repeat(text.length));
}

/** The SQL without the semicolon and comments at its end. */
export function withoutEnding(sql: string): string {
  return sql.slice(0, codeOf(sql).replace(/[;\s]+$/, '').length);
}

export function selectMistake(sql: string): string | undefined {
  const code = codeOf(withoutEnding(sql));
  const isOneSelect = /^[\s(]*(select|with)\b/i.test(code) && !code.includes(';');
  return isOneSelect ? undefined : 'must hold one SELECT, and nothing else.';
}

export function transformMistake(sql: string): string | undefined {
  const code = codeOf(sql);
  const mistake = selectMistake(sql);
  if (mistake) return mistake;
  if (code.search(PLACEHOLDER) < 0) return "must select from {{ stage }}, which stands for the file's rows.";
  if (code.replace(PLACEHOLDER, '').includes('{{'))
    return 'has a {{ … }} other than {{ stage }}, the only one there is.';
  return undefined;
}

/** The transform as a plain SELECT over `STAGE_NAME`. */
export function transformSelect(sql: string): string {
  return withoutEnding(sql).replace(PLACEHOLDER, STAGE_NAME);
}

/** Whether one more column in the stage could change which rows come out. */
export function regroups(select: string): boolean {
  return /\b(distinct|group|union|except|minus|intersect|pivot|unpivot|natural)\b|[(,]\s*\*\s*\)(?<!count\(\*\))/i.test(
    codeOf(select),
  );
}

/** The SELECT with a column appended to its list, or `undefined` if it has several lists. */
export function withColumn(select: string, column: string): string | undefined {
  const code = codeOf(select);
  if (code.match(/\bselect\b/gi)?.length !== 1) return undefined;
  let depth = 0;
  for (const { 0: token, index } of code.matchAll(/[()]|\bfrom\b/gi)) {
    if (token === '(') depth++;
    else if (token === ')') depth--;
    else if (depth === 0) return `${select.slice(0, index)}, ${column} ${select.slice(index)}`;
  }
  return undefined;
}
