import type { TracedColumn } from '../../model/plan.ts';
import type { Dependant } from '../../sql/lineage.ts';
import type { Reading, Schemas } from '../../sql/resolve/model.ts';
import { resolve } from '../../sql/resolve/query.ts';
import { parseDefinition } from '../../sql/syntax/definition.ts';
import { Unreadable } from '../../sql/syntax/tokens.ts';
import type { Impact } from '../proof/impact.ts';
import { treeDifferences } from '../proof/tree.ts';
import { renamedInPlace, renamedInSubquery } from '../rules/renames.ts';

// A column that was renamed in the warehouse is followed first, with a proof of its own. Whatever else has changed is
// then planned as if the table had always had the new name.

/** A definition that means the same under the table's new names. Throws `Unreadable`. */
export async function underNewNames(impact: Impact, { object, reads }: Dependant, text: string): Promise<string> {
  const { table, edit } = impact;
  if (!edit.renamed?.length || !reads.includes(table)) return text;
  await impact.prepare(parseDefinition(text), object.name);
  const oldNames = new Map(edit.renamed.map(({ from, to }) => [to, from]));
  const schemas = impact.schemas('before', object.name);
  const read = (sql: string, change: (column: TracedColumn, from: string) => TracedColumn): Reading => {
    const relation: Schemas['relation'] = (key) => {
      const found = schemas.relation(key);
      const columns = found?.columns.map((column) => change(column, oldNames.get(column.name) ?? column.name));
      return columns && key === table ? { columns, reach: [] } : found;
    };
    const definition = parseDefinition(sql);
    return { definition, ...resolve(definition, { ...schemas, relation }) };
  };
  const asWas = (sql: string): Reading => read(sql, (column, name) => ({ ...column, name }));
  const differences = (was: Reading, draft: string): string[] =>
    treeDifferences(
      was,
      read(draft, (column, formerly) => ({ ...column, formerly })),
      impact.dropped,
    );

  const old = asWas(text);
  const renaming = { table, names: new Map(edit.renamed.map(({ from, to }) => [from, to])) };
  const named = old.selects.flatMap(({ scope }) => scope.outputs).map(({ column }) => column.name);
  const isNewer = [...oldNames].some(([to, from]) => named.includes(to) && !named.includes(from));
  if (isNewer && (await impact.works(object.name))) return text;
  const inPlace = renamedInPlace(old, renaming);
  if (differences(old, inPlace).length === 0) return inPlace;
  const columns = edit.before.map(({ name }) => oldNames.get(name) ?? name);
  const wrapped = renamedInSubquery(old, renaming, columns);
  const [difference] = differences(asWas(renamedInSubquery(old, { table, names: new Map() }, columns)), wrapped);
  if (difference) throw new Unreadable(`under the new names, ${difference}`);
  return wrapped;
}
