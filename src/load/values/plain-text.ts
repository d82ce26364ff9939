import type { Dialect } from '../../model/ports/warehouse.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import { misfitsOf, type Typing } from '../../schema/values/fit.ts';
import type { Tally } from '../../schema/values/forms.ts';
import { convert } from './convert.ts';
import { stageColumn } from './stage-columns.ts';

/** SQL for a staged column's value as it would load, as text: a plain number, an ISO date, or NULL. */
export function plainText(dialect: Dialect, { index, typing }: ColumnPlan): string {
  return dialect.toText(convert(dialect, stageColumn(index), typing).value, typing.type);
}

function isWrittenPlainly(typing: Typing): boolean {
  const { type, reading, profile } = typing;
  const isNumber = ['integer', 'decimal', 'float'].includes(type.kind) && reading.decimal !== ',';
  const isDate = ['date', 'timestamp'].includes(type.kind) && reading.format === undefined;
  const isPlain = ({ form, mark, length }: Tally): boolean =>
    isNumber
      ? ['int', 'point', 'pointOrGroup'].includes(form) && mark === '' && length <= 15
      : isDate && form === 'iso' && mark !== 'zoned';
  return profile.tallies.every((tally) => tally.padded === 0 && isPlain(tally)) && misfitsOf(typing).length === 0;
}

/** As `plainText`, but quicker, since one number or date may keep several spellings: `1.5` and `1.50`. */
export function measurableText(dialect: Dialect, plan: ColumnPlan): string {
  const asWritten = plan.typing.type.kind !== 'text' && isWrittenPlainly(plan.typing);
  return asWritten ? `NULLIF(${stageColumn(plan.index)}, '')` : plainText(dialect, plan);
}
