import type { TracedColumn } from '../../model/plan.ts';
import { stringLiteral } from '../../sql/literals.ts';
import { aggregates } from '../../sql/resolve/expression.ts';
import {
  awaitedBy,
  type BoundClause,
  type BoundJoin,
  type BoundQuery,
  type BoundSelect,
  type Expression,
  type Field,
  isAtomic,
  type Piece,
  type Source,
  textAt,
  widthOf,
} from '../../sql/resolve/model.ts';
import { withoutOuterBrackets } from '../../sql/resolve/pieces.ts';
import { groupsByAll } from '../../sql/resolve/uses.ts';
import { normalForm, type Span } from '../../sql/syntax/tokens.ts';

/** One part of a query, in a form that is equal only for parts that mean the same. */
export interface Fact {
  form: string;
  /** How a message names it, and where it stands. */
  label: string;
  span?: Span;
  /** In a UNION ALL: a placeholder for this column, or the carried column in a placeholder's stead. */
  awaits?: string;
  fills?: string;
  /** In a UNION ALL: any NULL under this name. */
  blank?: string;
  /** It has casts back to a column's old type, and so also equals the forms that this matches. */
  uncast?: RegExp;
}

/** The first and last piece of a cast. */
export interface Cast {
  start: number;
  end: number;
}

/** What is read past, besides the carried columns, in a draft that a person is to apply. */
export interface Allowance {
  /** An output that only one of the two queries has. */
  isOwn?(column: TracedColumn): boolean;
  castBack?(pieces: Piece[], at: number): Cast | undefined;
  /** In a UNION ALL BY NAME, a NULL is the same as no column. */
  ignoresNulls?: boolean;
}

function fieldForm({ source, column, twin }: Field): string {
  const own = `${column.carried ? 'carried ' : ''}${source.id}.${JSON.stringify(column.formerly ?? column.name)}`;
  return twin ? `COALESCE ( ${own} , ${fieldForm(twin)} )` : own;
}

/** Puts each alias's expression in its place, so that naming it and repeating it are the same. */
function inlined(pieces: Piece[]): Piece[] {
  return pieces.flatMap((piece): Piece[] => {
    if (piece.kind !== 'output') return [piece];
    const own = inlined(piece.output.expression.pieces);
    // In brackets, a number that is named can never pass for a position.
    return isAtomic(own) ? own : [{ kind: 'text', text: '(' }, ...own, { kind: 'text', text: ')' }];
  });
}

/** Whether the rows stay the same without a column. Whatever else uses the column has a fact of its own. */
function isIdle({ grain, terms, feeds }: BoundQuery, place: number): boolean {
  return (
    !grain &&
    terms.every((term, at) => {
      const index = feeds[at]?.indexOf(place) ?? -1;
      if (term.kind === 'query') return isIdle(term, index);
      const output = term.scope.outputs[index];
      const sortsByAll = term.clauses.some(
        ({ keyword, entries: [first] }) => keyword === 'ORDER BY' && textAt(first?.pieces ?? [], 0) === 'ALL',
      );
      if (term.scope.select.distinct || sortsByAll) return !output;
      return !output || !groupsByAll(term) || aggregates(output.expression);
    })
  );
}

/** The places of the columns that a query's meaning leaves out. */
export function erasedPlaces(bound: BoundQuery, { isOwn }: Allowance): Set<number> {
  return new Set(
    bound.columns.flatMap((column, place) =>
      column.carried || (isOwn?.(column) && isIdle(bound, place)) ? place : [],
    ),
  );
}

const escaped = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

class Facts {
  readonly list: Fact[] = [];
  readonly #allowance: Allowance;

  constructor(allowance: Allowance) {
    this.#allowance = allowance;
  }

  #erased(bound: BoundQuery): Set<number> {
    return erasedPlaces(bound, this.#allowance);
  }

  #keptNames(columns: TracedColumn[]): string {
    return JSON.stringify(
      columns.flatMap((column) => (column.carried || this.#allowance.isOwn?.(column) ? [] : column.name)),
    );
  }

  /** `erased` holds the places of the columns that are left out. */
  query(bound: BoundQuery, erased: Set<number>): void {
    const { query, ctes, terms, feeds, columns, list } = bound;
    this.#add(query.recursive ? 'recursive query' : 'query', 'a query', query);
    for (const { cte, bound: inner } of ctes) {
      this.#add(`with ${cte.name}`, `the CTE ${cte.name}`);
      this.query(inner, this.#erased(inner));
      this.#names(inner);
    }
    const isByName =
      this.#allowance.ignoresNulls && terms.length > 1 && query.operators.every((one) => one === 'UNION ALL BY NAME');
    if (isByName)
      this.#add(
        JSON.stringify(columns.flatMap(({ name }, place) => (erased.has(place) ? [] : name))),
        'the order of the columns',
      );
    for (const [at, term] of terms.entries()) {
      const operator = query.operators[at - 1];
      if (operator) this.#add(operator, operator);
      // Erasing a column that only some branches have would hide that the query no longer compiles.
      const surplus = operator?.endsWith('BY NAME') ? 0 : term.columns.length - widthOf(feeds.slice(0, at || 1));
      if (surplus !== 0) this.#add(`${surplus} wider`, `a branch of ${operator} with another number of columns`);
      const places = new Set(feeds[at]?.flatMap((place, index) => (erased.has(place) ? [index] : [])));
      for (const [index, output] of isByName && term.kind === 'select' ? term.scope.outputs.entries() : []) {
        if (output.column.blank && output.expression.pieces.length === 1 && !awaitedBy(output)) places.add(index);
      }
      if (term.kind === 'query') this.query(term, places);
      else this.#select(term, places, terms.length > 1 && !bound.grain);
    }
    if (list && list.entries.length !== columns.length) {
      this.#add(`${columns.length - list.entries.length} unlisted`, 'a column list of the wrong length', list);
    }
    this.#clauses(bound.clauses);
    this.#add('end', 'the end of a query');
  }

  #add(form: string, label: string, span?: Span): void {
    this.list.push({ form, label, span });
  }

