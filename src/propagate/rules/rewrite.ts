import type { TracedColumn } from '../../model/plan.ts';
import type { Reading } from '../../sql/resolve/model.ts';
import {
  awaitedBy,
  type BoundClause,
  type BoundJoin,
  type BoundQuery,
  type BoundSelect,
  expressionsOf,
  type Field,
  type Output,
  type Schemas,
  type Scope,
  type Source,
} from '../../sql/resolve/model.ts';
import { fieldsOf, joinFields, sharedColumns, starFields, strayNames } from '../../sql/resolve/scope.ts';
import { Splicer } from '../../sql/syntax/splice.ts';
import type { ColumnList, Star } from '../../sql/syntax/tree.ts';
import { Names } from './names.ts';

type Term = BoundSelect | BoundQuery;

/** What a query or SELECT must return, besides its old columns. */
interface Order {
  wanted: string[];
  /** `free`: a star may bring other new columns. `exact`: it may not. `last`: nor may it put them anywhere but last. */
  stars: 'free' | 'exact' | 'last';
  /** The places of the old columns that go. */
  gone: Set<number>;
  /** It is within a UNION or the like, whose grain real values would change, so NULL stands for each wanted column. */
  blank?: boolean;
}

function carried(name: string, origin = name): TracedColumn {
  return { name, carried: origin, inputs: [] };
}

/** The source that a SELECT takes a new column from. */
function supplier({ supply, reach }: BoundSelect, column: string): Source | undefined {
  return reach.includes(column) ? supply.get(column)?.sources[0] : undefined;
}

class Rewrite {
  readonly splicer: Splicer;
  readonly #schemas: Schemas;
  readonly #names: Names;
  readonly #wanted = new Map<BoundQuery, string[]>();
  readonly #filled = new Set<Output>();
  readonly #results = new Map<BoundQuery, TracedColumn[]>();
  readonly #scopes = new Map<Scope, Scope>();

  constructor({ definition }: Reading, schemas: Schemas) {
    const { text, query } = definition;
    this.splicer = new Splicer(text);
    this.#schemas = schemas;
    const lowerCase = /[a-z]/.test(text.slice(query.start, query.start + 4));
    this.#names = new Names(this.splicer, lowerCase, (scope) => this.#scopes.get(scope) ?? scope);
  }

  /** Asks each CTE and subquery on the way from the column's table for the column. */
  demand(term: Term, column: string): void {
    if (term.kind === 'select') {
      const inner = supplier(term, column)?.query?.();
      if (inner) this.demand(inner, column);
    } else if (term.reach.includes(column) && !this.#wanted.get(term)?.includes(column)) {
      this.#wanted.set(term, [...(this.#wanted.get(term) ?? []), column]);
      for (const inner of term.terms) this.demand(inner, column);
    }
  }

  /** Has the placeholders for these columns filled, in each branch that now has one. */
  fill(select: BoundSelect, columns: string[]): void {
    for (const output of select.scope.outputs) {
      const column = awaitedBy(output) ?? '';
      if (!columns.includes(column) || !select.reach.includes(column)) continue;
      this.#filled.add(output);
      this.demand(select, column);
    }
  }

