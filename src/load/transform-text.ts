import { codeOf } from '../sql/tokens.ts';

/** The name under which a transform sees the file's rows. */
export const STAGE_NAME = '_STAGE';

const PLACEHOLDER = /\{\{\s*stage\s*\}\}/gi;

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

const KEYWORDS = /^(where|join|inner|left|right|full|cross|asof|order|qualify|limit|having|sample|tablesample)$/i;

/** What a SELECT whose FROM clause starts this code calls the stage, followed by a dot, or ''. */
function stagePrefix(from: string): string {
  const found = from.match(new RegExp(`^from\\s+${STAGE_NAME}\\b(?:\\s+as\\b)?\\s*(\\w+|\\?)?`, 'i'));
  if (!found || found[1] === '?') return '';
  return `${found[1] && !KEYWORDS.test(found[1]) ? found[1] : STAGE_NAME}.`;
}

/**
 * The SELECT with one of the stage's columns carried to its output, through any CTEs and derived tables on the way.
 * The result need not compile.
 */
export function withColumn(select: string, column: string): string {
  const code = codeOf(select);
  // For each open bracket, where the list of a SELECT that passes rows on starts.
  const lists: (number | undefined)[] = [undefined];
  const carriers = new Set<string>([STAGE_NAME]);
  let result = '';
  let copied = 0;
  for (const { 0: token, index } of code.matchAll(/[()]|\b(select|from)\b/gi)) {
    const before = code.slice(0, index);
    const start = lists.at(-1);
    if (token === '(') lists.push(undefined);
    else if (token === ')') lists.pop();
    else if (/select/i.test(token)) {
      if (lists.length === 1 || /\b(as|from)\s*\(\s*$/i.test(before)) lists[lists.length - 1] = index;
    } else if (start !== undefined) {
      lists[lists.length - 1] = undefined;
      const source = code.slice(index).match(/^from\s*(\w+|\()/i)?.[1] ?? '';
      if (source !== '(' && !carriers.has(source.toUpperCase())) continue;
      const cte = code.slice(0, start).match(/(\w+)\s+as\s*\(\s*$/i)?.[1];
      if (cte) carriers.add(cte.toUpperCase());
      const list = code.slice(start, index);
      if (new RegExp(`(select|[,.])\\s*\\*|\\b${column}\\b`, 'i').test(list)) continue;
      result += `${select.slice(copied, index)}, ${stagePrefix(code.slice(index))}${column} `;
      copied = index;
    }
  }
  return result + select.slice(copied);
}

/** Whether the SELECT filters, joins or groups on a column, so that without its values other rows come out. */
export function steersBy(select: string, column: string): boolean {
  const code = codeOf(select);
  const steering: boolean[] = [false];
  for (const { 0: token, index } of code.matchAll(/[()]|[\p{L}\p{N}_$]+|\?+/gu)) {
    const word = token.startsWith('?') ? select.slice(index, index + token.length) : token.toUpperCase();
    if (token === '(') steering.push(steering.at(-1) ?? false);
    else if (token === ')') steering.pop();
    else if (/^(WHERE|ON|USING|GROUP|HAVING|QUALIFY)$/.test(word)) steering[steering.length - 1] = true;
    else if (/^(SELECT|JOIN|ORDER)$/.test(word)) steering[steering.length - 1] = steering.at(-2) ?? false;
    else if (steering.at(-1) && (word === column || word === `"${column}"`)) return true;
  }
  return false;
}
