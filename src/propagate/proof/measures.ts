import { parseName, qualified, quote } from '../../model/object-names.ts';
import type { TracedColumn } from '../../model/plan.ts';
import { roleOf } from '../../sql/resolve/conditions.ts';
import { aggregates } from '../../sql/resolve/expression.ts';
import { type BoundQuery, distinct, type Field, type Reading } from '../../sql/resolve/model.ts';
import { fieldsIn, plainField } from '../../sql/resolve/pieces.ts';
import { Joining } from '../../sql/resolve/supply.ts';
import type { Impact } from './impact.ts';

// A measure is an aggregate of a new column, appended to a query that groups its rows already.

type IsNew = (column: TracedColumn) => boolean;

function readsNew({ added }: Impact, { column }: Field): boolean {
  return column.inputs.some((input) => added.includes(input));
}

/** Whether a column is such an aggregate, passes one on, or is NULL in a branch that has none. */
function isMeasure(impact: Impact, { terms, feeds }: BoundQuery, place: number): boolean {
  return terms.every((term, at) => {
    const index = feeds[at]?.indexOf(place) ?? -1;
    if (term.kind === 'query') return isMeasure(impact, term, index);
    const output = term.scope.outputs[index];
    if (!output || output.column.blank) return true;
    const { pieces } = output.expression;
    const field = plainField(pieces);
    const inner = field?.source.isSelf ? undefined : field?.source.query?.();
    if (field) return inner !== undefined && isMeasure(impact, inner, field.source.columns.indexOf(field.column));
    return (
      aggregates(output.expression) &&
      pieces.every(({ kind }) => kind !== 'query' && kind !== 'star') &&
      pieces.some(
        (piece, where) => piece.kind === 'field' && readsNew(impact, piece.field) && roleOf(pieces, where).aggregated,
      )
    );
  });
}

/** Names only suggest a key, so today's rows are asked too. */
async function repeatsKey({ warehouse }: Impact, object: string, key: Field[]): Promise<boolean> {
  const names = distinct(key.map(({ column }) => quote(column.name)));
  const sql = `SELECT 1 AS ONE FROM ${qualified(parseName(object))} WHERE ${names.map((name) => `${name} IS NOT NULL`).join(' AND ')}
    GROUP BY ${names.join(', ')} HAVING COUNT(*) > 1 LIMIT 1`;
  return (await warehouse.query(await warehouse.translate(sql))).length > 0;
}

async function multipliedIn(impact: Impact, { selects }: Reading, isNew: IsNew): Promise<string | undefined> {
  for (const select of selects) {
    const fields = select.scope.outputs
      .filter(({ column }) => column.carried || isNew(column))
      .flatMap(({ expression }) => fieldsIn(expression.pieces))
      .filter((field) => readsNew(impact, field));
    for (const { source, column } of fields) {
      const lookups = column.repeated ? undefined : new Joining(select).lookupsFrom(source);
      if (!lookups) return column.name;
      for (const [{ object, table }, key] of lookups) {
        if (object && !table.list && key.length > 0 && (await repeatsKey(impact, object, key))) return column.name;
      }
    }
  }
  return undefined;
}

/** What is wrong with the outputs that `isNew` picks in a draft whose other parts are as they were. */
export async function measureFaults(
  impact: Impact,
  draft: Reading,
  isNew: IsNew,
  allowed: string[],
): Promise<string[]> {
  const { columns } = draft.root;
  const faults = columns.flatMap((column, place) => {
    if (!isNew(column)) return [];
    const { name, inputs } = column;
    const hidden = inputs.find((input) => impact.added.includes(input) && !allowed.includes(input));
    const moved = columns.slice(place).find((later) => !later.carried && !isNew(later));
    if (hidden) return `${name} is made from ${hidden}, which is to stop at the table`;
    if (!isMeasure(impact, draft.root, place))
      return `${name} is neither a new column as it is nor an aggregate of one`;
    if (columns.some((other) => other !== column && other.name === name)) return `it has two columns named ${name}`;
    if (column.unnamed) return `\`${name}\` needs a name`;
    return moved ? `it puts ${name} before ${moved.name}, which moves` : [];
  });
  const multiplied = faults.length === 0 && columns.some(isNew) && (await multipliedIn(impact, draft, isNew));
  return multiplied ? [`a join may repeat the rows of ${multiplied}, which would be counted more than once`] : faults;
}