  /** Edits a query whose columns are read by name or not at all, unless `stars` says otherwise. */
  whole(bound: BoundQuery, stars: Order['stars'] = 'free', keepsAll = false): TracedColumn[] {
    const known = this.#results.get(bound);
    if (known) return known;
    const gone = new Set(bound.columns.flatMap((column, index) => (column.carried && !keepsAll ? [index] : [])));
    const wanted = this.#wanted.get(bound) ?? [];
    // A recursive CTE reads this while it is being edited.
    this.#results.set(bound, [
      ...bound.columns.filter((_, index) => !gone.has(index)),
      ...wanted.map((name) => carried(name)),
    ]);
    const columns = this.#query(bound, { wanted, gone, stars: bound.list && stars === 'free' ? 'exact' : stars });
    const result = bound.list ? this.#relist(bound.list, bound.columns, columns) : columns;
    this.#results.set(bound, result);
    return result;
  }

  #query(bound: BoundQuery, order: Order): TracedColumn[] {
    const isSet = bound.terms.length > 1 || bound.grain !== undefined;
    for (const { bound: cte } of bound.ctes) this.whole(cte);
    const results = bound.terms.map((term, at) => {
      const gone = new Set(bound.feeds[at]?.flatMap((place, index) => (order.gone.has(place) ? [index] : [])));
      const blank = order.blank || bound.grain !== undefined;
      const own = { wanted: order.wanted, gone, blank, stars: isSet ? ('last' as const) : order.stars };
      return term.kind === 'query' ? this.#query(term, own) : this.#select(term, own);
    });
    const kept = bound.columns.filter((_, index) => !order.gone.has(index));
    const columns = isSet ? [...kept, ...order.wanted.map((name) => carried(name))] : (results[0] ?? []);
    this.#renumber(bound.clauses, order.gone, columns);
    return columns;
  }

  /** Brings a column list into line with the columns that it names, and returns them under its names. */
  #relist({ entries }: ColumnList, before: TracedColumn[], after: TracedColumn[]): TracedColumn[] {
    const kept = entries.filter((_, index) => !before[index]?.carried);
    this.splicer.remove(
      entries,
      entries.filter((entry) => !kept.includes(entry)),
    );
    const isPartial = entries.length < before.length;
    const isLower = /[a-z]/.test(this.splicer.text.charAt(entries[0]?.start ?? 0));
    let passed = 0;
    return after.map((column) => {
      if (!column.carried) return { ...column, name: kept[passed++]?.name ?? column.name };
      // A list may name only the first columns, and then the others keep their own names.
      if (isPartial && passed >= kept.length) return column;
      const spelled = this.#names.name(column.name);
      const text = isLower || spelled.startsWith('"') ? spelled : column.name;
      const previous = kept[passed - 1];
      if (previous) this.splicer.append(entries, previous, [text]);
      else this.splicer.insert(entries[0]?.start ?? 0, `${text}, `);
      return column;
    });
  }

  /** Keeps ORDER BY 3 pointing at the same column. */
  #renumber(clauses: BoundClause[], gone: Set<number>, columns: TracedColumn[]): void {
    const places = columns.flatMap((column, index) => (column.carried ? [] : [index + 1]));
    for (const piece of clauses.flatMap(({ entries }) => entries.flatMap(({ pieces }) => pieces))) {
      if (piece.kind !== 'output' || piece.by !== 'position') continue;
      const index = piece.written.scope.outputs.indexOf(piece.output);
      const place = places[index - [...gone].filter((other) => other < index).length];
      if (place && !gone.has(index)) this.splicer.replace(piece.written, String(place));
    }
  }

  #sourceAfter(source: Source): Source {
    const { table, object, query } = source;
    const read = object ? this.#schemas.relation(object)?.columns : query && this.whole(query());
    if (!read) return source;
    const isListed = table.kind === 'named' && table.list;
    return { ...source, columns: isListed ? this.#relist(isListed, source.columns, read) : read };
  }

  /** The joins' columns after the change. A natural join that would match on a new column is spelled out. */
  #joinsAfter(joins: BoundJoin[], scope: Scope): Field[] {
    let fields: Field[] = [];
    for (const { joined, right, shared } of joins) {
      if (!Array.isArray(right)) scope.sources.push(this.#sourceAfter(right));
      const added = Array.isArray(right) ? this.#joinsAfter(right, scope) : scope.sources.slice(-1).flatMap(fieldsOf);
      const names = shared.map(({ name }) => name);
      if (joined.natural && sharedColumns(joined, fields, added).length > names.length) {
        const gap = /^\s*/.exec(this.splicer.text.slice(joined.natural.end))?.[0].length ?? 0;
        this.splicer.replace({ start: joined.natural.start, end: joined.natural.end + gap }, '');
        const list = names.map((name) => this.#names.name(name)).join(', ');
        this.splicer.insert(joined.table.end, ` ${this.#names.keyword('USING')} (${list})`);
      }
      fields = joinFields(joined.join, names, [fields, added], this.#schemas.sharedFirst);
    }
    return fields;
  }

  #spelled({ column, expression, item }: Output, scope: Scope): string {
    if (column.carried) return this.#names.placeholder(column.name);
    const [piece] = expression.pieces;
    if (piece?.kind !== 'field' || piece.written)
      return this.#names.aliased(this.splicer.render(expression), column.name);
    const text = this.#names.field(piece.field, scope, item.kind === 'star' && item.qualifier.length > 0);
    return piece.field.twin || piece.field.column.name !== column.name ? this.#names.aliased(text, column.name) : text;
  }

  /** The star's columns after the change, or nothing if it can no longer stand. */
  #starAfter(star: Star, select: BoundSelect, order: Order, soFar: TracedColumn[]): TracedColumn[] | undefined {
    const after = this.#scopes.get(select.scope) ?? select.scope;
    const fields = starFields(star, after);
    const columns = fields.map(({ column }) => ({ ...column, name: star.rename.get(column.name) ?? column.name }));
    const gained = columns.filter((column) => column.carried);
    const staying = select.scope.outputs.filter((_, index) => !order.gone.has(index));
    const names = [...staying.map(({ column }) => column), ...soFar.filter((column) => column.carried), ...gained].map(
      ({ name }) => name,
    );
    const isWelcome = (column: TracedColumn, index: number): boolean => {
      if (names.indexOf(column.name) !== names.lastIndexOf(column.name) || select.grain || order.blank) return false;
      const origin = select.supply.get(column.carried ?? '')?.sources;
      const from = fields[columns.indexOf(column)]?.source.id;
      if (order.wanted.includes(column.carried ?? '') && !origin?.some(({ id }) => id === from)) return false;
      if (order.stars !== 'last') return order.stars === 'free' || order.wanted.includes(column.carried ?? '');
      const isLast = star === select.scope.select.items.at(-1) && columns.at(index - gained.length) === column;
      return isLast && order.wanted[index] === column.carried;
    };
    const keepsOld = columns.length - gained.length === staying.filter(({ item }) => item === star).length;
    const isSound = strayNames(star, after).length === strayNames(star, select.scope).length;
    return keepsOld && isSound && gained.every(isWelcome) ? columns : undefined;
  }

  #addition(select: BoundSelect, name: string, blank = false): { text: string; column: TracedColumn } {
    const { scope } = select;
    const source = this.#scopes.get(scope)?.sources.find(({ id }) => id === supplier(select, name)?.id);
    const column = source?.columns.find((candidate) => candidate.carried === name);
    if (blank || !source || !column) return { text: this.#names.placeholder(name), column: carried(name) };
    const qualifies = scope.outputs.some(
      ({
        expression: {
          pieces: [piece],
        },
      }) => piece?.kind === 'field' && (piece.written?.path.length ?? 0) > 1,
    );
    return { text: this.#names.field({ source, column }, scope, qualifies), column };
  }

  #select(select: BoundSelect, order: Order): TracedColumn[] {
    const { scope } = select;
    const after: Scope = { ...scope, sources: [], fields: [] };
    this.#scopes.set(scope, after);
    after.fields = this.#joinsAfter(select.joins, after);
    for (const { expression } of expressionsOf(select)) {
      for (const piece of expression.pieces) {
        if (piece.kind === 'query') this.whole(piece.query, piece.exists ? 'free' : 'exact', !piece.exists);
      }
      this.#names.pin(expression, select);
    }

    const { items, implied } = scope.select;
    const columns: TracedColumn[] = [];
    const staying = scope.outputs.filter((_, index) => !order.gone.has(index));
    for (const output of order.stars === 'last' ? staying : []) {
      const { item, column } = output;
      // A column that other branches still have leaves a placeholder behind.
      if (column.carried && item.kind !== 'star') this.splicer.replace(item, this.#names.placeholder(column.name));
      if (this.#filled.has(output)) this.splicer.replace(item, this.#addition(select, column.name).text);
    }
    const emptied = items.filter((item) => {
      const own = staying.filter((output) => output.item === item);
      const unedited = item.kind === 'star' ? this.#starAfter(item, select, order, columns) : undefined;
      columns.push(...(unedited ?? own.map(({ column }) => ({ ...column, carried: undefined }))));
      if (item.kind === 'star' && !unedited && own.length > 0) {
        const list = own.map((output) => this.#spelled(output, scope)).join(this.splicer.separator([item]));
        const wrapped = `(${this.#names.keyword('SELECT')} ${list} ${this.#names.keyword('FROM')} ${this.splicer.render(item)})`;
        this.splicer.replace(item, implied ? wrapped : list);
      }
      return own.length === 0 && !unedited;
    });
    this.splicer.remove(items, emptied);

    const additions = order.wanted
      .filter((name) => !columns.some((column) => column.carried === name))
      .map((name) => this.#addition(select, name, order.blank));
    const last = items.findLast((item) => !emptied.includes(item));
    if (last)
      this.splicer.append(
        items,
        last,
        additions.map(({ text }) => text),
      );
    columns.push(...additions.map(({ column }) => column));
    this.#renumber(select.clauses, order.gone, columns);
    return columns;
  }
}

/**
 * Splices whichever of `allowed` can reach it into a definition, takes out the carried columns that it had, and pins everything else to its old
 * meaning under the `after` schemas. The result is a draft: only the proof says whether it is right.
 */
export function splice(old: Reading, after: Schemas, allowed: string[], anyPosition = false): Splicer {
  const edit = new Rewrite(old, after);
  for (const column of allowed) edit.demand(old.root, column);
  for (const select of old.selects) edit.fill(select, allowed);
  edit.whole(old.root, anyPosition ? 'exact' : 'last');
  return edit.splicer;
}

export function rewrite(old: Reading, after: Schemas, allowed: string[]): string {
  return splice(old, after, allowed).render();
}
