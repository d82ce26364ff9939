import { stringLiteral } from '../../sql/literals.ts';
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
  widthOf,
} from '../../sql/resolve/model.ts';
import { withoutOuterBrackets } from '../../sql/resolve/pieces.ts';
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

function carriedPlaces({ columns }: BoundQuery): Set<number> {
  return new Set(columns.flatMap(({ carried }, index) => (carried ? [index] : [])));
}

class Facts {
  readonly list: Fact[] = [];

  /** `erased` holds the places of the columns that are left out. */
  query(bound: BoundQuery, erased: Set<number>): void {
    const { query, ctes, terms, feeds, columns, list } = bound;
    this.#add(query.recursive ? 'recursive query' : 'query', 'a query', query);
    for (const { cte, bound: inner } of ctes) {
      this.#add(`with ${cte.name}`, `the CTE ${cte.name}`);
      this.query(inner, carriedPlaces(inner));
      this.#names(inner);
    }
    for (const [at, term] of terms.entries()) {
      const operator = query.operators[at - 1];
      if (operator) this.#add(operator, operator);
      // Erasing a column that only some branches have would hide that the query no longer compiles.
      const surplus = operator?.endsWith('BY NAME') ? 0 : term.columns.length - widthOf(feeds.slice(0, at || 1));
      if (surplus !== 0) this.#add(`${surplus} wider`, `a branch of ${operator} with another number of columns`);
      const places = new Set(feeds[at]?.flatMap((place, index) => (erased.has(place) ? [index] : [])));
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
    const names = columns.filter(({ carried }) => !carried).map(({ name }) => name);
    if (list) this.#add(JSON.stringify(names), 'the column list', list);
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
        this.query(piece.query, piece.exists ? carriedPlaces(piece.query) : new Set());
        return 'subquery';
      default:
        return JSON.stringify([piece.written.path, piece.kind === 'unbound' && piece.rivals.map(fieldForm)]);
    }
  }

  #expression({ pieces }: Expression): string {
    return withoutOuterBrackets(inlined(pieces))
      .map((piece) => this.#piece(piece))
      .join(' ');
  }

  #clauses(clauses: BoundClause[]): void {
    for (const { keyword, entries } of clauses) {
      for (const entry of entries) this.#add(`${keyword} ${this.#expression(entry)}`, keyword, entry);
    }
  }

  #source({ table, object, query, call, columns }: Source): string {
    const listed = table.list ? JSON.stringify(columns.flatMap(({ name, carried }) => (carried ? [] : [name]))) : '';
    const rest = `${listed} ${normalForm(table.sample)}`;
    if (table.kind === 'named')
      return `${object ? `object ${object}` : `cte ${table.path}`} ${normalForm(table.travel)} ${rest}`;
    if (query) this.query(query(), carriedPlaces(query()));
    return `${call ? this.#expression(call) : 'subquery'} ${rest}`;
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
    this.#joins(joins);
    for (const [index, output] of scope.outputs.entries()) {
      const { column, expression, item } = output;
      if (erased.has(index)) continue;

      const label = item.kind === 'star' ? `the column ${column.name} of` : 'the column';
      const form = `column ${this.#expression(expression)} AS ${JSON.stringify(column.name)}`;
      const fills = column.carried === column.name && !grain ? column.name : undefined;
      this.list.push({ form, label, span: item, ...(isStacked ? { awaits: awaitedBy(output), fills } : {}) });
    }
    for (const name of strays) this.#add(`stray ${name}`, `a star that names ${name}, which is not one column`);
    this.#clauses(clauses);
  }
}

/**
 * A query's meaning, with the carried columns erased wherever they only pass through. Any other use of one stays in,
 * so two queries with the same facts differ in nothing but those columns.
 */
export function meaningOf(root: BoundQuery): Fact[] {
  const facts = new Facts();
  facts.query(root, carriedPlaces(root));
  return facts.list;
}
