import type { Key } from '../../model/plan.ts';
import { aggregates } from './expression.ts';
import { type BoundClause, type Field, type Output, type Piece, type Scope, type Source, textAt } from './model.ts';
import { conjuncts, fieldsIn, partitionsIn, plainField, split } from './pieces.ts';

// Warehouses enforce no keys, and today's rows cannot show that a column will stay unique. So keys come from the SQL
// where it makes them, and from names otherwise.

export const SURE = { first: 1, named: 2, made: 3 };

const KEY_ENDING = /_?(ID|KEY|CODE|NO|NUM|NUMBER|SK|PK)$/;

/** Whether a column is called after a table, as CUSTOMER_ID is after STG_CUSTOMERS. */
export function isNamedAfter(column: string, { table }: Source): boolean {
  if (table.kind !== 'named') return false;
  const name = `_${table.path.at(-1)}`
    .toUpperCase()
    .replace(/_(DIM|RAW|LOOKUP|V\d+)$/, '')
    .replace(/PEOPLE$/, 'PERSON');
  const singulars = [name, name.replace(/S$/, ''), name.replace(/ES$/, ''), name.replace(/IES$/, 'Y')];
  const stems = [`_${column}`, `_${column.replace(KEY_ENDING, '')}`];
  return stems.some((stem) => stem.length > 1 && singulars.some((singular) => singular.endsWith(stem)));
}

/** The key of its source that a column is part of. */
export function keyOf({ source, column }: Field): Key | undefined {
  if (column.carried) return undefined;
  const isNamed = (name: string): boolean => name === 'ID' || isNamedAfter(name, source);
  if (column.key?.sureness !== SURE.made && isNamed(column.name)) return { sureness: SURE.named, size: 1 };
  if (column.key) return column.key;
  const own = source.columns.filter(({ carried }) => !carried);
  const isFirst = own[0] === column && !own.some(({ name, key }) => key || isNamed(name));
  return isFirst ? { sureness: SURE.first, size: 1 } : undefined;
}

/** The keys of a window that keeps one row of each partition, where `pieces` is that condition. */
function keptOnce(pieces: Piece[]): Piece[][] | undefined {
  const inlined = pieces.flatMap((piece) => (piece.kind === 'output' ? piece.output.expression.pieces : [piece]));
  const ending = `${textAt(inlined, inlined.length - 2)} ${textAt(inlined, inlined.length - 1)}`;
  if (!/^(ROW_NUMBER|(DENSE_)?RANK)$/.test(textAt(inlined, 0) ?? '') || !/^(<?= 1|< 2)$/.test(ending)) return undefined;
  return partitionsIn(inlined).flatMap((keys) => split(keys, ','));
}

/** The expressions that a SELECT gives one row for each value of. */
function madeKey({ outputs, select }: Scope, clauses: BoundClause[]): Piece[][] | undefined {
  const entries = (word: string): Piece[][] =>
    clauses.flatMap(({ keyword, entries }) => (keyword === word ? entries.map(({ pieces }) => pieces) : []));
  const plain = outputs.filter(({ expression }) => !aggregates(expression)).map(({ expression }) => expression.pieces);
  const groups = entries('GROUP BY');
  if (groups.length > 0) return textAt(groups[0] ?? [], 0) === 'ALL' ? plain : groups;
  if (plain.length < outputs.length || textAt(entries('LIMIT')[0] ?? [], 0) === '1') return [];
  if (select.distinct) return plain;
  const rankings = entries('WHERE')
    .flatMap(conjuncts)
    .map(([piece, ...rest]) => {
      const inner = piece?.kind === 'field' ? piece.field.source.query?.().terms[0] : undefined;
      if (piece?.kind !== 'field' || inner?.kind !== 'select') return [];
      const output = inner.scope.outputs[piece.field.source.columns.indexOf(piece.field.column)];
      return [...(output?.expression.pieces ?? []), ...rest];
    });
  return [...entries('QUALIFY').flatMap(conjuncts), ...rankings].map(keptOnce).find(Boolean);
}

/** For each output, the key of the SELECT that it is part of. */
export function outputKeys(scope: Scope, clauses: BoundClause[]): (Key | undefined)[] {
  const made = madeKey(scope, clauses);
  const isPart = (output: Output, key: Piece[]): boolean => {
    const [piece] = key;
    if (key === output.expression.pieces || (piece?.kind === 'output' && piece.output === output)) return true;
    const names = (pieces: Piece[]): string => String(fieldsIn(pieces).map(({ column }) => column.name));
    return key.length === output.expression.pieces.length && names(key) === names(output.expression.pieces);
  };
  return scope.outputs.map((output) => {
    if (made?.length === 0 || made?.some((key) => isPart(output, key)))
      return { sureness: SURE.made, size: made.length };
    const field = scope.sources.length === 1 ? plainField(output.expression.pieces) : undefined;
    return field && keyOf(field);
  });
}
