import type { Dialect } from '../../model/ports/warehouse.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import { EXPONENTS, isNumber, type Tally } from '../../schema/values/forms.ts';
import { transformSelect } from '../../sql/transform.ts';
import { type OutputSource, outputSources } from '../../sql/transform-meaning.ts';
import type { CompareInputs } from '../inputs.ts';
import { stageColumn } from '../values/stage-columns.ts';
import { trimmed } from '../values/text-sql.ts';
import { keyColumns } from './presence.ts';

function stageNames({ known }: CompareInputs, plans: ColumnPlan[]): string[] {
  return [...new Set([...plans, ...known].map(({ name }) => name))];
}

/** Where each of the table's columns comes from in the file. */
export function sourcesOf(inputs: CompareInputs, plans: ColumnPlan[]): (name: string) => OutputSource {
  const { transformSql } = inputs.feed;
  if (!transformSql) return (name) => ({ inputs: [name], same: name });
  return outputSources(transformSelect(transformSql), stageNames(inputs, plans)).of;
}

/** The file's columns that are the key, or that a transform makes it from. */
export function keyInputs(inputs: CompareInputs, plans: ColumnPlan[]): string[] {
  const { key, transformSql } = inputs.feed;
  const names = stageNames(inputs, plans);
  if (!transformSql || key.length === 0) return keyColumns(inputs, names);
  const outputs = outputSources(transformSelect(transformSql), names);
  return keyColumns(inputs, outputs.names).flatMap((name) => outputs.of(name).inputs);
}

/** From here on, a float does not hold every whole number. */
const INEXACT = 2 ** 53;

/**
 * SQL for whether a value is one whose last digits are lost: 4.00638E+12, or a float too large to be exact. Absent if
 * the column has none.
 */
export function shortenedKey(dialect: Dialect, { index, profile, settings, sent }: ColumnPlan): string | undefined {
  const bound = sent?.inexactFrom ?? INEXACT;
  const isLarge = ({ form, whole }: Tally): boolean =>
    isNumber(form) && whole >= String(bound).length && (form !== 'int' || sent?.inexactFrom !== undefined);
  const possible = profile.partial || profile.tallies.some((tally) => tally.form in EXPONENTS || isLarge(tally));
  if (!possible || settings.type === 'float') return undefined;
  const value = trimmed(dialect, stageColumn(index));
  const shown = `COALESCE(LENGTH(${dialect.extract(value, '[.,]([0-9]+)', 1)}), 0)`;
  const exponent = dialect.tryCast(dialect.extract(value, '[+]([0-9]+)$', 1), { kind: 'integer', digits: 18 });
  // R writes 100000 as 1e+05, and loses nothing.
  const cut = `${dialect.matches(value, '-?[1-9]([.,][0-9]+[eE]|E)[+][0-9]{2,3}')} AND ${shown} < ${exponent}`;
  // Without a point or a sign, 12e34 may be a code.
  const float = `-?([0-9]+[.]0+|[1-9]([.][0-9]+[eE][+]?|[eE][+])[0-9]{1,3}${sent?.inexactFrom ? '|[0-9]+' : ''})`;
  const size = `ABS(${dialect.tryCast(value, { kind: 'float' })})`;
  return `((${cut}) OR (${dialect.matches(value, float)} AND ${size} >= ${bound}))`;
}
