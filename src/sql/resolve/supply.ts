import { isNamedAfter, keyOf, SURE } from './keys.ts';
import {
  allJoins,
  type BoundJoin,
  type BoundSelect,
  distinct,
  type Field,
  type Piece,
  type Source,
  type Supply,
  textAt,
} from './model.ts';
import { conjuncts, fieldsIn, plainField, split } from './pieces.ts';

function sourcesOf(joins: BoundJoin[]): Source[] {
  return joins.flatMap(({ right }) => (Array.isArray(right) ? sourcesOf(right) : [right]));
}

/** The sources that an outer join may fill with NULL. */
function optionalIn(joins: BoundJoin[]): Source[] {
  return joins.flatMap((join, index) => [
    ...(Array.isArray(join.right) ? optionalIn(join.right) : []),
    ...(/^(LEFT|FULL|ASOF)/.test(join.joined.join) ? sourcesOf([join]) : []),
    ...(/^(RIGHT|FULL)/.test(join.joined.join) ? sourcesOf(joins.slice(0, index)) : []),
  ]);
}

/** Two columns that a join holds equal, from either one's point of view. */
interface Link {
  own: Field;
  other: Field;
  /** Nothing is computed on either side. */
  isPlain: boolean;
}

function linkIn(condition: Piece[]): Link[] {
  const sides = split(condition, '=');
  const [[own, more] = [], [other, further] = []] = sides.map(fieldsIn);
  return own && other && !more && !further ? [{ own, other, isPlain: sides.every(plainField) }] : [];
}

/** Works out which of a SELECT's sources its rows are about, so that a row gets its own value of a new column. */
export class Joining {
  readonly #sources: Source[];
  readonly #tables: Source[];
  readonly #optional: Source[];
  readonly #filters: Piece[][];
  readonly #links: Link[];
  /** The old columns that the select list reads, and those of them that it shows under their own names. */
  readonly #read: Field[];
  readonly #shown: Field[];

  constructor({ scope, joins, clauses }: Pick<BoundSelect, 'scope' | 'joins' | 'clauses'>) {
    const conditions = (list: BoundSelect['clauses']): Piece[][] =>
      list.flatMap(({ entries }) => entries.flatMap(({ pieces }) => conjuncts(pieces)));
    const outputs = scope.outputs.filter(({ column }) => !column.carried);
    this.#sources = scope.sources;
    this.#tables = scope.sources.filter(({ table }) => table.kind !== 'call');
    this.#filters = conditions(clauses.filter(({ keyword }) => keyword === 'WHERE' || keyword === 'QUALIFY'));
    this.#optional = optionalIn(joins);
    const stated = [...conditions(allJoins(joins).flatMap((join) => join.conditions)), ...this.#filters];
    const shared = allJoins(joins).flatMap((join) =>
      join.shared.flatMap(({ left: [own], right: [other] }) => (own && other ? [{ own, other, isPlain: true }] : [])),
    );
    this.#links = [...stated.flatMap(linkIn), ...shared]
      .filter(({ own, other }) => own.source !== other.source)
      .flatMap((link) => [link, { ...link, own: link.other, other: link.own }]);
    this.#read = outputs.flatMap(({ expression }) => fieldsIn(expression.pieces));
    this.#shown = outputs.flatMap(({ expression, column }) =>
      [plainField(expression.pieces) ?? []].flat().filter((field) => field.column.name === column.name),
    );
  }

