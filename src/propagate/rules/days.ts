import { distinct, expressionsOf, type Field, type Reading, textAt } from '../../sql/resolve/model.ts';
import { fieldsOf } from '../../sql/resolve/scope.ts';
import { editorOf } from './renames.ts';

/** Picks the columns of tables and views that were dates, and now have a time of day. */
type GainsTime = (field: Field) => boolean;

/** The definition with each such column cast to a date where it is named. */
export function datesInPlace(old: Reading, gainsTime: GainsTime): string {
  const { splicer, names } = editorOf(old);
  for (const select of old.selects) {
    for (const { expression } of expressionsOf(select)) {
      const { pieces } = expression;
      const uses = pieces.flatMap((piece, at) => {
        const isCast = ['::', 'AS'].includes(textAt(pieces, at + 1) ?? '') && textAt(pieces, at + 2) === 'DATE';
        return (
          (piece.kind === 'field' && piece.field.source.object && gainsTime(piece.field) && !isCast && piece.written) ||
          []
        );
      });
      for (const { end } of uses) splicer.insert(end, names.keyword('::DATE'));
      const output = select.scope.outputs.find((one) => one.expression === expression);
      if (uses.length > 0 && output?.item.kind === 'expression' && output.item.alias === undefined)
        splicer.insert(output.item.end, names.aliased('', output.column.name));
    }
  }
  return splicer.render();
}

/** The definition with a subquery around each table that has one. It suits a star or USING too. */
export function datesInSubquery(old: Reading, gainsTime: GainsTime, { casts = true } = {}): string {
  const { splicer, names } = editorOf(old);
  for (const source of old.selects.flatMap(({ scope }) => scope.sources)) {
    const { object, table, label = '' } = source;
    const days = distinct(fieldsOf(source).flatMap((field) => (gainsTime(field) ? field.column.name : [])));
    if (!object || table.kind !== 'named' || table.list || days.length === 0) continue;
    const list = days.map((name) => names.aliased(names.name(name) + names.keyword('::DATE'), name));
    const star = casts ? `* ${names.keyword('REPLACE')} (${list.join(', ')})` : '*';
    const from = splicer.text.slice(table.nameSpan.start, table.nameSpan.end);
    const subquery = `(${names.keyword('SELECT')} ${star} ${names.keyword('FROM')} ${from})`;
    splicer.replace(table.nameSpan, table.alias ? subquery : names.aliased(subquery, label));
  }
  return splicer.render();
}
