import { quote } from '../model/object-names.ts';
import type { Reading } from './resolve/model.ts';
import { expressionsOf } from './resolve/model.ts';
import { Splicer } from './syntax/splice.ts';

/** The definition's query, with `standIn` in the place of each table and view. */
export function withStandIns({ definition, selects }: Reading, standIn: (object: string) => string): string {
  const splicer = new Splicer(definition.text);
  for (const select of selects) {
    for (const { table, object, label = '' } of select.scope.sources) {
      if (!object || table.kind !== 'named') continue;
      splicer.replace(table.nameSpan, `${standIn(object)}${table.alias ? '' : ` AS ${quote(label)}`}`);
    }
    // A stand-in has an alias, and no schema to be qualified with.
    for (const piece of expressionsOf(select).flatMap(({ expression }) => expression.pieces)) {
      if (piece.kind !== 'field' || !piece.written || piece.written.path.length < 3) continue;
      splicer.replace(piece.written, piece.written.path.slice(-2).map(quote).join('.'));
    }
    for (const item of select.scope.select.items) {
      if (item.kind !== 'star' || item.qualifier.length < 2) continue;
      const end = definition.text.indexOf('*', item.start);
      splicer.replace({ start: item.start, end }, `${quote(item.qualifier.at(-1) ?? '')}.`);
    }
  }
  return splicer.render(definition.query);
}
