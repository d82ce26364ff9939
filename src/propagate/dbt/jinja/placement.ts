import { codeOf } from '../../../sql/syntax/lexer.ts';

// What a tag can be is told by where it stands.

export type Place = 'text' | 'name' | 'table' | 'value' | 'clause';

const BEFORE_VALUE =
  /(?:[-+/%=<>|]|(?<!\bselect|\bdistinct|[,.]|\s)\s*\*|\b(?:case|when|then|else|like|ilike|in|between|interval|limit|top|where|and|or|not|on|by|having|qualify))\s*$/i;
const AFTER_VALUE = /^\s*(?:[-+*/%=<>|:]|!=|(?:as|is|in|over)\b)/i;
const BARE_ALIAS = /^[ \t]+(?!from\b)\w+\s*(,|from\b)/i;
const BESIDE_STAR = /\bselect\s+(\w+\.)?\*\s*,((?!\b(from|select)\b).)*$/is;
const ONE_VALUE = /surrogate_key|^dbt\.|^dbt_date\.|\.safe_\w+$|current_timestamp/;
const FILTERS = /limit|filter|incremental|where|sample/i;

function isArgument(before: string): boolean {
  let code = before;
  while (/\([^()]*\)/.test(code)) code = code.replace(/\([^()]*\)/g, ' x ');
  const [, star, callee = 'from', inside = ''] = /(\*\s*)?\b(\w+)\s*\(([^(]*)$/.exec(code) ?? [];
  const opensList = star && /^(exclude|except|replace|rename)$/i.test(callee);
  return !opensList && !/^(from|join|as|exists|using|all|union)$/i.test(callee) && !/^\s*(select|with)\b/i.test(inside);
}

/** Whether the text ends inside a string, a quoted name or a comment. */
function endsInText(sql: string): boolean {
  return !codeOf(`${sql}§'"*/`).includes('§', sql.length);
}

/** Whether a macro of this name is known to give one value for each row. */
export function isOneValue(macro: string): boolean {
  return ONE_VALUE.test(macro) && !/any_value|listagg|bool_or/.test(macro);
}

/** What a tag between this SQL and this text must be. Nothing, if it could be a list of columns or a grouping. */
export function placeOf(sql: string, after: string, macro = ''): Place | undefined {
  if (endsInText(sql)) return 'text';
  const before = codeOf(sql);
  const tail = before.trimEnd().slice(-80);
  if (/[\w.]$/.test(before) || /^[\w.]/.test(after) || /(\bas|::)$/i.test(tail)) return 'name';
  if (/\b(from|join)$/i.test(tail) && !isArgument(before)) return 'table';
  const startsItem = /(,|\bselect|\bdistinct)$/i.test(tail);
  // Beside a star, it does not matter how many columns a macro makes.
  if (startsItem && BESIDE_STAR.test(before) && /^\s*(,|from\b)/i.test(after)) return 'value';
  if (BEFORE_VALUE.test(tail) || (startsItem && (BARE_ALIAS.test(after) || isOneValue(macro)))) return 'value';
  if ((AFTER_VALUE.test(after) && !/^\s*(--|\/[*/])/.test(after)) || isArgument(before)) return 'value';
  return FILTERS.test(macro) && /[\w)?]$/.test(tail) && !startsItem ? 'clause' : undefined;
}
