import { codeOf, lex } from './syntax/lexer.ts';

/** The name under which a transform sees the file's rows. */
export const STAGE_NAME = '_STAGE';

const PLACEHOLDER = /\{\{\s*stage\s*\}\}/gi;

/** The SQL without the semicolon and comments at its end. */
export function withoutEnding(sql: string): string {
  return sql.slice(0, codeOf(sql).replace(/[;\s]+$/, '').length);
}

export function selectMistake(sql: string): string | undefined {
  const words = [...lex(withoutEnding(sql))]
    .filter(({ kind }) => kind !== 'comment')
    .map(({ text }) => text.toUpperCase());
  const isOneSelect = ['SELECT', 'WITH'].includes(words.find((word) => word !== '(') ?? '') && !words.includes(';');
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
