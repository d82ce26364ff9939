// What a dry run shows of a file besides its drift: the table's columns and, for a new feed, values and a likely key.

import type { TypedName } from '../../model/columns.ts';
import type { Load, ShownColumn } from '../../model/records.ts';
import { shorten } from '../../model/text.ts';
import { keyCandidates } from '../../schema/likely-key.ts';
import { isOwnColumn } from '../../schema/names.ts';
import { holdsPrivateKey, privacy } from '../../schema/sensitive.ts';
import type { CompareInputs } from '../inputs.ts';
import { stageColumn, WHOLE_ROWS } from '../values/stage-columns.ts';
import type { Comparison } from './index.ts';

const EXAMPLES = 3;
const ROWS_READ = 200;

export function shownColumns(columns: TypedName[]): ShownColumn[] {
  return columns.filter(({ name }) => !isOwnColumn(name)).map(({ name, type }) => ({ name, type: type.kind }));
}

/** The first of the candidates that every row has, and that no two rows share. */
async function uniqueAmong(
  { warehouse, stage }: CompareInputs,
  names: string[],
  candidates: string[][],
): Promise<string[] | undefined> {
  if (candidates.length === 0) return undefined;
  const counts = candidates.map((key, at) => {
    const value = key.map((name) => `NULLIF(TRIM(${stageColumn(names.indexOf(name))}), '')`).join(" || '\u001f' || ");
    return `COUNT(DISTINCT ${value}) AS K${at}`;
  });
  const [row = {}] = await warehouse.query(
    `SELECT COUNT(*) AS N, ${counts.join(', ')} FROM ${stage} WHERE ${WHOLE_ROWS}`,
  );
  return Number(row.N) > 1 ? candidates.find((_, at) => Number(row[`K${at}`]) === Number(row.N)) : undefined;
}

export async function firstLook(
  inputs: CompareInputs,
  { edit, feedMemory }: Comparison,
): Promise<Pick<Load, 'columns' | 'likelyKey'>> {
  const { warehouse, config, feed, layout, memory, stage } = inputs;
  const columns = shownColumns(edit.after);
  const names = feedMemory.last?.names;
  // A transform's columns are not the file's, even where they have the same names.
  if (memory.last || !names || feed.transformSql) return { columns };

  const isPrivate = privacy(config, feed, columns);
  const hidden = (name: string, at: number): boolean =>
    isPrivate(name) || isPrivate(layout.headers[at] || name) || (layout.protection?.hashed.includes(at) ?? false);
  const shown = names.flatMap((name, at) => (hidden(name, at) ? [] : `LEFT(${stageColumn(at)}, 100) AS V${at}`));
  const rows = await warehouse.query(
    `SELECT ${['"_ROW"', ...shown].join(', ')} FROM ${stage} WHERE ${WHOLE_ROWS} ORDER BY "_ROW" LIMIT ${ROWS_READ}`,
  );
  const described = columns.map((column): ShownColumn => {
    const at = names.indexOf(column.name);
    if (at < 0) return column;
    if (hidden(column.name, at)) return { ...column, sensitive: true };
    const values = new Set(rows.flatMap((row) => String(row[`V${at}`] ?? '').trim() || []));
    if ([...values].some((value) => holdsPrivateKey(value, isPrivate))) return { ...column, sensitive: true };
    return { ...column, examples: [...values].slice(0, EXAMPLES).map((value) => shorten(value, 40)) };
  });
  const candidates = keyCandidates(
    feed.name,
    described.filter(({ name }) => names.includes(name)),
  );
  return { columns: described, likelyKey: await uniqueAmong(inputs, names, candidates) };
}
