import type { Dialect } from '../../model/ports/warehouse.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import { convert } from './convert.ts';
import { stageColumn } from './stage-columns.ts';

/** SQL for a staged column's value as it would load, as text: a plain number, an ISO date, or NULL. */
export function plainText(dialect: Dialect, { index, typing }: ColumnPlan): string {
  return dialect.toText(convert(dialect, stageColumn(index), typing).value, typing.type);
}
