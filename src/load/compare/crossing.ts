// Whether a file would delete or overwrite rows that another feed, or another partition folder, has brought.
import { feedNamed } from '../../feeds/feed-of.ts';
import { otherPartition, partitionKey } from '../../feeds/partitions.ts';
import { writersOf } from '../../ledger/senders.ts';
import { byHand, type Hold, question } from '../../model/hold.ts';
import { quote } from '../../model/object-names.ts';
import type { RowCounts } from '../../model/records.ts';
import { strategyOf } from '../../model/strategy.ts';
import { counted } from '../../model/text.ts';
import { isAnswered } from '../../schema/memory.ts';
import { currentRows } from '../commit/modes/history.ts';
import { changes, GONE, listOf, type Movement, sameKey } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import { byFileSql } from '../values/stage-columns.ts';
import { asEdited } from './after-load.ts';
import type { PlannedEdit } from './table-edit.ts';

type Writer = { feed: string; file: string; rows?: number };

/** Whether the table has, or is getting, rows from more than one place. Until then nothing needs to be asked. */
export function isMixed({ feed, files, history, table }: CompareInputs): boolean {
  const { last } = history.sharedMemory ?? history.feedMemory;
  if (table && (history.targetMemory.mixed || (!last && history.newest))) return true;
  const folders = new Map(
    [...files, ...(last ? [last] : [])].map(({ file }) => [feed.path ? file : file.replace(/[^/]*$/, ''), file]),
  );
  return new Set([...folders.values()].map((file) => partitionKey(feed, file))).size > 1;
}

/** A SELECT of the table's rows that the file would remove or change. */
function touched(inputs: CompareInputs, movement: Movement, edit: PlannedEdit): string {
  const { warehouse, feed } = inputs;
  const { keys, slices, marked, listed } = movement;
  const all = asEdited(inputs, edit, movement);
  const table = strategyOf(feed).keepsVersions ? currentRows(all) : all;
  const rows = `SELECT T."_LOAD_ID" FROM ${table} AS T`;
  if (slices.length > 0) {
    const same = slices.map(({ name }) => `(T.${quote(name)} IS NOT DISTINCT FROM S.${quote(name)})`).join(' AND ');
    return `${rows} JOIN (SELECT DISTINCT ${listOf(slices)} FROM (${marked}) AS O) AS S ON ${same}`;
  }
  if (keys.length === 0) return rows;
  const changed = `SELECT DISTINCT ${listOf(keys, 'T')}, T."_LOAD_ID" FROM ${table} AS T JOIN (${marked}) AS S ON ${sameKey(keys, 'T', 'S')}
WHERE S.${GONE} OR ${changes(warehouse.dialect, movement, 'T')}`;
  const absent = `${rows} LEFT JOIN (${listed}) AS L ON ${sameKey(keys, 'T', 'L')} WHERE L.${quote(keys[0]?.name ?? '')} IS NULL`;
  return `SELECT "_LOAD_ID" FROM (${changed}) AS C${listed && !feed.scope ? ` UNION ALL ${absent}` : ''}`;
}

/** Whether files of one batch, from different partitions, are about the same rows. They then go one at a time. */
async function crossEachOther({ warehouse, feed, files }: CompareInputs, movement: Movement): Promise<boolean> {
  const partitions = files.map(({ file }) => partitionKey(feed, file));
  const distinct = [...new Set(partitions)];
  const unit = [...movement.keys, ...movement.slices];
  if (distinct.length === 1) return false;
  if (unit.length === 0 || movement.listed) return true;
  const partition = byFileSql(
    warehouse.dialect,
    partitions.map((one) => String(distinct.indexOf(one))),
    '"_SOURCE_ROW"',
  );
  const found = await warehouse.query(
    `SELECT 1 AS ONE FROM (${movement.marked}) AS O GROUP BY ${listOf(unit)} HAVING COUNT(DISTINCT ${partition}) > 1 LIMIT 1`,
  );
  return found.length > 0;
}

function holdFor(
  { feed }: CompareInputs,
  { feed: theirs, rows }: Writer,
  partition?: { label: string; column?: string },
): Hold {
  const removes = strategyOf(feed).replaces || feed.snapshot;
  const which = `${rows === undefined ? 'rows' : counted(rows, 'row')} from ${partition?.label ?? `the feed ${theirs}`}`;
  const finding = `the file would ${removes && !feed.scope ? 'delete or ' : ''}overwrite ${which}. Approval lets this feed's files do so from now on, as scope: table does`;
  const apart = partition?.column
    ? `set scope: [${partition.column}]`
    : partition
      ? 'name the folder in path, as {partner}, set scope: [partner], replay the feed'
      : removes && !feed.scope
        ? 'set scope: feed'
        : 'give each feed values: { source: NAME } and scope: [source], replay them';
  return question('scope', 'table', finding, byHand(`To keep each one's rows apart, ${apart}, and retry the file`));
}

export async function crossingHolds(
  inputs: CompareInputs,
  movement: Movement,
  edit: PlannedEdit,
  { rowsUpdated, rowsDeleted }: RowCounts,
): Promise<Hold[]> {
  const { warehouse, config, feed, state, files, together, history, managed, replayed } = inputs;
  const { unit, replaces } = strategyOf(feed);
  // Under `scope: feed` a file removes only its own feed's rows, but a key is still the table's.
  const isSaid = feed.scope === 'feed' ? unit !== 'key' : feed.scope !== undefined;
  if (
    isSaid ||
    replayed ||
    unit === 'load' ||
    isAnswered(history.feedMemory, 'scope') ||
    rowsUpdated + rowsDeleted === 0
  )
    return [];
  if (!isMixed(inputs)) return [];
  const isBatch = files.length > 1 && !together;
  if (isBatch && !feed.scope && (await crossEachOther(inputs, movement)))
    return [holdFor(inputs, state, { label: 'another folder' })];
  const removes = replaces || (feed.snapshot && !feed.scope);
  const writers: Writer[] = managed
    ? await writersOf(warehouse, touched(inputs, movement, edit))
    : history.newest && removes && unit !== 'slice'
      ? [{ feed: history.newest.feed, file: history.newest.file }]
      : [];
  const apart = (other: string): ReturnType<typeof otherPartition>[] =>
    files.map(({ file }) => otherPartition(feed, file, other));
  const crossed = writers.flatMap((writer): [Writer, ReturnType<typeof otherPartition>][] => {
    // Deltas are meant to change the rows of a feed that speaks for the whole table.
    if (writer.feed !== feed.name)
      return !removes && feedNamed(config, writer.feed).scope === 'table' ? [] : [[writer, undefined]];
    const partitions = feed.scope ? [] : apart(writer.file);
    const partition = together && partitions.includes(undefined) ? undefined : partitions.find(Boolean);
    return partition ? [[writer, partition]] : [];
  });
  const [first] = crossed;
  if (!first) return [];
  const alike = crossed.filter(
    ([{ feed: name }, partition]) => name === first[0].feed && partition?.label === first[1]?.label,
  );
  const rows = managed ? alike.reduce((sum, [writer]) => sum + (writer.rows ?? 0), 0) : undefined;
  return [holdFor(inputs, { ...first[0], rows }, first[1])];
}
