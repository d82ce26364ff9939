import { kindNamed } from '../syntax/type-names.ts';
import { aggregates } from './expression.ts';
import {
  allJoins,
  type BoundQuery,
  type BoundSelect,
  closingOf,
  expressionsOf,
  type Field,
  type Piece,
  type Resolution,
  textAt,
} from './model.ts';
import { boundary, type Enclosing, enclosing } from './pieces.ts';
import { groupsByAll, isDeduplicating } from './uses.ts';

// Follows a column whose type changes through every expression, to the places where the new type gives other answers.

/** A value that prints differently than it did, as 7 and 7.0 do. */
export interface Shift {
  column: string;
  /** It was a day, and now has a time of day. */
  finer: boolean;
}

export interface Effect {
  column: string;
  kind: 'text' | 'groups' | 'compares';
}

const words = (list: string): RegExp => new RegExp(`^(${list.trim().replace(/\s+/g, '|')})$`);

const PRINTS_ANY = words(`MD5.* SHA[12].* HASH.* CONCAT.* REPLACE TRANSLATE [LR]?TRIM UPPER LOWER INITCAP REVERSE LEN
  LENGTH OCTET_LENGTH CONTAINS STARTSWITH ENDSWITH POSITION CHARINDEX R?LIKE ILIKE .*_ENCODE TO_BINARY LISTAGG
  UUID_STRING EDITDISTANCE TO_JSON ARRAY_TO_STRING`);
const PRINTS_FIRST = words('SUBSTR(ING)? LEFT RIGHT [LR]PAD SPLIT.* STRTOK.* REGEXP_.* REPEAT INSERT');
/** Their result has one type, whatever they are given. */
const SETTLES = words(`COUNT COUNT_IF APPROX_COUNT_DISTINCT SIGN (DATE|TIME|TIMESTAMP)_?DIFF DATE_PART EXTRACT YEAR.*
  QUARTER MONTH MONTHNAME MONTHS_BETWEEN WEEK.* DAY.* HOUR MINUTE SECOND DATE TIME LAST_DAY NEXT_DAY PREVIOUS_DAY
  .*_FROM_PARTS (TRY_)?TO_(DATE|TIME.*|NUMBER|NUMERIC|DECIMAL|DOUBLE|BOOLEAN|CHAR|VARCHAR) NTILE WIDTH_BUCKET`);
const ROUNDS = words('ROUND FLOOR CEIL TRUNC TRUNCATE');
const COMPARES = words('= <> != < <= > >= BETWEEN IN');
const MATCHES = words('\\|\\| I?LIKE RLIKE REGEXP');
const KEYWORD = words('AND OR NOT IS WHEN THEN ELSE AS BY ORDER ASC DESC NULLS ROWS RANGE DISTINCT FROM ALL ANY ,');

const endsOperand = (text: string): boolean => KEYWORD.test(text) || COMPARES.test(text) || MATCHES.test(text);

/** Where a value goes: into an effect, on as the value of the whole expression, or nowhere that its type matters. */
type Fate = Effect['kind'] | Shift | undefined;

function afterCast(type: string, shift: Shift): Fate {
  if (kindNamed(type) === 'text') return 'text';
  if (type === 'VARIANT') return shift;
  return shift.finer && kindNamed(type).startsWith('timestamp') ? shift : undefined;
}

function afterCall(pieces: Piece[], { callee, open, argument, count }: Enclosing, shift: Shift): Fate {
  const isAlone = count === 1;
  if (PRINTS_ANY.test(callee) || (argument === 0 && PRINTS_FIRST.test(callee))) return 'text';
  if (isAlone && /^TO_(VAR)?CHAR$/.test(callee)) return 'text';
  if (shift.finer && /^(NULLIF|EQUAL_NULL|DECODE|IN)$/.test(callee)) return 'compares';
  if (shift.finer && /^(APPROX_COUNT_DISTINCT|APPROX_TOP_K|HLL|MODE)$/.test(callee)) return 'groups';
  if (shift.finer && /^(TRY_)?TO_TIMESTAMP/.test(callee)) return shift;
  if (SETTLES.test(callee) || PRINTS_FIRST.test(callee) || (isAlone && ROUNDS.test(callee))) return undefined;
  if (/^(OVER|GROUP|IN)$/.test(callee) || (argument === 0 && /^(IFF|NVL2|DECODE)$/.test(callee))) return undefined;
  if (argument === 1 && /^(M(AX|IN)_BY|(DATE|TIME|TIMESTAMP)_?ADD|ADD_MONTHS)$/.test(callee)) return undefined;
  const unit = textAt(pieces, callee === 'TRUNC' ? closingOf(pieces, open) - 1 : open + 1) ?? '';
  const isWholeDays = /^(DATE_)?TRUNC$/.test(callee) && !/^'?(H|MI|S|NS|US|MS|NANO)/i.test(unit);
  return isWholeDays ? { ...shift, finer: false } : shift;
}

