// The warehouses keep microseconds, so finer times stay text. As `orderBy` they are still compared as instants.
import type { TypedName } from '../../model/columns.ts';
import { quote } from '../../model/object-names.ts';
import type { Dialect } from '../../model/ports/warehouse.ts';
import { ISO_CLOCK, ZONE } from '../../schema/values/forms.ts';
import { cases, fraction, isoZone } from './text-sql.ts';

export const NAIVE_INSTANT = `[0-9]{4}-[0-9]{2}-[0-9]{2}([T ]${ISO_CLOCK}([.,][0-9]{1,9})?)?`;
export const ZONED_INSTANT = `[0-9]{4}-[0-9]{2}-[0-9]{2}[T ]${ISO_CLOCK}([.,][0-9]{1,9})?${ZONE}`;

/** A feed's `orderBy` column. With `instants`, it is text of one of the two patterns above. */
export interface Order extends TypedName {
  instants?: boolean;
}

/** SQL that sorts as the value does. An instant becomes `YYYY-MM-DD HH:MM:SS.fffffffff` in UTC. */
export function ranked(dialect: Dialect, { instants }: Order, value: string): string {
  if (!instants) return value;
  const zoned = { kind: 'timestamptz' } as const;
  const clock = cases([[`LENGTH(${value}) > 10`, `SUBSTR(${value}, 12, 8)`]], "'00:00:00'");
  const second = dialect.tryCast(`LEFT(${value}, 10) || ' ' || ${clock} || ${isoZone(dialect, value)}`, zoned);
  return `(LEFT(${dialect.toText(second, zoned)}, 19) || '.' || RPAD(${fraction(dialect, value)}, 9, '0'))`;
}

/** The same, for the column of the row `alias`. */
export function rankOf(dialect: Dialect, order: Order, alias?: string): string {
  return ranked(dialect, order, `${alias ? `${alias}.` : ''}${quote(order.name)}`);
}
