import { shorten } from '../../model/text.ts';
import { parseCall } from '../../sql/jinja.ts';
import { Unreadable } from '../../sql/syntax/tokens.ts';
import { codeOf } from '../../sql/tokens.ts';

// Jinja is never run. Each tag gives way to plain SQL that can stand for whatever the tag could become, the SQL is
// edited, and the tags go back. A tag that could become a list of columns, a table or a clause has no such stand-in.

const TAG =
  /\{#[\s\S]*?#\}|\{\{[\s\S]*?\}\}(?!\s*\)\s*-?\}\}|\})|\{%[-+]?\s*if\b(?:(?!\{%[-+]?\s*if\b)[\s\S])*?\{%[-+]?\s*endif\s*[-+]?%\}|\{%[\s\S]*?%\}/g;
const CONFIG = /\{\{-?\s*config\s*\((?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[^"'])*?\)\s*-?\}\}/;
const SILENT = new RegExp(`^(?:\\{#|${CONFIG.source}$|\\{%[-+]?\\s*set\\s+[\\w, ]+=)`);
const BRANCH = /\{%[-+]?\s*(?:if|elif|else|endif)\b[\s\S]*?%\}/;
const OPERAND_AFTER =
  /(?:[-+/%=<>|]|(?<!\bselect|[,.]|\s)\s*\*|\b(?:when|then|else|like|ilike|in|between|interval|limit))\s*$/i;
const OPERAND_BEFORE = /^\s*(?:[-+*/%=<>|]|::|!=|(?:as|is|in)\b)/i;

export interface Masked {
  sql: string;
  /** The Jinja that the SQL does not show, and so that no proof has seen. */
  hidden: string[];
  /** Where a macro stands in `sql`. */
  macros: number[];
  /** Puts the tags back into an edit of `sql`. */
  unmask(edited: string): string;
}

function refusal(tag: string): Unreadable {
  return new Unreadable(`its Jinja cannot be edited safely (${shorten(tag.replace(/\s+/g, ' '), 80)})`);
}

/** An `if` whose branches only add conditions, as an incremental model's does. */
function onlyFilters(tag: string): boolean {
  if (!/endif\s*[-+]?%\}$/.test(tag)) return false;
  return tag.split(new RegExp(BRANCH, 'g')).every((branch) => {
    let outer = codeOf(branch.replace(/\{#[\s\S]*?#\}/g, '').replace(/\{\{[\s\S]*?\}\}/g, 'x'));
    while (/\([^()]*\)/.test(outer)) outer = outer.replace(/\([^()]*\)/g, '');
    const more = /[(),]|\{%|\b(select|group|having|order|union|except|minus|intersect)\b/i;
    return /^\s*((where|and|or)\b|$)/i.test(outer) && !more.test(outer);
  });
}

function isArgument(before: string): boolean {
  let code = before;
  while (/\([^()]*\)/.test(code)) code = code.replace(/\([^()]*\)/g, ' x ');
  const [, callee, inside = ''] = /(\w+)\s*\(([^(]*)$/.exec(code) ?? [];
  const opensQuery = /^(from|join|as|exists|using|all|union|exclude|replace|rename|select)$/i.test(callee ?? 'from');
  return !opensQuery && !/^\s*(select|with)\b/i.test(inside);
}

/** Whether what stands between these two can only be a value. */
function isValue(before: string, after: string): boolean {
  if (/([\w.]|\b(from|join)\s*)$/i.test(before) || /^[\w.]/.test(after)) return false;
  return OPERAND_AFTER.test(before.slice(-80)) || OPERAND_BEFORE.test(after) || isArgument(before);
}

/** Whether the text ends inside a string or a comment. */
function endsInText(sql: string): boolean {
  return !codeOf(`${sql}§'*/`).includes('§', sql.length);
}

/** `relationOf` gives the SQL name for a `ref()` or `source()`. Throws `Unreadable`. */
export function mask(
  text: string,
  relationOf: (call: { source?: string; name: string }) => string | undefined,
): Masked {
  const swaps: { tag: string; standIn: string }[] = [];
  const [hidden, macros]: [string[], number[]] = [[], []];
  let [sql, at] = ['', 0];
  for (const { 0: tag, index } of text.matchAll(new RegExp(`${CONFIG.source}|${TAG.source}`, 'g'))) {
    sql += text.slice(at, index);
    at = index + tag.length;
    const mark = `__jinja${swaps.length}__`;
    const call = parseCall(tag);
    let standIn: string | undefined;
    if (endsInText(sql) && !tag.startsWith('{%')) standIn = mark;
    else if (call) standIn = relationOf(call);
    else if (SILENT.test(tag)) standIn = `/*${mark}*/`;
    else {
      hidden.push(tag);
      if (tag.startsWith('{%')) standIn = onlyFilters(tag) ? `/*${mark}*/` : undefined;
      else if (isValue(codeOf(sql), text.slice(at))) standIn = `'${mark}'`;
      if (/^\{\{-?\s*(?!(env_)?var\b)[\w.]+\s*\(/.test(tag)) macros.push(sql.length);
    }
    if (standIn === undefined) throw refusal(tag);
    swaps.push({ tag, standIn });
    sql += standIn;
  }
  sql += text.slice(at);

  function unmask(edited: string): string {
    const stray = /\{[{%#].*/.exec(edited)?.[0];
    if (stray) throw refusal(stray);
    let [result, from] = ['', 0];
    for (const { tag, standIn } of swaps) {
      const found = edited.indexOf(standIn, from);
      if (found < 0 || edited.split(standIn).length !== sql.split(standIn).length) throw refusal(tag);
      result += edited.slice(from, found) + tag;
      from = found + standIn.length;
    }
    return result + edited.slice(from);
  }
  if (unmask(sql) !== text) throw refusal(swaps[0]?.tag ?? '');
  return { sql, hidden, macros, unmask };
}