/** Whether the window around `index` treats rows that tie in its order as one, as RANK and a running total do. */
function hasPeers(pieces: Piece[], index: number): boolean {
  const window = enclosing(pieces, index);
  if (
    window?.callee !== 'OVER' ||
    textAt(
      pieces,
      boundary(pieces, index, 1, (text) => text === 'ROWS'),
    ) === 'ROWS'
  )
    return false;
  return /^(\w*RANK|SUM|COUNT|AVG)$/.test(enclosing(pieces, window.open - 2)?.callee ?? '');
}

/** What the operators on each side of an operand do with a day that now has a time. */
function withTimeOfDay(pieces: Piece[], left: number, right: number): Fate {
  const [before = '', after = ''] = [textAt(pieces, left), textAt(pieces, right)];
  // From the start of a day onwards, and up to it, are the same rows as before.
  if (['>=', '<'].includes(after) || ['<=', '>', 'BETWEEN'].includes(before)) return undefined;
  const next = textAt(pieces, right + 1) ?? '';
  const isTest = after === 'NOT' || (after === 'IS' && ![next, textAt(pieces, right + 2)].includes('NULL'));
  const isDistinctFrom = before === 'FROM' && textAt(pieces, left - 1) === 'DISTINCT';
  if (COMPARES.test(before) || COMPARES.test(after) || isTest || isDistinctFrom) return 'compares';
  if (before === 'CASE' || (before === 'WHEN' && after === 'THEN')) return 'compares';
  const list = boundary(pieces, left + 1, -1, (text) => text === 'BY' || text === 'DISTINCT');
  const opener = textAt(pieces, list) === 'BY' ? textAt(pieces, list - 1) : textAt(pieces, list);
  if (opener === 'ORDER') return hasPeers(pieces, list) ? 'groups' : undefined;
  return opener === 'PARTITION' || (opener === 'DISTINCT' && textAt(pieces, list - 1) === '(') ? 'groups' : undefined;
}

/** Follows the value in `start` to `end` outwards through its expression. */
function follow(pieces: Piece[], start: number, end: number, shift: Shift): Fate {
  const onwards = (fate: Fate, from: number, to: number): Fate =>
    typeof fate === 'object' ? follow(pieces, from, to, fate) : fate;
  const next = textAt(pieces, end + 1) ?? '';
  if (next === '::') return onwards(afterCast(textAt(pieces, end + 2) ?? '', shift), start, end + 2);
  if (next === 'OVER' && textAt(pieces, end + 2) === '(')
    return follow(pieces, start, closingOf(pieces, end + 2), shift);
  const [left, right] = [boundary(pieces, start, -1, endsOperand), boundary(pieces, end, 1, endsOperand)];
  const [before = '', after = ''] = [textAt(pieces, left), textAt(pieces, right)];
  const operator = after === 'NOT' ? (textAt(pieces, right + 1) ?? '') : after;
  if (MATCHES.test(before) || MATCHES.test(operator)) return 'text';
  const effect = shift.finer ? withTimeOfDay(pieces, left, right) : undefined;
  if (effect) return effect;
  if (COMPARES.test(before) || COMPARES.test(operator) || after === 'IS' || before === 'AND') return undefined;
  const around = enclosing(pieces, start);
  if (!around) return shift;
  const { callee, open, close } = around;
  if (textAt(pieces, open) === 'CASE')
    return before === 'THEN' || before === 'ELSE' ? follow(pieces, open, close, shift) : undefined;
  if (callee === '' || callee === 'CASE' || KEYWORD.test(callee) || callee === 'BETWEEN')
    return follow(pieces, open, close, shift);
  const fate = after === 'AS' ? afterCast(textAt(pieces, right + 1) ?? '', shift) : afterCall(pieces, around, shift);
  return onwards(fate, open - 1, close);
}

