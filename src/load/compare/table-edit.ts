import { wasRebuildStopped } from '../../ledger/journal.ts';
import { type ColumnType, type Drift, type TypedName, typeLabel } from '../../model/columns.ts';
import type { Hold } from '../../model/hold.ts';
import { question } from '../../model/hold.ts';
import { displayName, quote } from '../../model/object-names.ts';
import type { Conversion } from '../../model/ports/warehouse.ts';
import type { TableEdit } from '../../model/records.ts';
import { strategyOf } from '../../model/strategy.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import { VALIDITY_COLUMNS } from '../../schema/names.ts';
import { inPlace } from '../../schema/values/fit.ts';
import type { CompareInputs } from '../inputs.ts';
import { convert } from '../values/convert.ts';

export function differs(from: ColumnType, to: ColumnType): boolean {
  return typeLabel(from) !== typeLabel(to) || 'fraction' in from !== 'fraction' in to;
}

export function retyped(column: string, from: ColumnType, to: ColumnType): Drift {
  const label = from.kind === to.kind ? typeLabel : ({ kind }: ColumnType): string => kind;
  return { kind: 'retyped', column, from: label(from), to: label(to) };
}

/** The columns whose type an edit changes. */
export function retypes({ before, after }: Pick<TableEdit, 'before' | 'after'>): (TypedName & { from: ColumnType })[] {
  return before.flatMap(({ type: from }, index) => {
    const column = after[index];
    return column && differs(from, column.type) ? [{ ...column, from }] : [];
  });
}

export function editActions(added: TypedName[], changed: ReturnType<typeof retypes>): string[] {
  return [
    ...added.map(({ name, type }) => `Add ${name} as ${typeLabel(type)}.`),
    ...changed.map(({ name, from, type }) => `Change ${name} from ${typeLabel(from)} to ${typeLabel(type)}.`),
  ];
}

export interface PlannedEdit {
  edit: TableEdit;
  conversions: Conversion[];
  actions: string[];
  holds: Hold[];
}

const OWN: TypedName[] = [
  { name: '_LOAD_ID', type: { kind: 'text' } },
  { name: '_SOURCE_FILE', type: { kind: 'text' } },
  { name: '_SOURCE_ROW', type: { kind: 'integer', digits: 18 } },
  { name: '_LOADED_AT', type: { kind: 'timestamp' } },
];

const VALIDITY = VALIDITY_COLUMNS.map((name): TypedName => ({ name, type: { kind: 'timestamp' } }));

/** Why a person must agree to a rebuild, as a clause about the table. */
async function rebuildRisk({ warehouse, feed, managed }: CompareInputs): Promise<string | false> {
  if (!managed) return 'Driftline did not create';
  if (await warehouse.hasStreams(feed.target)) return 'has streams that would go stale';
  return (await wasRebuildStopped(warehouse, displayName(feed.target))) && 'timed out or was abandoned the last time';
}

/** What it takes to give the target these columns. */
export async function planEdit(
  inputs: CompareInputs,
  needed: TypedName[],
  plans: ColumnPlan[],
  missing: string[],
): Promise<PlannedEdit> {
  const { warehouse, feed, table } = inputs;
  const { dialect } = warehouse;
  const name = displayName(feed.target);
  const validity = strategyOf(feed).keepsVersions ? VALIDITY : [];
  if (!table) {
    const edit = {
      table: feed.target,
      before: [],
      after: [...needed, ...validity, ...OWN],
      missing: [],
      rebuilds: false,
    };
    return { edit, conversions: [], actions: [`Create the table ${name}.`], holds: [] };
  }

  const types = new Map(needed.map((column) => [column.name, column.type]));
  const before = table.columns.map(({ name, type }) => ({ name, type }));
  const present = new Set(before.map((column) => column.name));
  const added = [...needed, ...validity].filter((column) => !present.has(column.name));
  const after = [...before.map(({ name, type }) => ({ name, type: types.get(name) ?? type })), ...added];
  const changed = retypes({ before, after });
  const conversions = changed
    .filter(({ from, type }) => !inPlace(from, type))
    .map(({ name: column, from, type }): Conversion => {
      const settles = plans.find((plan) => plan.name === column)?.settles;
      if (settles && from.kind === 'text')
        return { column, type, value: convert(dialect, quote(column), settles).value };
      const value =
        type.kind === 'text' ? dialect.toText(quote(column), from) : `CAST(${quote(column)} AS ${dialect.type(type)})`;
      return { column, type, value };
    });

  const rebuilds = conversions.length > 0;
  const risk = rebuilds && (await rebuildRisk(inputs));
  const holds = conversions.flatMap(({ column, type }): Hold[] =>
    risk
      ? [question('rebuild', column, `making ${column} ${typeLabel(type)} means rebuilding ${name}, which ${risk}`)]
      : [],
  );
  const actions = [
    ...editActions(added, changed),
    ...(rebuilds ? [`Rebuild ${name} with all its rows, and keep a clone of it as it was.`] : []),
  ];
  const edit = {
    table: feed.target,
    before,
    after,
    missing: missing.filter((column) => present.has(column)),
    rebuilds,
  };
  return { edit, conversions, actions, holds };
}
