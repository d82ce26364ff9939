import type { ColumnType, TypedName } from '../../model/columns.ts';
import { typeLabel } from '../../model/columns.ts';
import {
  awaitedBy,
  awaitedIn,
  type BoundQuery,
  type BoundSelect,
  distinct,
  type Output,
  type Reading,
} from '../../sql/resolve/model.ts';
import { plainField } from '../../sql/resolve/pieces.ts';
import { normalForm } from '../../sql/syntax/tokens.ts';
import { kindNamed } from '../../sql/syntax/type-names.ts';

// The tree comparison leaves out the new columns. Here each is proven: its name, position, source and type.

/** What a draft may do that the rules would not. */
export interface Latitude {
  /** A person may take a column from a lookup, or settle which source is meant, and name it. */
  choosesSource?: boolean;
  /** dbt builds a model afresh, and its readers with it, so a star may put the column anywhere. */
  anyPosition?: boolean;
  /** A star macro may put a prefix before the name. */
  anyName?: boolean;
}

/** Where the values of one column come from. */
class Trace {
  /** What the tables and views that it is read from call it. */
  readonly names: string[] = [];
  /** The NULLs that stand for it in a UNION ALL. */
  readonly fillers: Output[] = [];
  readonly faults: string[] = [];
  /** It comes from a source that the rules would not have chosen. */
  isChosen = false;
  readonly #seen = new Set<Output>();

  query({ terms, feeds }: BoundQuery, place: number): this {
    for (const [at, term] of terms.entries()) {
      const index = feeds[at]?.indexOf(place) ?? -1;
      const output = term.kind === 'select' ? term.scope.outputs[index] : undefined;
      if (term.kind === 'query') this.query(term, index);
      else if (output) this.output(term, output);
    }
    return this;
  }

  output(select: BoundSelect, output: Output): this {
    if (this.#seen.has(output)) return this;
    this.#seen.add(output);
    if (output.column.blank) this.fillers.push(output);
    const field = plainField(output.expression.pieces);
    if (!field?.column.carried) return this;
    const { source, column } = field;
    const { sources = [], obstacle } = select.supply.get(field.column.carried) ?? {};
    const taken = `it takes ${column.carried} from ${source.label ?? 'a subquery'}`;
    if (obstacle === 'empty') this.faults.push(`${taken}, where it would always be NULL`);
    else if (obstacle) this.isChosen = true;
    else if (!sources.includes(source)) this.faults.push(`${taken}, which is not the row's own`);
    if (source.query) this.query(source.query(), source.columns.indexOf(column));
    else this.names.push(source.table.list ? (column.carried ?? '') : column.name);
    return this;
  }
}

/** The columns that the draft shows and the old definition did not. */
function gained(old: Reading, { root }: Reading): { name: string; carried: string; place: number; trace: Trace }[] {
  return root.columns.flatMap(({ name, carried }, place) =>
    carried && !old.root.columns.some((column) => column.carried === carried && column.name === name)
      ? [{ name, carried, place, trace: new Trace().query(root, place) }]
      : [],
  );
}

/** The traces of the columns that have taken a placeholder's place. */
function filled(old: Reading, { selects }: Reading): Trace[] {
  const awaited = awaitedIn(old);
  return selects.flatMap((select) =>
    select.scope.outputs
      .filter(({ item, column }) => item.kind !== 'star' && column.carried && awaited.includes(column.name))
      .map((output) => new Trace().output(select, output)),
  );
}

/** What is wrong with the name, position or source of each new column. */
export function newColumnFaults(old: Reading, draft: Reading, latitude: Latitude = {}): string[] {
  const { columns } = draft.root;
  const ofSource = ({ faults, isChosen }: Trace): string[] =>
    isChosen && !latitude.choosesSource ? [...faults, 'it takes a new column from what may be a lookup table'] : faults;
  const isNewName = (name: string): boolean =>
    draft.selects.some(({ scope }) => scope.sources.some(({ reach }) => reach.includes(name)));
  const ofGained = gained(old, draft).flatMap(({ name, carried, place, trace }) => {
    const isTaken = old.root.columns.some((column) => column.name === carried);
    const mayRename = (isTaken || trace.isChosen || latitude.anyName) && !isNewName(name);
    const shifted = columns
      .slice(place)
      .find((column) => old.root.columns.some((one) => one.name === column.name && !column.carried));
    // A placeholder is filled by its name, so a wrong one would put another column's values here.
    const misnamed = trace.fillers.map(awaitedBy).find((awaited) => awaited && ![carried, name].includes(awaited));
    return [
      ...(name === carried || trace.names.includes(name) || mayRename
        ? []
        : [`it calls the column ${carried} ${name}`]),
      ...(shifted && !latitude.anyPosition ? [`it puts ${name} before ${shifted.name}, which moves`] : []),
      ...(misnamed ? [`the NULL that stands for ${carried} is called ${misnamed}`] : []),
      ...ofSource(trace),
    ];
  });
  return distinct([...ofGained, ...filled(old, draft).flatMap(ofSource)]);
}

/** Lengths and spare digits may differ, since a warehouse chooses them for a UNION ALL. */
function isAlike(a: ColumnType, b: ColumnType): boolean {
  return a.kind === b.kind && (a.kind !== 'decimal' || (b.kind === 'decimal' && a.scale === b.scale));
}

/** The new columns that do not have their type in `table`, given the `types` that the draft compiles to. */
export function newTypeFaults(old: Reading, draft: Reading, types: TypedName[], table: TypedName[]): string[] {
  return gained(old, draft).flatMap(({ name, carried, trace }) => {
    const due = table.find((column) => column.name === carried)?.type;
    const found = types.find((column) => column.name === name)?.type;
    if (!due || !found) return [];
    if (!isAlike(due, found)) return [`it makes ${name} ${typeLabel(found)}, and not ${typeLabel(due)}`];
    return trace.fillers.flatMap(({ item }) => {
      const cast = item.kind === 'expression' ? /(?:::|AS) (\w+)/.exec(normalForm(item.nodes))?.[1] : undefined;
      const isRight = !cast || kindNamed(cast) === (due.kind === 'integer' ? 'decimal' : due.kind);
      return isRight ? [] : [`the NULL that stands for ${name} is ${cast}, and not ${typeLabel(due)}`];
    });
  });
}
