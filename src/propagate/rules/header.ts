import type { Reading } from '../../sql/resolve/model.ts';
import { Splicer } from '../../sql/syntax/splice.ts';
import { spanOf } from '../../sql/syntax/tokens.ts';
import { declaredType } from '../proof/tree.ts';

/** A dynamic table's column list may fix a type, which would round or refuse a widened column's values. */
export function withoutDeclaredTypes({ definition }: Reading, columns: string[]): string {
  const splicer = new Splicer(definition.text);
  for (const { name, properties } of definition.list?.entries ?? []) {
    const type = columns.includes(name) ? declaredType(properties) : [];
    if (type.length > 0) splicer.replace(spanOf(type), '');
  }
  return splicer.render();
}

/**
 * GET_DDL makes up a column list. A dynamic table that is created with one no longer follows its star, so a list that
 * says nothing of its own is left out.
 */
export function withoutIdleList({ definition, root }: Reading): string {
  const { text, kind, list } = definition;
  const [first] = root.terms;
  const hasStar = first?.kind === 'select' && first.scope.select.items.some((item) => item.kind === 'star');
  if (!list || !hasStar || !kind.endsWith('TABLE') || list.entries.length !== first.columns.length) return text;
  const isIdle = list.entries.every(
    ({ name, properties }, index) => properties.length === 0 && first.columns[index]?.name === name,
  );
  return isIdle ? text.slice(0, list.start) + text.slice(list.end) : text;
}
