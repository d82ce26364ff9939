import { quote } from '../model/object-names.ts';
import type { BoundQuery, BoundSelect, Expression, Reading, Relation, Source } from './resolve/model.ts';
import { allJoins, distinct, expressionsOf, inputsOf } from './resolve/model.ts';
import { resolve } from './resolve/query.ts';
import { decidingUses } from './resolve/uses.ts';
import { asDefinition, parseDefinition, tryReading } from './syntax/definition.ts';
import { lex, unquoted } from './syntax/lexer.ts';
import { Splicer } from './syntax/splice.ts';
import { Unreadable } from './syntax/tokens.ts';
import { STAGE_NAME } from './transform.ts';

// What a feed's transform does with the stage's columns, read from its syntax tree.

const ROW_NUMBER = '_SOURCE_ROW';

/** The transform over a stage that has these columns. Other tables' columns are not known. */
function read(select: string, stage: string[]): Reading | Unreadable {
  const columns = stage.map((name) => ({ name, same: name, inputs: [name] }));
  return tryReading(() => {
    const definition = parseDefinition(asDefinition(select));
    const relation = (object: string): Relation | undefined =>
      object === STAGE_NAME ? { columns, reach: [ROW_NUMBER] } : undefined;
    return {
      definition,
      ...resolve(definition, { identify: (path) => path.join('.'), relation, sharedFirst: true, anySource: true }),
    };
  });
}

/** For a transform that cannot be followed: the columns that one of its words could mean. */
function mentioned(select: string, columns: string[]): string[] {
  const words = new Set(
    [...lex(select)].map(({ kind, text }) => (kind === 'quoted' ? unquoted(text) : text.toUpperCase())),
  );
  return columns.filter((column) => words.has(column));
}

/** Those of `offered` that the transform reads by name from the stage. It does not read one that it makes itself. */
export function columnsAskedFor(select: string, stage: string[], offered: string[]): string[] {
  const reading = read(select, [...stage, ...offered]);
  if (reading instanceof Unreadable) return mentioned(select, offered);
  const outputs = reading.selects.flatMap(({ scope }) => scope.outputs);
  const isMade = (name: string): boolean =>
    outputs.some(({ column }) => column.name === name && !column.inputs.includes(name));
  const excluded = outputs.flatMap(({ item }) =>
    item.kind === 'star' ? [...item.exclude, ...item.rename.keys()] : [],
  );
  const named = reading.selects
    .flatMap(expressionsOf)
    .flatMap(({ expression }) => expression.pieces)
    .flatMap((piece) => (piece.kind === 'field' && piece.written ? (piece.field.column.same ?? []) : []));
  return offered.filter((name) => [...named, ...excluded].includes(name) && !isMade(name));
}

/** The stage's columns that decide which rows come out, so that other rows would without their values. */
export function decidingColumns(select: string, stage: string[]): string[] {
  const reading = read(select, stage);
  if (reading instanceof Unreadable) return mentioned(select, stage);
  return distinct(decidingUses(reading).map(({ column }) => column));
}

export interface OutputSource {
  /** The stage's columns that its values come from. */
  inputs: string[];
  /** The stage's column that it repeats. */
  same?: string;
}

/** The transform's output columns, as far as they can be read, and where each comes from. */
export function outputSources(select: string, stage: string[]): { names: string[]; of(name: string): OutputSource } {
  const reading = read(select, stage);
  const columns = reading instanceof Unreadable ? [] : reading.root.columns;
  const guess = (name: string): OutputSource => ({ inputs: stage.includes(name) ? [name] : [] });
  return {
    names: columns.map(({ name }) => name),
    of: (name) => columns.find((column) => column.name === name) ?? guess(name),
  };
}

/** Whether one more column in the stage could change which rows come out, or their values. */
function noticesAnotherColumn({ selects, queries }: Reading): boolean {
  const lined = queries.filter(({ terms, list }) => terms.length > 1 || list).flatMap(({ terms }) => terms);
  return selects.some((select) => {
    const { scope, joins, grain } = select;
    if (scope.sources.some(({ table }) => table.kind === 'reshaped')) return true;
    if (!scope.sources.some(({ reach }) => reach.includes(ROW_NUMBER))) return false;
    const takesAll = scope.select.items.some(({ kind }) => kind === 'star');
    return (
      (takesAll && (grain !== undefined || lined.includes(select))) ||
      allJoins(joins).some(({ joined }) => joined.natural) ||
      expressionsOf(select).some(({ expression }) => expression.pieces.some(({ kind }) => kind === 'star'))
    );
  });
}

/**
 * The transform with `_SOURCE_ROW` carried to its output, through any CTEs and derived tables on the way. Nothing,
 * unless it takes the stage's rows one by one. The result need not compile.
 */
export function withRowNumbers(select: string, stage: string[]): string | undefined {
  const reading = read(select, [...stage, ROW_NUMBER]);
  if (reading instanceof Unreadable || noticesAnotherColumn(reading)) return undefined;
  const splicer = new Splicer(reading.definition.text);
  const seen = new Map<BoundQuery, boolean>();

  function carries(query: BoundQuery): boolean {
    const [term, more] = query.terms;
    if (!seen.has(query))
      seen.set(query, !!term && !more && !query.list && (term.kind === 'query' ? carries(term) : passes(term)));
    return seen.get(query) === true;
  }

  function passes({ scope, grain, columns }: BoundSelect): boolean {
    if (grain) return false;
    if (columns.some(({ name }) => name === ROW_NUMBER)) return true;
    const source = scope.sources.find(
      ({ object, query, isSelf }) => object === STAGE_NAME || (query && !isSelf && carries(query())),
    );
    if (!source) return false;
    const { items } = scope.select;
    const isStarred = items.some(
      (item) =>
        item.kind === 'star' &&
        !item.ilike &&
        !item.exclude.includes(ROW_NUMBER) &&
        [undefined, source.label].includes(item.qualifier.at(-1)),
    );
    if (!isStarred)
      splicer.insert(items.at(-1)?.end ?? 0, `, ${source.label ? `${quote(source.label)}.` : ''}${ROW_NUMBER}`);
    return true;
  }

  return carries(reading.root) ? splicer.render(reading.definition.query) : undefined;
}

