import { Cursor, commaList, inside, type Node, spanOf, Unreadable } from './tokens.ts';
import type { ColumnList, Item, Star } from './tree.ts';

/** Keywords after which a value comes. After any other, a word is a keyword or an alias. */
export const BEFORE_VALUE = new Set(
  `AND OR NOT IN IS LIKE ILIKE RLIKE REGEXP BETWEEN CASE WHEN THEN ELSE BY FROM FOR DISTINCT ALL ANY SOME EXISTS ESCAPE
  COLLATE PRIOR CONNECT_BY_ROOT`.split(/\s+/),
);

const TIME_UNIT = /^(YEAR|QUARTER|MONTH|WEEK|DAY|HOUR|MINUTE|SECOND)S?$/;

function oneOrMany(cursor: Cursor, length: number): Node[][] {
  if (cursor.sees('(')) return commaList(cursor.brackets().nodes);
  return [Array.from({ length }, () => cursor.next())];
}

function nameOf(node: Node | undefined): string {
  return new Cursor(node ? [node] : []).identifier().name;
}

/** `t.* EXCLUDE a RENAME b AS c`, or nothing if the nodes are not a star. */
export function parseStar(nodes: Node[]): Star | undefined {
  const cursor = new Cursor(nodes);
  const qualifier = cursor.peek()?.name === undefined ? [] : cursor.path();
  if (!(qualifier.length > 0 ? cursor.take('.', '*') : cursor.take('*'))) return undefined;
  const star: Star = { kind: 'star', qualifier, exclude: [], replace: new Map(), rename: new Map(), ...spanOf(nodes) };
  while (!cursor.done) {
    if (cursor.take('ILIKE')) {
      star.ilike = /^'([^\\']*)'$/.exec(textOf(cursor.next()))?.[1] ?? cursor.fail('a plain pattern after ILIKE');
    } else if (cursor.take('EXCLUDE')) star.exclude = oneOrMany(cursor, 1).map((entry) => nameOf(entry.at(-1)));
    else if (cursor.take('REPLACE')) {
      for (const entry of commaList(cursor.brackets().nodes)) {
        star.replace.set(nameOf(entry.at(-1)), entry.slice(0, entry.at(-2)?.key === 'AS' ? -2 : -1));
      }
    } else if (cursor.take('RENAME')) {
      for (const entry of oneOrMany(cursor, cursor.peek(1)?.key === 'AS' ? 3 : 2)) {
        star.rename.set(nameOf(entry[0]), nameOf(entry.at(-1)));
      }
    } else cursor.fail('a comma after the star');
  }
  return star;
}

/** Whether the last word is an alias that has no AS, and not the end of the expression. */
function endsInAlias(nodes: Node[]): boolean {
  const [last, before] = [nodes.at(-1), nodes.at(-2)];
  if (last?.name === undefined || !before) return false;
  if (before.kind === 'symbol' || BEFORE_VALUE.has(before.key) || before.key === 'OVER') return false;
  const count = (key: string): number => nodes.filter((node) => node.key === key).length;
  if (last.key === 'END') return count('END') > count('CASE');
  if (last.key === 'NULLS') return before.key !== 'IGNORE' && before.key !== 'RESPECT';
  if (last.key === 'PRECISION') return before.key !== 'DOUBLE';
  if (last.key === 'ZONE') return before.key !== 'TIME';
  return !(nodes.at(-3)?.key === 'INTERVAL' && TIME_UNIT.test(last.key) && !/[a-z]/i.test(textOf(before)));
}

function textOf(node: Node): string {
  return node.kind === 'group' ? '' : node.text;
}

export function parseItem(nodes: Node[]): Item {
  const star = parseStar(nodes);
  if (star) return star;
  const tail = nodes.at(-2)?.key === 'AS' ? 2 : endsInAlias(nodes) ? 1 : 0;
  if (tail === 0) return { kind: 'expression', nodes, ...spanOf(nodes) };
  if (tail === nodes.length) throw new Unreadable('an alias names nothing');
  return { kind: 'expression', nodes: nodes.slice(0, -tail), alias: nameOf(nodes.at(-1)), ...spanOf(nodes) };
}

/** The `(a, b COMMENT 'x')` after a name, if there is one. */
export function parseColumnList(cursor: Cursor): ColumnList | undefined {
  const nodes = inside(cursor.peek());
  if (!nodes) return undefined;
  const { start, end } = cursor.next();
  const entries = commaList(nodes).map((run) => ({ name: nameOf(run[0]), properties: run.slice(1), ...spanOf(run) }));
  return { start, end, entries };
}
