import type { TracedColumn } from '../../model/plan.ts';
import type { Definition } from '../syntax/definition.ts';
import type { ColumnList, Query } from '../syntax/tree.ts';
import { allTested } from './conditions.ts';
import {
  type BoundQuery,
  distinct,
  type Relation,
  type Resolution,
  type Schemas,
  type Scope,
  UNKNOWN_COLUMNS,
  widthOf,
} from './model.ts';
import { bindOuterClauses, bindSelect, type Enclosure, renamed } from './select.ts';

type Found = ReturnType<Enclosure['find']>;

interface Place {
  schemas: Schemas;
  resolution: Omit<Resolution, 'root'>;
  ctes: ReadonlyMap<string, Found>;
}

const UNKNOWN: Relation = { columns: [{ name: UNKNOWN_COLUMNS, inputs: [] }], reach: [] };

function enclosureOf(place: Place): Enclosure {
  return {
    sharedFirst: place.schemas.sharedFirst,
    anySource: place.schemas.anySource,
    bindQuery: (query, parent, list) => bindQuery(query, parent, place, { list }),
    find(path) {
      const cte = path.length === 1 ? place.ctes.get(path[0] ?? '') : undefined;
      if (cte) return cte;
      const object = place.schemas.identify(path);
      return { ...(place.schemas.relation(object) ?? UNKNOWN), object };
    },
  };
}

/** Lines up the terms' columns, by position or by name. */
function feedsOf(terms: Relation[], operators: string[]): number[][] {
  const names: string[] = [];
  return terms.map(({ columns }, term) =>
    columns.map(({ name }, index) => {
      if (operators[term - 1]?.endsWith('BY NAME'))
        return names.includes(name) ? names.indexOf(name) : names.push(name) - 1;
      names[index] ??= name;
      return index;
    }),
  );
}

/** Unlike a query's `reach`, this holds although a NULL has taken the column's name. */
function couldGive(term: BoundQuery['terms'][number], column: string): boolean {
  return term.kind === 'select'
    ? term.reach.includes(column)
    : !term.grain && term.terms.some((inner) => couldGive(inner, column));
}

/** A column of a set operation is carried if each term gives the carried column, or NULL for want of it. */
function mergeColumns({ terms, feeds, grain }: Pick<BoundQuery, 'terms' | 'feeds' | 'grain'>): TracedColumn[] {
  return Array.from({ length: widthOf(feeds) }, (_, index): TracedColumn => {
    const given = terms.map((term, at) => ({ term, column: term.columns[feeds[at]?.indexOf(index) ?? -1] }));
    const columns = given.flatMap(({ column }) => column ?? []);
    const carried = columns.find((column) => column.carried)?.carried ?? '';
    const isCarried = given.every(({ term, column }) =>
      column && !column.blank ? column.carried === carried : !couldGive(term, carried),
    );
    const sames = distinct(columns.filter(({ blank }) => !blank).map(({ same }) => same));
    return {
      name: columns[0]?.name ?? '',
      unnamed: columns[0]?.unnamed,
      carried: carried && isCarried && !grain ? carried : undefined,
      same: sames.length === 1 ? sames[0] : undefined,
      ...(terms.length === 1 && { key: columns[0]?.key, marksAbsence: columns[0]?.marksAbsence }),
      repeated: columns.some(({ repeated }) => repeated) || undefined,
      blank: columns.every(({ blank }) => blank),
      inputs: distinct(columns.flatMap(({ inputs }) => inputs)),
      tested: allTested(columns.map(({ tested }) => tested)),
    };
  });
}

function grainOf({ operators, clauses }: Query): string | undefined {
  if (clauses.some(({ entries }) => entries[0]?.[0]?.key === 'ALL')) return 'ORDER BY ALL';
  return operators.find((operator) => !operator.startsWith('UNION ALL'));
}

function bindQuery(
  query: Query,
  parent: Scope | undefined,
  outer: Place,
  { list, self }: { list?: ColumnList; self?: string },
): BoundQuery {
  const ctes = new Map(outer.ctes);
  const place = { ...outer, ctes };
  const grain = grainOf(query);
  const bound: BoundQuery = {
    kind: 'query',
    query,
    ctes: [],
    terms: [],
    feeds: [],
    clauses: [],
    columns: [],
    reach: [],
    grain,
    list,
  };
  for (const cte of query.ctes) {
    // Snowflake does not insist on the word RECURSIVE.
    const mayRecur = query.recursive || !place.schemas.relation(place.schemas.identify([cte.name]));
    const inner = bindQuery(cte.query, parent, place, { list: cte.list, self: mayRecur ? cte.name : undefined });
    bound.ctes.push({ cte, bound: inner });
    ctes.set(cte.name, { columns: inner.columns, reach: inner.reach, query: () => inner });
  }
  for (const term of query.terms) {
    const next =
      term.kind === 'select' ? bindSelect(term, parent, enclosureOf(place)) : bindQuery(term, parent, place, {});
    if (next.kind === 'select') place.resolution.selects.push(next);
    if (bound.terms.push(next) === 1 && self !== undefined) {
      ctes.set(self, { columns: renamed(next.columns, list), reach: next.reach, query: () => bound, isSelf: true });
    }
  }
  bound.feeds = feedsOf(bound.terms, query.operators);
  bound.columns = mergeColumns(bound);
  bound.clauses = bindOuterClauses(bound, enclosureOf(place));
  const listed = renamed(bound.columns, list);
  const taken = new Set([...bound.columns, ...listed].flatMap(({ name, carried }) => (carried ? [] : [name])));
  bound.columns = listed;
  bound.reach = grain ? [] : distinct(bound.terms.flatMap(({ reach }) => reach)).filter((name) => !taken.has(name));
  place.resolution.queries.push(bound);
  return bound;
}

/** Gives every star, name and natural join in a definition its meaning under `schemas`. */
export function resolve({ query, list, kind, path }: Definition, schemas: Schemas): Resolution {
  const resolution: Place['resolution'] = { selects: [], queries: [] };
  const self = kind.includes('RECURSIVE') ? path.at(-1) : undefined;
  return { ...resolution, root: bindQuery(query, undefined, { schemas, resolution, ctes: new Map() }, { list, self }) };
}

/** The tables and views that a definition reads. */
export function objectsRead(definition: Definition, identify: Schemas['identify']): string[] {
  const { selects } = resolve(definition, { identify, relation: () => UNKNOWN, sharedFirst: true });
  return distinct(selects.flatMap(({ scope }) => scope.sources.flatMap(({ object }) => object ?? [])));
}
