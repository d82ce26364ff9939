import { expressionsOf, type Field, type Output, type Reading, type Scope } from '../../sql/resolve/model.ts';
import { Splicer } from '../../sql/syntax/splice.ts';
import { Names } from './names.ts';

/** The new name of each of a table's renamed columns. */
export interface Renaming {
  table: string;
  names: Map<string, string>;
}

export function editorOf({ definition: { text, query } }: Reading): { splicer: Splicer; names: Names } {
  const splicer = new Splicer(text);
  const lowerCase = /[a-z]/.test(text.slice(query.start, query.start + 4));
  return { splicer, names: new Names(splicer, lowerCase, (scope) => scope) };
}

/** The definition with each use of a renamed column changed where it stands. Its own columns keep their names. */
export function renamedInPlace(old: Reading, renaming: Renaming): string {
  const { splicer, names } = editorOf(old);
  const newName = ({ source, column }: Field): string | undefined =>
    source.object === renaming.table && !source.table.list ? renaming.names.get(column.name) : undefined;
  const spelled = (field: Field, scope: Scope, isQualified: boolean): string =>
    names.field(
      { ...field, column: { ...field.column, name: newName(field) ?? field.column.name } },
      scope,
      isQualified,
    );
  const ofStar = ({ expression, column }: Output, scope: Scope): string => {
    const [piece] = expression.pieces;
    if (piece?.kind !== 'field' || piece.written) return names.aliased(splicer.render(expression), column.name);
    const text = spelled(piece.field, scope, false);
    const keepsName = !newName(piece.field) && !piece.field.twin && piece.field.column.name === column.name;
    return keepsName ? text : names.aliased(text, column.name);
  };

  for (const select of old.selects) {
    const { scope } = select;
    for (const piece of expressionsOf(select).flatMap(({ expression }) => expression.pieces)) {
      if (piece.kind === 'field' && piece.written && newName(piece.field))
        splicer.replace(piece.written, spelled(piece.field, scope, piece.written.path.length > 1));
    }
    for (const item of scope.select.implied ? [] : scope.select.items) {
      const outputs = scope.outputs.filter((output) => output.item === item);
      const pieces = outputs.flatMap(({ expression }) => expression.pieces);
      if (!pieces.some((piece) => piece.kind === 'field' && newName(piece.field))) continue;
      if (item.kind === 'star')
        splicer.replace(item, outputs.map((output) => ofStar(output, scope)).join(splicer.separator([item])));
      else if (item.alias === undefined) splicer.insert(item.end, names.aliased('', outputs[0]?.column.name ?? ''));
    }
  }
  return splicer.render();
}

/** The definition with a subquery around the table that gives the columns their old names. It suits any use of them. */
export function renamedInSubquery(old: Reading, renaming: Renaming, columns: string[]): string {
  const { splicer, names } = editorOf(old);
  const list = columns.map((column) => {
    const to = renaming.names.get(column);
    return to === undefined ? names.name(column) : names.aliased(names.name(to), column);
  });
  for (const { object, table, label = '' } of old.selects.flatMap(({ scope }) => scope.sources)) {
    if (object !== renaming.table || table.kind !== 'named') continue;
    const from = splicer.text.slice(table.nameSpan.start, table.nameSpan.end);
    const subquery = `(${names.keyword('SELECT')} ${list.join(', ')} ${names.keyword('FROM')} ${from})`;
    splicer.replace(table.nameSpan, table.alias ? subquery : names.aliased(subquery, label));
  }
  return splicer.render();
}
