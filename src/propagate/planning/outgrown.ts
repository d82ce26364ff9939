import type { TracedColumn } from '../../model/plan.ts';
import type { Reading } from '../../sql/resolve/model.ts';
import { type Schemas, UNKNOWN_COLUMNS } from '../../sql/resolve/model.ts';
import { resolve } from '../../sql/resolve/query.ts';
import { type Definition, parseDefinition } from '../../sql/syntax/definition.ts';
import { treeDifferences } from '../proof/tree.ts';
import { rewrite } from '../rules/rewrite.ts';
import type { ParsedView } from './parsed-view.ts';

// A table may have gained columns by hand that no scan has carried yet. A star over it is then broken, and creating
// it again as it is would let those columns in unproven, sensitive ones too.

const MOST_UNSEEN = 100;

/** Each table's last columns, which an object has never seen. */
type Unseen = Map<string, string[]>;

function read(definition: Definition, schemas: Schemas): Reading {
  return { definition, ...resolve(definition, schemas) };
}

/** The schemas with `unseen` left out, or else as the only new columns. */
function schemasWith({ impact, dependant }: ParsedView, unseen: Unseen, how: 'hidden' | 'new'): Schemas {
  const schemas = impact.schemas('before', dependant.object.name);
  const relation: Schemas['relation'] = (object) => {
    const names = unseen.get(object) ?? [];
    const columns = schemas.relation(object)?.columns.flatMap((column): TracedColumn[] => {
      if (!names.includes(column.name)) return [{ ...column, carried: undefined }];
      return how === 'new' ? [{ ...column, carried: column.name }] : [];
    });
    return columns && { columns, reach: how === 'new' ? names : [] };
  };
  return { ...schemas, relation };
}

/** Each way in which columns may have been added to one table, or to all that end in them. The fewest come first. */
function candidates({ impact, sources }: ParsedView): Unseen[] {
  const tables = sources.map((object) => ({ object, columns: impact.shapes.get(object)?.before ?? [] }));
  const found = new Map<string, Unseen>();
  for (let count = 1; count <= MOST_UNSEEN; count++) {
    const ends = tables
      .filter(({ columns }) => columns.length > count && !columns.slice(-count).some(({ carried }) => carried))
      .map(({ object, columns }): [string, string[]] => [object, columns.slice(-count).map(({ name }) => name)]);
    for (const end of ends) {
      const alike = ends.filter(([, names]) => String(names) === String(end[1]));
      for (const entries of [[end], alike]) found.set(JSON.stringify(entries), new Map(entries));
    }
  }
  return [...found.values()];
}

/** Whether every column list, and every branch of a set operation, has as many columns as it should. */
function linesUp({ queries }: Reading): boolean {
  return queries.every(({ query, terms, list }) => {
    if (query.operators.some((operator) => operator.endsWith('BY NAME'))) return true;
    const width = list?.entries.length ?? terms[0]?.columns.length;
    return terms.every(({ columns }) => columns.length === width);
  });
}

/** The text of an object that its tables have outgrown, with its stars spelled out as the columns that it has. */
export async function pinnedIfOutgrown(parsed: ParsedView): Promise<string | undefined> {
  const { impact, dependant, old } = parsed;
  const { definition } = old;
  const hasStar = old.selects.some(({ scope }) => scope.select.items.some(({ kind }) => kind === 'star'));
  const isKnown = old.selects.every(({ columns }) => columns.every(({ name }) => name !== UNKNOWN_COLUMNS));
  if (!hasStar || !isKnown) return undefined;
  const own = new Set((definition.list?.entries ?? (await impact.describe(dependant.key)))?.map(({ name }) => name));
  const moving = [...impact.dropped, ...impact.added];
  const hasOwnNames = ({ root }: Reading): boolean =>
    (root.terms[0]?.columns ?? []).every(({ name, unnamed }) => unnamed || own.has(name) || moving.includes(name));
  if (own.size === 0 || (linesUp(old) && (definition.list || hasOwnNames(old)))) return undefined;

  const fitting = candidates(parsed)
    .map((unseen) => ({ unseen, was: read(definition, schemasWith(parsed, unseen, 'hidden')) }))
    .filter(({ was }) => linesUp(was));
  // A list that renames the columns tells only how many there were, which must leave no doubt.
  const [only] = definition.list && fitting.length === 1 ? fitting : [];
  const found = fitting.find(({ was }) => hasOwnNames(was)) ?? only;
  if (!found) return undefined;
  const schemas = schemasWith(parsed, found.unseen, 'new');
  const text = rewrite(found.was, schemas, []);
  return treeDifferences(found.was, read(parseDefinition(text), schemas), []).length === 0 ? text : undefined;
}
