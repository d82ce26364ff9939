// A column that becomes text gets its senders' spelling back, wherever it still has the value that a file gave it.

import type { TypedName } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { qualified, quote } from '../../model/object-names.ts';
import { strategyOf } from '../../model/strategy.ts';
import { quoted } from '../../model/text.ts';
import type { ColumnMemory } from '../../schema/memory.ts';
import { sensitivity } from '../../schema/sensitive.ts';
import { transformSelect } from '../../sql/transform.ts';
import { outputSources } from '../../sql/transform-meaning.ts';
import { convert } from '../values/convert.ts';
import { profile } from '../values/profile.ts';
import { type Difference, matchOf } from './difference.ts';
import { keysOf, liveAsAfter, named, type Sides } from './result.ts';

/** `columns` have their old types. `split` says that a key would become two, as a clause. */
export async function spellingDifference(
  { warehouse, config }: Context,
  sides: Sides,
  columns: TypedName[],
  memories: Map<string, ColumnMemory>,
): Promise<Difference & { split?: string }> {
  const { dialect, plan, after, written } = sides;
  const from = qualified(sides.work);
  const profiles = await profile(warehouse, { from, row: '0', columns: columns.map(({ name }) => quote(name)) });
  const { transformSql } = plan.layout;
  const sources = transformSql ? outputSources(transformSelect(transformSql), [...memories.keys()]) : undefined;
  // The value as the live table has it: read as its old type, and written out again.
  const stored = new Map(
    columns.map(({ name, type }, at) => {
      const reading = memories.get(sources?.of(name).same ?? (sources ? '' : name))?.reading ?? {
        decimal: '.' as const,
      };
      const typing = { type, reading, profile: profiles[at] ?? { tallies: [], partial: false } };
      return [name, dialect.toText(convert(dialect, quote(name), typing).value, type)];
    }),
  );
  const asStored = ({ name }: TypedName): string => stored.get(name) ?? quote(name);
  const keys = keysOf(sides);
  const own =
    keys.length === 0 ? ['_LOAD_ID', '_SOURCE_ROW'] : strategyOf(plan.layout).keepsVersions ? ['_VALID_FROM'] : [];
  const match = [...new Set([...keys, ...named(sides, own), ...written])];
  const ids = match.map((_, at) => `"_M${at}"`);
  const spelled = `SELECT * FROM (SELECT *, ${match.map((column, at) => `${asStored(column)} AS ${ids[at]}`).join(', ')} FROM ${from}) AS W
QUALIFY ROW_NUMBER() OVER (PARTITION BY ${ids.join(', ')} ORDER BY "_LOADED_AT" DESC, "_SOURCE_ROW" DESC) = 1`;
  const differs = written.map(({ name }) => `(W.${quote(name)} IS DISTINCT FROM T.${quote(name)})`).join(' OR ');
  const values = after.map((column) => `${written.includes(column) ? 'W' : 'T'}.${quote(column.name)}`);
  const ofWork = ids.map((id) => `W.${id}`).join(', ');
  const select = `SELECT ${values.join(', ')}, 'update' AS "_DO", TRUE AS "_SHOWS", ${ofWork}, COUNT(*) OVER (PARTITION BY ${ofWork}) AS "_OLD", 1 AS "_NEW"
FROM (${spelled}) AS W JOIN ${liveAsAfter(sides)} AS T ON ${matchOf(match, 'T', 'W')} WHERE ${differs}
QUALIFY ROW_NUMBER() OVER (PARTITION BY ${ofWork} ORDER BY T."_LOADED_AT") = 1`;

  for (const { name } of keys.filter((key) => stored.has(key.name))) {
    const [row] = await warehouse.query(`SELECT MIN(${quote(name)}) AS A, MAX(${quote(name)}) AS B FROM ${from}
GROUP BY ${keys.map(asStored).join(', ')} HAVING MIN(${quote(name)}) <> MAX(${quote(name)}) LIMIT 1`);
    if (!row) continue;
    const pair = sensitivity(config)(name) ? 'two spellings' : `${quoted(String(row.A))} and ${quoted(String(row.B))}`;
    return { match, select, split: `${pair} of ${name} are one key in the table, and would be two as text` };
  }
  return { match, select };
}
