import type { ColumnType, SentAs } from '../../model/columns.ts';
import { BadFile } from '../../model/errors.ts';
import { quoted } from '../../model/text.ts';
import { ambiguous, holds, infer, numberType, sized } from './fit.ts';
import { isDate, type Tally } from './forms.ts';
import type { Reading } from './reading.ts';

const TEXT: ColumnType = { kind: 'text' };

/** The type that a schema declares, with the room to grow that any new column gets. */
function declared(type: ColumnType, tallies: Tally[], reading: Reading): ColumnType | undefined {
  if (type.kind === 'decimal')
    return numberType(type.digits - type.scale, type.scale, type.scale > 0 ? 'decimal' : 'integer');
  return type.kind === 'other' ? undefined : sized(type.kind, tallies, reading);
}

/** As `infer`, for a column of a format that has types: what was sent as text does not become a number. */
export function inferSent(sent: SentAs | undefined, tallies: Tally[], reading: Reading): ColumnType | undefined {
  if (!sent || reading.format) return infer(tallies, reading);
  if (sent.type) {
    const type = declared(sent.type, tallies, reading);
    // A float also holds the infinities, which are profiled as text.
    const fits = (own: ColumnType): boolean =>
      own.kind === 'text' ||
      own.kind === 'float' ||
      (tallies.every((tally) => holds(own, tally, reading)) && ambiguous(tallies, reading).length === 0);
    return type && fits(type) ? type : infer(tallies, reading);
  }
  const dated = tallies.every(({ form }) => form === 'null' || form === 'time' || isDate(form));
  return !sent.strings || (sent.strings === 'text or dates' && dated) ? infer(tallies, reading) : TEXT;
}

/** What several files that load as one have said about a column. */
export function joinSent(all: (SentAs | undefined)[]): SentAs {
  const types = new Set(all.map((sent) => JSON.stringify(sent?.type)));
  const text = all.some((sent) => sent?.type?.kind === 'text') ? 'text' : undefined;
  const bounds = all.flatMap((sent) => sent?.inexactFrom ?? []);
  const units = new Set(all.flatMap((sent) => sent?.unit ?? []));
  const separators = new Set(all.flatMap((sent) => [...(sent?.separators ?? '')]));
  if (units.size > 1) {
    const named = [...units].map((unit) => quoted(unit)).join(' and ');
    throw new BadFile(
      `The files that load together have one column in different units: ${named}. Load each by itself.`,
    );
  }
  return {
    unit: [...units][0],
    respelled: all.some((sent) => sent?.respelled) || undefined,
    omitted: all.some((sent) => sent?.omitted) || undefined,
    turnedRow: all.find((sent) => sent?.turnedRow)?.turnedRow,
    separators: [...separators].join('') || undefined,
    inexactFrom: bounds.length > 0 ? Math.min(...bounds) : undefined,
    type: types.size === 1 ? all[0]?.type : undefined,
    numbers: all.some((sent) => sent?.numbers) || undefined,
    strings: text ?? all.find((sent) => sent?.strings)?.strings,
  };
}
