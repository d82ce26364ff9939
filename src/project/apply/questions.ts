import type { ColumnType } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { SqlError } from '../../model/errors.ts';
import { floatText } from '../../model/float-text.ts';
import { blocker, byHand, type Hold, question } from '../../model/hold.ts';
import { type ObjectName, qualified, quote } from '../../model/object-names.ts';
import { counted, shorten } from '../../model/text.ts';
import { sensitivity } from '../../schema/sensitive.ts';
import { snowflakeType } from '../../sql/types.ts';
import { type Difference, labels, type Retyping } from './difference.ts';

const MEND = byHand('Correct those rows or the file, and run driftline apply again');

/** A value as another type, in Snowflake's SQL. Text gets no length, since the column itself refuses what is too long. */
export function converted(value: string, from: ColumnType | undefined, to: ColumnType): string {
  if (from?.kind === 'float' && to.kind === 'text') return `(${floatText(value)})`;
  return `CAST(${value} AS ${snowflakeType(to.kind === 'text' ? { kind: 'text' } : to)})`;
}

/** The condition that the conversion does not keep a value. Another spelling of the same number or time keeps it. */
function altered(value: string, { from, type }: Retyping): string {
  const next = converted(value, from, type);
  if (type.kind === 'text') return 'FALSE';
  if (from.kind !== 'text') return `${converted(next, type, from)} <> ${value}`;
  if ('digits' in type || type.kind === 'float')
    return `REGEXP_LIKE(COLLATE(${value}, ''), '[-+]?0[0-9].*') OR CAST(${next} AS FLOAT) <> TRY_CAST(${value} AS FLOAT)`;
  const isMoment = type.kind === 'date' || type.kind === 'timestamp';
  return isMoment ? `CAST(${next} AS TIMESTAMP_NTZ) <> TRY_CAST(${value} AS TIMESTAMP_NTZ)` : 'FALSE';
}

/** Why a person must decide first. Each risky step is tried on the rows, so that approval seldom meets a refusal. */
export async function questionsOn(
  { warehouse, config }: Context,
  table: ObjectName,
  { renames, added, dropped, retyped, required }: Difference,
): Promise<Hold[]> {
  const counts = async (...conditions: string[]): Promise<number[]> => {
    const list = conditions.map((condition) => `COUNT(CASE WHEN ${condition} THEN 1 END)`);
    const { rows } = await warehouse.run(`SELECT ${list.join(', ')} FROM ${qualified(table)}`);
    return (rows[0] ?? []).map(Number);
  };
  const today = (name: string): string => renames.find(({ to }) => to === name)?.from ?? name;

  async function retyping(column: Retyping): Promise<Hold> {
    const { name, type } = column;
    const value = quote(today(name));
    const { from, to } = labels(column.from, type);
    const finding = `${name} would change from ${from} to ${to}`;
    const next = converted(value, column.from, type);
    const unfit = type.kind === 'text' && type.length ? `LENGTH(${next}) > ${type.length}` : `${next} IS NULL`;
    try {
      const [refused = 0, changed = 0] = await counts(`${value} IS NOT NULL AND ${unfit}`, altered(value, column));
      if (refused > 0) return blocker('retypes', name, `${finding}, too small for ${counted(refused, 'value')}`, MEND);
      if (changed === 0) return question('retypes', name, finding);
      return blocker('retypes', name, `${finding}, which would alter ${counted(changed, 'value')}`, { kind: 'force' });
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      // The warehouse's message quotes the value.
      const said = sensitivity(config)(name) ? '' : ` (${shorten(error.message.replace(/\s+/g, ' '), 200)})`;
      return blocker('retypes', name, `${finding}, and not all of its values convert${said}`, MEND);
    }
  }

  const found = dropped.map((name) => {
    const remedies = added.length > 0 ? [byHand(`If it has a new name, approve with --rename ${name}=NEW`)] : [];
    return question('drops', name, `${name} would be dropped, with its values`, ...remedies);
  });
  for (const column of retyped.filter(({ widens }) => !widens)) found.push(await retyping(column));
  for (const name of required) {
    const [nulls = 0] = await counts(`${quote(today(name))} IS NULL`);
    const finding = `${name} would become NOT NULL`;
    found.push(
      nulls > 0
        ? blocker('requires', name, `${finding}, and is NULL in ${counted(nulls, 'row')}`, MEND)
        : question('requires', name, finding),
    );
  }
  for (const { name } of added.filter(({ nullable, fill }) => nullable !== true && !fill)) {
    const [rows = 0] = await counts('TRUE');
    const finding = `the new column ${name} is NOT NULL, and has no default for the table's ${counted(rows, 'row')}`;
    if (rows > 0) found.push(blocker('requires', name, finding, byHand('Give it a default, or allow NULL')));
  }
  return found;
}