  #names({ columns, list }: BoundQuery): void {
    if (list) this.#add(this.#keptNames(columns), 'the column list', list);
  }

  #piece(piece: Piece): string {
    switch (piece.kind) {
      case 'text':
        return piece.text;
      case 'field':
        return fieldForm(piece.field);
      case 'star': {
        const key = ({ column }: Field): string => (piece.pair ? `${stringLiteral(column.name)} ${piece.pair} ` : '');
        return piece.fields.map((field) => key(field) + fieldForm(field)).join(' , ');
      }
      case 'query':
        // Every column of a subquery that stands for a value counts. EXISTS looks at none.
        this.query(piece.query, piece.exists ? this.#erased(piece.query) : new Set());
        return 'subquery';
      default:
        return JSON.stringify([piece.written.path, piece.kind === 'unbound' && piece.rivals.map(fieldForm)]);
    }
  }

  #expression(expression: Expression, lead = '', tail = ''): Pick<Fact, 'form' | 'uncast'> {
    const pieces = withoutOuterBrackets(inlined(expression.pieces));
    const words = pieces.map((piece) => this.#piece(piece));
    const form = lead + words.join(' ') + tail;
    const casts = pieces.flatMap((_, at) => {
      const cast = this.#allowance.castBack?.(pieces, at);
      return cast ? { ...cast, at } : [];
    });
    if (casts.length === 0) return { form };
    const patterns = words.map(escaped);
    for (const { start, end, at } of casts.reverse()) {
      const [column, whole] = [patterns[at], patterns.slice(start, end + 1).join(' ')];
      // An alias stands for its expression in brackets, which the column alone does not need.
      if (words[start - 1] === '(' && words[end + 1] === ')')
        patterns.splice(start - 1, end - start + 3, `(?:\\( (?:${whole}|${column}) \\)|${column})`);
      else patterns.splice(start, end - start + 1, `(?:${whole}|${column})`);
    }
    return { form, uncast: new RegExp(`^${escaped(lead)}${patterns.join(' ')}${escaped(tail)}$`) };
  }

  #clauses(clauses: BoundClause[]): void {
    for (const { keyword, entries } of clauses) {
      for (const entry of entries)
        this.list.push({ ...this.#expression(entry, `${keyword} `), label: keyword, span: entry });
    }
  }

  #source({ table, object, query, call, columns }: Source): string {
    const listed = table.list ? this.#keptNames(columns) : '';
    const rest = `${listed} ${normalForm(table.sample)}`;
    if (table.kind === 'named')
      return `${object ? `object ${object}` : `cte ${table.path}`} ${normalForm(table.travel)} ${rest}`;
    if (query) this.query(query(), this.#erased(query()));
    return `${call ? this.#expression(call).form : 'subquery'} ${rest}`;
  }

  #joins(joins: BoundJoin[]): void {
    for (const { joined, right, shared, conditions } of joins) {
      if (Array.isArray(right)) {
        this.#add(`${joined.join} (`, 'a join in brackets');
        this.#joins(right);
        this.#add(')', 'the end of a join in brackets');
      } else {
        const label = joined.join === ',' ? 'FROM' : joined.join;
        this.#add(`${joined.join} ${this.#source(right)}`, label, right.table);
      }
      for (const { name, left, right } of shared) {
        this.#add(`USING ${left.map(fieldForm)} = ${right.map(fieldForm)}`, `a join on ${name}`);
      }
      this.#clauses(conditions);
    }
  }

  #select({ scope, joins, clauses, strays, grain }: BoundSelect, erased: Set<number>, isStacked: boolean): void {
    const { distinct, top } = scope.select;
    const head = ['SELECT', distinct ? 'DISTINCT' : '', normalForm(top)].filter(Boolean).join(' ');
    this.#add(head, head);
    if (grain === 'an aggregate' && this.#allowance.isOwn) this.#add('one row', 'an aggregate over all rows');
    this.#joins(joins);
    for (const [index, output] of scope.outputs.entries()) {
      const { column, expression, item } = output;
      if (erased.has(index)) continue;

      const label = item.kind === 'star' ? `the column ${column.name} of` : 'the column';
      const forms = this.#expression(expression, 'column ', ` AS ${JSON.stringify(column.name)}`);
      const fills = column.carried === column.name && !grain ? column.name : undefined;
      const blank = column.blank ? column.name : undefined;
      this.list.push({
        ...forms,
        label,
        span: item,
        ...(isStacked ? { awaits: awaitedBy(output), fills, blank } : {}),
      });
    }
    for (const name of strays) this.#add(`stray ${name}`, `a star that names ${name}, which is not one column`);
    this.#clauses(clauses);
  }
}

/**
 * A query's meaning, with the carried columns erased wherever they only pass through. Any other use of one stays in,
 * so two queries with the same facts differ in nothing but those columns.
 */
export function meaningOf(root: BoundQuery, allowance: Allowance = {}): Fact[] {
  const facts = new Facts(allowance);
  facts.query(root, erasedPlaces(root, allowance));
  return facts.list;
}
