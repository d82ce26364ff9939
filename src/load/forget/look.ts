// After an erasure: removes the old copies, and searches everything that Driftline keeps for what is left.

import { partOf } from '../../feeds/inner-tables.ts';
import { loadedTableNames, repointSql } from '../../ledger/erasure.ts';
import { commitNow, fenceSql, type Lease, raiseFence, withLease } from '../../ledger/lease.ts';
import type { LoadRecord } from '../../ledger/loads.ts';
import type { ErasureRequest } from '../../model/erasure.ts';
import { BadFile, LeaseBusy, SqlError } from '../../model/errors.ts';
import { displayName, type ObjectName, OWN_SCHEMA, parseName, qualified, quote } from '../../model/object-names.ts';
import { groupBy } from '../../model/parallel.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import { inProduction, previewLedger } from '../../model/previews.ts';
import { head, laneFor } from '../../queue/entries.ts';
import { isDistinctive } from '../../schema/erasure/values.ts';
import { isErased } from '../names.ts';
import { findMatches } from './find.ts';
import type { Needles } from './needles.ts';
import { keptBytes, search } from './reading.ts';
import { rewrite } from './rewrite.ts';
import { gather, goneAmong, type KeptFile, type Scope, STAGE_MARK, type Work, withoutFiles } from './scope.ts';

/** Seconds to wait for another table's turn. */
const PATIENCE = 30;

/**
 * Another table's feed may keep a file that has just been rewritten for this one. If it takes another sheet, it keeps
 * only that sheet from now on. The result says what is left there.
 */
export async function freeShared(
  work: Work,
  scope: Scope,
  request: ErasureRequest,
  own: KeptFile,
  keyFor: (load: string) => string,
  copies: LoadRecord[],
): Promise<string[]> {
  const { warehouse, queue } = work;
  const sharing = copies.filter(
    ({ load, checksum }) => checksum === own.loads[0].checksum && !scope.tables.includes(load.table),
  );
  const left: string[] = [];
  for (const [name, [{ load }]] of groupBy(sharing, (one) => one.load.feed)) {
    const all = await gather(work, { ...request, feed: name }, true);
    const files = all.files.filter(({ loads }) => loads.some(({ checksum }) => checksum === own.loads[0].checksum));
    const keys = files.flatMap((file) => [file, ...file.parts].flatMap(({ kept }) => kept?.key ?? []));
    const theirs = withoutFiles({ ...all, files }, await goneAmong(work, keys));
    for (const file of theirs.files) {
      const isSame = partOf(file.tracer.feed) === partOf(own.tracer.feed);
      const free = async (): Promise<void> => {
        const lane = laneFor(work.config, load.table);
        // The erasure has the turn of all the tables in its own group.
        const hasTurn = scope.tables.some((table) => laneFor(work.config, table) === lane);
        if (!hasTurn && (await head(queue, lane))) throw new LeaseBusy(`${load.table} has work in its queue.`);
        const { kept } = await rewrite(work, theirs, file, [], keyFor(file.loads[0].load.id));
        const statements = repointSql(
          warehouse.dialect,
          file.loads.map((one) => [one.load.id, kept]),
        );
        const commit = (lease: Lease): Promise<void> =>
          commitNow(warehouse, { statements, fence: fenceSql(warehouse.dialect, lease) });
        await (hasTurn
          ? raiseFence(warehouse, load.table).then(commit)
          : withLease(work, load.table, commit, PATIENCE));
        file.kept = kept;
      };
      const isStuck =
        !isSame &&
        !isErased(file.kept.key) &&
        (await free().then(
          () => false,
          (error: unknown) => {
            if (error instanceof LeaseBusy || error instanceof BadFile) return true;
            throw error;
          },
        ));
      const { hits, clean } = await findMatches(
        work,
        scope,
        { ...file, tracer: { ...own.tracer, feed: file.tracer.feed, key: [] } },
        new Set(),
      );
      if (isStuck || (isSame ? hits.length > 0 : !clean))
        left.push(`The feed ${name} keeps a copy of ${load.file} too, ${file.kept.key}. Run forget for that feed.`);
    }
  }
  return left;
}

