import type { ColumnType, TypedName } from '../../model/columns.ts';
import { distinct, type Field, type Reading } from '../../sql/resolve/model.ts';
import { type Effect, type Shift, typeEffects } from '../../sql/resolve/type-flow.ts';
import { typedUses } from '../../sql/resolve/uses.ts';
import type { Impact } from './impact.ts';

// What a retyped column does to an object's answers. It is read from the tree, so no sample can miss it.

interface Subject {
  impact: Impact;
  old: Reading;
  oldTypes?: TypedName[];
}

export function typeIn(columns: TypedName[] | undefined, column: string | undefined): ColumnType | undefined {
  return columns?.find(({ name }) => name === column)?.type;
}

/** The types that the warehouse gives a column of a table or view on each side of the change. */
export function typesOf({ shapes, edit }: Impact, { source, column }: Field): { from?: ColumnType; to?: ColumnType } {
  const shape = shapes.get(source.object ?? '');
  const name = source.table.list ? shape?.before[source.columns.indexOf(column)]?.name : column.name;
  const { before, after } = shape?.types ?? {};
  return before && after
    ? { from: typeIn(before, name), to: typeIn(after, name) }
    : { from: typeIn(edit.before, column.same), to: typeIn(edit.after, column.same) };
}

/** The table's columns that become text, and that the query uses as what they were. */
export function misusedText({ edit: { before, after } }: Impact, reading: Reading): string[] {
  return typedUses(reading).filter(
    (column) => typeIn(after, column)?.kind === 'text' && (typeIn(before, column)?.kind ?? 'text') !== 'text',
  );
}

function printsDifferently(from: ColumnType | undefined, to: ColumnType | undefined): boolean {
  if (!from || !to || from.kind === 'text' || to.kind === 'text') return false;
  return from.kind !== to.kind || (from.kind === 'decimal' && to.kind === 'decimal' && from.scale !== to.scale);
}

function shiftsOf(impact: Impact, field: Field): Shift[] {
  const { from, to } = typesOf(impact, field);
  const origin = field.column.inputs.find((input) => impact.retyped.includes(input));
  if (origin === undefined || !printsDifferently(from, to)) return [];
  return [{ column: origin, finer: from?.kind === 'date' && !field.column.wholeDays }];
}

const EFFECTS: Record<Effect['kind'], (column: string) => string> = {
  text: (column) => `it makes text of ${column}, whose new type is written differently`,
  groups: (column) => `it groups rows by ${column}, whose new time of day would split each day`,
  compares: (column) => `it compares ${column} as a day, which its new time of day would no longer match`,
};

function flowOf({ impact, oldTypes = [] }: Subject, reading: Reading): ReturnType<typeof typeEffects> {
  const texts = oldTypes.flatMap(({ name, type }) => (type.kind === 'text' ? name : []));
  return typeEffects(reading, (field) => shiftsOf(impact, field), texts);
}

/** How a new type would make the object, or a draft of it, fail or change its answers. */
export function typeHarm(subject: Subject, reading = subject.old): string | undefined {
  if (subject.impact.retyped.length === 0) return undefined;
  // Snowflake compiles `text > 0`, and fails only when a row holds no number.
  const misused = misusedText(subject.impact, reading);
  if (misused.length > 0) return `it compares or computes with ${misused.join(', ')}, which becomes text`;
  return (
    distinct(flowOf(subject, reading).effects.map(({ kind, column }) => EFFECTS[kind](column))).join('; ') || undefined
  );
}

/** The object's columns that become timestamps, but are still cut to whole days. */
export function wholeDaysIn(subject: Subject): string[] {
  return subject.impact.retyped.length === 0 ? [] : flowOf(subject, subject.old).wholeDays;
}