const ACROSS_ROWS = /^(OVER|SEQ\d)$/;
const PER_ROW_CLAUSES = ['WHERE', 'ORDER BY'];

/** Whether what it makes of a row depends on no other row of the stage, so that several files can pass through it as one. */
export function isRowByRow(select: string, stage: string[]): boolean {
  const reading = read(select, [...stage, ROW_NUMBER]);
  if (reading instanceof Unreadable || withRowNumbers(select, stage) === undefined) return false;
  if (reading.queries.some(({ query }) => query.recursive)) return false;
  const subqueries = (term: BoundSelect): BoundQuery[] =>
    expressionsOf(term).flatMap(({ expression }) =>
      expression.pieces.flatMap((piece) => (piece.kind === 'query' ? [piece.query] : [])),
    );
  const isFed = ({ object, query, isSelf }: Source): boolean =>
    object === STAGE_NAME || (query !== undefined && (isSelf === true || reads(query())));
  const reads = (term: BoundQuery | BoundSelect): boolean =>
    term.kind === 'query' ? term.terms.some(reads) : term.scope.sources.some(isFed) || subqueries(term).some(reads);

  function keepsApart(term: BoundQuery | BoundSelect): boolean {
    if (term.grain || term.clauses.some(({ keyword }) => !PER_ROW_CLAUSES.includes(keyword))) return false;
    if (term.kind === 'query') return term.terms.length === 1 && term.terms.every(keepsApart);
    const { sources, select: written, outputs } = term.scope;
    const [source, second] = sources.filter(isFed);
    if (!source || second || source.isSelf || source.table.sample.length > 0 || written.top.length > 0) return false;
    // An outer join would otherwise give a row for what no file has.
    const harmless = source === sources[0] ? /^(,|JOIN|CROSS JOIN|LEFT JOIN|ASOF JOIN)$/ : /^(,|JOIN|CROSS JOIN)$/;
    // In a batch a row's number counts on from the file before, so it may only be passed on.
    const passed = outputs.filter(({ column }) => column.name === ROW_NUMBER).map(({ expression }) => expression);
    const isAcross = ({ expression }: { expression: Expression }): boolean =>
      !(passed.includes(expression) && expression.pieces.length === 1) &&
      expression.pieces.some((piece) =>
        piece.kind === 'text' ? ACROSS_ROWS.test(piece.text) : inputsOf([piece]).includes(ROW_NUMBER),
      );
    return (
      allJoins(term.joins).every(({ joined }) => harmless.test(joined.join)) &&
      !expressionsOf(term).some(isAcross) &&
      !subqueries(term).some((query) => reads(query) || mentions(query)) &&
      (source.object === STAGE_NAME || (source.query !== undefined && keepsApart(source.query())))
    );
  }

  function mentions({ query }: BoundQuery): boolean {
    return mentioned((reading as Reading).definition.text.slice(query.start, query.end), [ROW_NUMBER]).length > 0;
  }

  return keepsApart(reading.root);
}

/** What may stand around a column and leave its values as they are, but for case, spaces and type. */
const KEEPS_VALUES =
  /^([(),]|::|''|\d+|AS|DISTINCT|LOWER|UPPER|INITCAP|[LR]?TRIM|(TRY_)?CAST|NULLIF|COALESCE|NVL|IFNULL|MIN|MAX|ANY_VALUE|TO_(VARCHAR|CHAR)|(VAR)?CHAR|STRING|TEXT|NUMBER|NUMERIC|DECIMAL|(BIG)?INT|INTEGER|DATE|TIMESTAMP(_N?TZ)?)$/i;

/** The stage's columns whose values an output column repeats. Nothing, if it computes others or reads another table. */
export function repeatedInputs(select: string, stage: string[], name: string): string[] | undefined {
  const reading = read(select, stage);
  const column = reading instanceof Unreadable ? undefined : reading.root.columns.find((one) => one.name === name);
  if (reading instanceof Unreadable || !column || column.inputs.length === 0) return undefined;
  if (column.same) return [column.same];
  const outputs = reading.selects.flatMap(({ scope }) => scope.outputs);
  // A union or a column list passes columns on by place, so there any that has the same inputs may be on the way.
  const byPlace = reading.queries.some(({ terms, list }) => terms.length > 1 || list);
  const names = new Set([name]);
  for (const each of names) {
    const makers = outputs.filter(
      ({ column: made }) =>
        made.name === each || (byPlace && made.inputs.some((input) => column.inputs.includes(input))),
    );
    for (const piece of makers.flatMap(({ expression }) => expression.pieces)) {
      const from =
        piece.kind === 'field' ? piece.field.column : piece.kind === 'output' ? piece.output.column : undefined;
      if (from?.inputs.length) names.add(from.same ? name : from.name);
      else if (piece.kind !== 'text' || !KEEPS_VALUES.test(piece.text)) return undefined;
    }
  }
  return column.inputs;
}
