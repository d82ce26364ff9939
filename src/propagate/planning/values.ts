import type { ColumnType, TypedName } from '../../model/columns.ts';
import { type Hold, question } from '../../model/hold.ts';
import { distinct, type Field } from '../../sql/resolve/model.ts';
import { type Effect, type Shift, typeEffects } from '../../sql/resolve/type-flow.ts';
import { aggregatedColumns, decidingUses, selectingUses, typedUses, windowColumns } from '../../sql/resolve/uses.ts';
import type { Impact } from '../proof/impact.ts';
import type { ParsedView } from './parsed-view.ts';

// What a missing or retyped column does to an object's answers. It is read from the tree, so no sample can miss it.

export function missingHolds({ impact, old, dependant: { key } }: ParsedView): Hold[] {
  if (impact.edit.missing.length === 0) return [];
  const uses = [...decidingUses(old), ...selectingUses(old)].filter(({ column }) =>
    impact.edit.missing.includes(column),
  );
  const findings = uses.map(({ verb, column }) => `${key} ${verb} on ${column}, which would be NULL in the new rows`);
  return distinct(findings).map((finding) => question('nulls-in-view', key, finding));
}

/** A total that leaves rows out is no reason to hold them, but its readers should know. */
export function missingHazard({ impact, old, dependant: { key } }: ParsedView): string | undefined {
  if (impact.edit.missing.length === 0) return undefined;
  const [summed, ranked] = [aggregatedColumns(old), windowColumns(old)].map((columns) =>
    columns.filter((column) => impact.edit.missing.includes(column)).join(', '),
  );
  if (summed) return `${key} aggregates ${summed}, so its figures leave out the new rows.`;
  return ranked ? `${key} has a window over ${ranked}, in which the new rows will sort as NULL.` : undefined;
}

function typeIn(columns: TypedName[] | undefined, column: string | undefined): ColumnType | undefined {
  return columns?.find(({ name }) => name === column)?.type;
}

/** Snowflake compiles `text > 0`, and fails only when a row holds no number. */
function textHarm({ impact, old }: ParsedView): string | undefined {
  const { before, after } = impact.edit;
  const columns = typedUses(old).filter(
    (column) => typeIn(after, column)?.kind === 'text' && typeIn(before, column)?.kind !== 'text',
  );
  return columns.length > 0 ? `it compares or computes with ${columns.join(', ')}, which becomes text` : undefined;
}

function printsDifferently(from: ColumnType | undefined, to: ColumnType | undefined): boolean {
  if (!from || !to || from.kind === 'text' || to.kind === 'text') return false;
  return from.kind !== to.kind || (from.kind === 'decimal' && to.kind === 'decimal' && from.scale !== to.scale);
}

/** How a column of a table or view changes, by the types that the warehouse gives it on each side. */
function shiftsOf({ shapes, edit, retyped }: Impact, { source, column }: Field): Shift[] {
  const shape = shapes.get(source.object ?? '');
  const name = source.table.list ? shape?.before[source.columns.indexOf(column)]?.name : column.name;
  const { before, after } = shape?.types ?? {};
  const [from, to] =
    before && after
      ? [typeIn(before, name), typeIn(after, name)]
      : [typeIn(edit.before, column.same), typeIn(edit.after, column.same)];
  const origin = column.inputs.find((input) => retyped.includes(input));
  if (origin === undefined || !printsDifferently(from, to)) return [];
  return [{ column: origin, finer: from?.kind === 'date' && !column.wholeDays }];
}

const EFFECTS: Record<Effect['kind'], (column: string) => string> = {
  text: (column) => `it makes text of ${column}, whose new type is written differently`,
  groups: (column) => `it groups rows by ${column}, whose new time of day would split each day`,
  compares: (column) => `it compares ${column} as a day, which its new time of day would no longer match`,
};

function flowOf({ impact, old, oldTypes = [] }: ParsedView): ReturnType<typeof typeEffects> {
  const texts = oldTypes.flatMap(({ name, type }) => (type.kind === 'text' ? name : []));
  return typeEffects(old, (field) => shiftsOf(impact, field), texts);
}

/** How a new type would make the object fail or change its answers. */
export function typeHarm(parsed: ParsedView): string | undefined {
  if (parsed.impact.retyped.length === 0) return undefined;
  const found = distinct(flowOf(parsed).effects.map(({ kind, column }) => EFFECTS[kind](column)));
  return textHarm(parsed) ?? (found.join('; ') || undefined);
}

/** The object's columns that become timestamps, but are still cut to whole days. */
export function wholeDaysIn(parsed: ParsedView): string[] {
  return parsed.impact.retyped.length === 0 ? [] : flowOf(parsed).wholeDays;
}