/** Why a stored file is to be listed, if it is. `record` is a load that names it. */
export async function lookInFile(
  work: Work,
  { tracers, tables }: Scope,
  key: string,
  record?: LoadRecord,
): Promise<string[]> {
  const [{ seeker, sought }] = tracers;
  const values = sought.flatMap((one) => one.values).filter(isDistinctive);
  // Another worker may have finished with it since it was listed.
  const bytes = await keptBytes(work, record?.kept ?? { key, size: 0, checksum: '' }).catch(async (error: unknown) => {
    if (await work.store.has(key)) throw error;
  });
  const isOurs = tables.includes(record?.load.table ?? '');
  if (!bytes || (await search(bytes, (text) => seeker.names(text), values)) !== true) return [];
  if (!record)
    return [
      `${key}, which a load or a preview is using or has left. Run forget again when it has ended, or drop the preview.`,
    ];
  const advice = isOurs ? 'in another column. Name that column too' : `Run forget for the feed ${record.load.feed}`;
  return [`Driftline's copy of ${record.load.file}, ${key}${isOurs ? ', ' : '. '}${advice}.`];
}

/** Every table that Driftline has filled: its own, those of previews, and the feeds'. */
export async function tablesToSearch({ warehouse, config }: Work, scope: Scope): Promise<string[]> {
  if (config.preview) return scope.tables;
  const all = await warehouse.catalog().tables();
  const production = new Set(inProduction(all));
  const own = all.filter((table) => !production.has(table) && !table.name.includes(STAGE_MARK));
  return [...new Set([...scope.tables, ...(await loadedTableNames(warehouse)), ...own.map(displayName)])];
}

function adviceFor({ schema, name }: ObjectName, isOurs: boolean): string {
  if (isOurs) return 'Name that column too';
  if (schema.startsWith(previewLedger(''))) return `Drop the preview ${schema.slice(previewLedger('').length)}`;
  if (schema !== OWN_SCHEMA) return 'Run forget for its feed, or drop it if it is a preview';
  return name.startsWith('STAGE_')
    ? 'Run prune once its load has ended'
    : 'Run forget for the feed and the column that it came from';
}

const SEEN = 1000;

export async function lookInTable(
  warehouse: Warehouse,
  { tables }: Scope,
  { seeker, of }: Needles,
  name: string,
): Promise<string[]> {
  const { dialect } = warehouse;
  const object = parseName(name);
  const columns = ((await warehouse.describe(object))?.columns ?? []).filter(({ type }) =>
    ['text', 'other', 'integer'].includes(type.kind),
  );
  if (columns.length === 0) return [];
  const texts = columns.map(({ name, type }) => `COALESCE(${dialect.toText(`T.${quote(name)}`, type)}, '')`);
  const select = `SELECT ${texts.map((text, at) => `CASE WHEN CONTAINS(LOWER(${text}), N."C2") THEN ${text} END AS V${at}`).join(', ')}
FROM ${qualified(object)} AS T JOIN ${of('distinctive')} AS N ON CONTAINS(LOWER(CONCAT_WS(' ', '', ${texts.join(', ')})), N."C2")`;
  try {
    const rows = await warehouse.query(`SELECT DISTINCT * FROM (${select}) AS S LIMIT ${SEEN}`);
    const found = columns
      .filter((_, at) => rows.some((row) => seeker.names(String(row[`V${at}`] ?? ''))))
      .map((column) => column.name);
    if (found.length > 0) return [`${name}, in ${found.join(' and ')}. ${adviceFor(object, tables.includes(name))}.`];
    return rows.length === SEEN ? [`${name} has too many values like it to tell. Search it yourself.`] : [];
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    return (await warehouse.describe(object)) ? [`${name} cannot be searched: ${error.message}`] : [];
  }
}