  #between(source: Source, other: Source): Link[] {
    return this.#links.filter((link) => link.own.source === source && link.other.source === other);
  }

  #isJoinedOn({ source, column }: Field): boolean {
    return this.#links.some(({ own }) => own.source === source && own.column.name === column.name);
  }

  /** How sure it is that each row of `other` meets at most one row of `source`. */
  #toOne(source: Source, other: Source): number {
    if (source.columns.some(({ key }) => key?.size === 0)) return SURE.made;
    const links = this.#between(source, other);
    const keys = links.flatMap(({ own }) => keyOf(own) ?? []);
    const whole = keys.filter(({ sureness, size }) => keys.filter((key) => key.sureness === sureness).length >= size);
    const isReferred = links.some((link) => isNamedAfter(link.other.column.name, source));
    return Math.max(isReferred ? SURE.named : 0, ...whole.map(({ sureness }) => sureness));
  }

  #gives(source: Source, fields = this.#read): boolean {
    return fields.some((field) => field.source === source && !this.#isJoinedOn(field));
  }

  #showsKey(source: Source): boolean {
    return this.#shown.some((field) => field.source === source && keyOf(field));
  }

  /** Between two sources that the join does not rank: whether the SELECT is more about the first. */
  #leads(source: Source, other: Source): boolean {
    const signs = [
      (one: Source): boolean => this.#gives(one, this.#shown),
      (one: Source): boolean => this.#showsKey(one),
      (one: Source): boolean => !this.#optional.includes(one),
    ];
    const telling = signs.find((sign) => sign(source) !== sign(other));
    return telling ? telling(source) : this.#tables.indexOf(source) < this.#tables.indexOf(other);
  }

  /** Why a source that is alone in having the column is not what the rows are about. */
  #obstacle(source: Source): Supply['obstacle'] {
    const others = this.#tables.filter((other) => other !== source);
    if (this.#gives(source) && !others.some((other) => this.#gives(other) || this.#showsKey(other))) return undefined;
    const joined = others.filter((other) => this.#between(source, other).length > 0);
    const obstacles = (joined.length > 0 ? joined : others).map((other): Supply['obstacle'] => {
      const [own, theirs] = [this.#toOne(source, other), this.#toOne(other, source)];
      if (own === theirs) return this.#leads(source, other) ? undefined : own > 0 ? 'lookup' : 'unclear';
      // Orders with their lines beside them are still orders, as long as no line is identified.
      const isAhead = theirs > 0 || this.#tables.indexOf(source) < this.#tables.indexOf(other);
      const heads = isAhead && this.#showsKey(source) && !this.#gives(other, this.#shown.filter(keyOf));
      return own > theirs && !heads ? 'lookup' : undefined;
    });
    return obstacles.find(Boolean);
  }

  /** Whether two sources are joined on the drifted table's own key, so that they hold the same row of it. */
  #isSameRow(source: Source, other: Source): boolean {
    const isKey = (field: Field): boolean => {
      const { sureness = 0 } = keyOf(field) ?? {};
      return sureness === SURE.named || (sureness === SURE.first && field.column.key !== undefined);
    };
    return this.#between(source, other).some(
      ({ own, other: twin, isPlain }) =>
        isPlain && own.column.same !== undefined && own.column.same === twin.column.same && [own, twin].some(isKey),
    );
  }

  #amongRivals(rivals: Source[]): Supply {
    const isCoarser = (source: Source, other: Source): boolean =>
      !this.#isSameRow(source, other) && this.#toOne(source, other) > this.#toOne(other, source);
    const finest = rivals.filter(
      (source) => !this.#tables.some((other) => other !== source && isCoarser(source, other)),
    );
    const isShown = (source: Source): boolean => this.#shown.some((field) => field.source === source);
    const pool = finest.length > 0 ? finest : rivals.filter((source) => !this.#obstacle(source));
    const [first, ...rest] = rivals.some(isShown) ? pool.filter(isShown) : pool;
    if (!first || !rest.every((other) => this.#isSameRow(first, other))) return { sources: [], obstacle: 'unclear' };
    const alike = rivals.filter((other) => other === first || this.#isSameRow(first, other));
    const present = alike.filter((source) => !this.#optional.includes(source));
    if (present.length > 0) return { sources: present };
    return alike.length === 1 ? { sources: alike } : { sources: [], obstacle: 'unclear' };
  }

  /** Whether the column is NULL only where an outer join found no row of its source. */
  marksAbsence(field: Field): boolean {
    if (field.twin || field.source.reach.length === 0) return false;
    const isSolid = this.#isJoinedOn(field) || keyOf(field) !== undefined;
    return field.column.marksAbsence === true || (this.#optional.includes(field.source) && isSolid);
  }

  /** Whether the SELECT keeps only the rows in which the source is absent, as an anti-join does. */
  #isEmpty(source: Source): boolean {
    const isOnlyTested = this.#optional.includes(source) && !this.#read.some((field) => field.source === source);
    return this.#filters.some((pieces) => {
      const [field, more] = fieldsIn(pieces);
      if (field?.source !== source || more) return false;
      const words = pieces.flatMap((_, index) => textAt(pieces, index) ?? []).join(' ');
      if (/^(IS NULL|NOT (\( )?IS NOT NULL( \))?)$/.test(words)) return isOnlyTested || this.marksAbsence(field);
      return isOnlyTested && /^(COALESCE|NVL|IFNULL|ZEROIFNULL) /.test(words);
    });
  }

  /** The other sources, each with the key that it is looked up by. Nothing, if a join may repeat a row of `source`. */
  lookupsFrom(source: Source): Map<Source, Field[]> | undefined {
    const reached = new Map<Source, Field[]>([[source, []]]);
    for (const from of reached.keys()) {
      for (const other of this.#tables.filter((one) => !reached.has(one))) {
        const sureness = this.#toOne(other, from);
        // An order's id that meets the first column of its lines is no sign of a lookup.
        if (sureness === 0 || (sureness === SURE.first && this.#toOne(from, other) > sureness)) continue;
        const links = this.#links.filter((link) => link.own.source === other && reached.has(link.other.source));
        reached.set(
          other,
          links.map(({ own }) => own),
        );
      }
    }
    reached.delete(source);
    return reached.size + 1 === this.#sources.length ? reached : undefined;
  }

  supply(column: string): Supply {
    const able = this.#tables.filter(({ reach }) => reach.includes(column));
    const filled = able.filter((source) => !this.#isEmpty(source));
    // A recursive CTE's own rows hold the value of the step before.
    const [first, ...rest] = filled.some(({ isSelf }) => !isSelf) ? filled.filter(({ isSelf }) => !isSelf) : filled;
    if (!first) return { sources: [], obstacle: 'empty' };
    if (rest.length > 0) return this.#amongRivals([first, ...rest]);
    const obstacle = this.#obstacle(first);
    return { sources: obstacle ? [] : [first], obstacle };
  }

  supplies(): Map<string, Supply> {
    const columns = distinct(this.#tables.flatMap(({ reach }) => reach));
    return new Map(columns.map((column) => [column, this.supply(column)]));
  }
}