class Flow {
  readonly effects: Effect[] = [];
  readonly #ofObject: (field: Field) => Shift[];
  readonly #known = new Map<Piece[], Shift[]>();

  constructor(ofObject: (field: Field) => Shift[]) {
    this.#ofObject = ofObject;
  }

  ofColumn({ terms, feeds }: BoundQuery, place: number): Shift[] {
    return terms.flatMap((term, at) => {
      const index = feeds[at]?.indexOf(place) ?? -1;
      if (term.kind === 'query') return this.ofColumn(term, index);
      return this.ofExpression(term.scope.outputs[index]?.expression.pieces ?? []);
    });
  }

  #ofField(field: Field): Shift[] {
    const { source, column, twin } = field;
    const own = source.query ? this.ofColumn(source.query(), source.columns.indexOf(column)) : this.#ofObject(field);
    return twin ? [...own, ...this.#ofField(twin)] : own;
  }

  #ofPiece(piece: Piece): Shift[] {
    if (piece.kind === 'field') return this.#ofField(piece.field);
    if (piece.kind === 'star') return piece.fields.flatMap((field) => this.#ofField(field));
    if (piece.kind === 'output') return this.ofExpression(piece.output.expression.pieces);
    if (piece.kind !== 'query' || piece.exists) return [];
    return piece.query.columns.flatMap((_, place) => this.ofColumn(piece.query, place));
  }

  /** The shifts that the expression's own value has. Those that end in an effect are recorded. */
  ofExpression(pieces: Piece[]): Shift[] {
    const known = this.#known.get(pieces);
    if (known) return known;
    // A recursive CTE comes back here.
    this.#known.set(pieces, []);
    const shifts = new Map<string, Shift>();
    for (const [index, piece] of pieces.entries()) {
      for (const shift of this.#ofPiece(piece)) {
        const fate = follow(pieces, index, index, shift);
        if (typeof fate === 'string') this.effects.push({ column: shift.column, kind: fate });
        else if (fate) shifts.set(JSON.stringify(fate), fate);
      }
    }
    this.#known.set(pieces, [...shifts.values()]);
    return [...shifts.values()];
  }

  /** Records that rows are matched with each other on these values. */
  matches(shifts: Shift[], kind: Effect['kind']): void {
    for (const { column, finer } of shifts) if (finer) this.effects.push({ column, kind });
  }

  select(select: BoundSelect): void {
    for (const { keyword, expression } of expressionsOf(select)) {
      const shifts = this.ofExpression(expression.pieces);
      const isKey =
        keyword === 'SELECT' && (select.scope.select.distinct || (groupsByAll(select) && !aggregates(expression)));
      const isPivot = keyword === 'FROM' && /^PIVOT/.test(textAt(expression.pieces, 1) ?? '');
      if (isKey || isPivot || keyword === 'GROUP BY') this.matches(shifts, 'groups');
    }
    const shared = allJoins(select.joins).flatMap((join) => join.shared);
    for (const field of shared.flatMap(({ left, right }) => [...left, ...right]))
      this.matches(this.#ofField(field), 'compares');
  }
}

/**
 * Where new types change a query's answers. `ofObject` gives the shifts of a table's or view's column, and `texts`
 * names the query's own columns that are text.
 */
export function typeEffects(
  { selects, queries, root }: Resolution,
  ofObject: (field: Field) => Shift[],
  texts: string[],
): { effects: Effect[]; wholeDays: string[] } {
  const flow = new Flow(ofObject);
  for (const select of selects) flow.select(select);
  for (const query of queries.filter(isDeduplicating)) {
    for (const place of query.columns.keys()) flow.matches(flow.ofColumn(query, place), 'groups');
  }
  const printed = root.columns.flatMap(({ name }, place) => (texts.includes(name) ? flow.ofColumn(root, place) : []));
  const isWhole = (shifts: Shift[]): boolean => shifts.length > 0 && !shifts.some(({ finer }) => finer);
  return {
    effects: [...flow.effects, ...printed.map(({ column }): Effect => ({ column, kind: 'text' }))],
    wholeDays: root.columns.flatMap(({ name }, place) => (isWhole(flow.ofColumn(root, place)) ? name : [])),
  };
}
