import type { ColumnType } from '../model/columns.ts';
import { UsageError } from '../model/errors.ts';
import { snowflakeType } from '../sql/types.ts';
import type { Inventory, Listed } from './inventory.ts';

/** One way in which B differs from A, as `--json` prints it. */
export interface Difference {
  object: string;
  column?: string;
  /** `retyped` is a change of type that is neither a widening nor a narrowing, and `replaced` is table for view. */
  kind: 'added' | 'missing' | 'widened' | 'narrowed' | 'retyped' | 'replaced';
  from?: string;
  to?: string;
  breaking: boolean;
}

const BREAKING: Difference['kind'][] = ['missing', 'narrowed', 'retyped'];
/** The digits that a float always keeps. */
const FLOAT_DIGITS = 15;

/** Whether every value of `from` is a value of `to`, and of the same sort to those who read it. */
export function holds(to: ColumnType, from: ColumnType): boolean {
  const scale = (type: ColumnType): number => (type.kind === 'decimal' ? type.scale : 0);
  const fraction = (type: ColumnType): number => ('fraction' in type ? type.fraction : undefined) ?? 9;
  if ('digits' in from) {
    if (to.kind === 'float') return from.digits <= FLOAT_DIGITS;
    return 'digits' in to && scale(to) >= scale(from) && to.digits - scale(to) >= from.digits - scale(from);
  }
  if (from.kind === 'text')
    return to.kind === 'text' && (to.length ?? Number.POSITIVE_INFINITY) >= (from.length ?? Number.POSITIVE_INFINITY);
  if (from.kind === 'other') return to.kind === 'other' && to.native === from.native;
  if (from.kind === 'date' && to.kind === 'timestamp') return true;
  return to.kind === from.kind && fraction(to) >= fraction(from) && (!('local' in to) || 'local' in from);
}

function columnDifferences(a: Listed, b: Listed): Omit<Difference, 'object' | 'breaking'>[] {
  const theirs = new Map(b.columns.map((column) => [column.name, column]));
  const ours = new Set(a.columns.map(({ name }) => name));
  const found: Omit<Difference, 'object' | 'breaking'>[] = [];
  for (const { name: column, type, nullable } of a.columns) {
    const other = theirs.get(column);
    const [from, to] = [snowflakeType(type), other && snowflakeType(other.type)];
    if (!other) found.push({ column, kind: 'missing', from });
    else if (from !== to) {
      const kind = holds(other.type, type) ? 'widened' : holds(type, other.type) ? 'narrowed' : 'retyped';
      found.push({ column, kind, from, to });
    }
    // A view's columns have no constraint of their own.
    if (!other || other.nullable === nullable || a.kind === 'view' || b.kind === 'view') continue;
    found.push(
      nullable
        ? { column, kind: 'narrowed', from: 'NULL', to: 'NOT NULL' }
        : { column, kind: 'widened', from: 'NOT NULL', to: 'NULL' },
    );
  }
  const added = b.columns.filter(({ name }) => !ours.has(name));
  return [
    ...found,
    ...added.map(({ name, type }) => ({ column: name, kind: 'added' as const, to: snowflakeType(type) })),
  ];
}

export function differences(a: Inventory, b: Inventory): Difference[] {
  if (a.level !== b.level) throw new UsageError(`A is a ${a.level} and B is a ${b.level}. Compare two of a kind.`);
  const names = [...new Set([...a.objects.keys(), ...b.objects.keys()])].sort();
  return names.flatMap((object) => {
    const [ours, theirs] = [a.objects.get(object), b.objects.get(object)];
    const kind: Difference['kind'] = !theirs ? 'missing' : ours ? 'replaced' : 'added';
    const own = ours?.kind === theirs?.kind ? [] : [{ kind, from: ours?.kind, to: theirs?.kind }];
    const all = [...own, ...(ours && theirs ? columnDifferences(ours, theirs) : [])];
    return all.map((found) => ({ object, ...found, breaking: BREAKING.includes(found.kind) }));
  });
}
