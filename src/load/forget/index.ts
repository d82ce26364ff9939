import { createHash, randomUUID } from 'node:crypto';
import { feedNamed } from '../../feeds/feed-of.ts';
import type { Cleaned } from '../../formats/layout.ts';
import { decisionSql } from '../../ledger/decisions.ts';
import { feedsOf, type StoredFeed } from '../../ledger/feeds.ts';
import { commitNow, fenceSql, type Lease, renewLease, withLease } from '../../ledger/lease.ts';
import { among, matching, updateSql } from '../../ledger/rows.ts';
import { ledger } from '../../ledger/tables.ts';
import { dropTables, workTable } from '../../ledger/work-table.ts';
import type { Session } from '../../model/context.ts';
import { BadFile, UsageError } from '../../model/errors.ts';
import { displayName } from '../../model/object-names.ts';
import { groupBy } from '../../model/parallel.ts';
import { counted } from '../../model/text.ts';
import { matchHeaders, resolveName, settingsByName } from '../../schema/match.ts';
import { memoriesByName } from '../../schema/memory.ts';
import { isOwnColumn } from '../../schema/names.ts';
import { isNumeric } from '../../schema/values/fit.ts';
import { backupsOf, ownTables } from '../backups.ts';
import { requireFullView } from '../compare/concealed.ts';
import { keyColumns } from '../compare/presence.ts';
import { erasedKey, loadIn } from '../names.ts';
import { type Member, tableLoads } from '../replay/members.ts';
import { readOptions } from '../steps/inspect-file.ts';
import { eraseFromFile, type FileRow } from './files.ts';
import { mentionOf, unquoteSql, withCopies } from './quotes.ts';
import { atPlaces, type Found, findRows, type Sought, sameValue } from './rows.ts';

/** What `forget` erased, or would, as `--json` prints it. */
export interface Forgotten {
  /** From the table. */
  rows: number;
  backupRows: number;
  /** The kept files that had such rows, and how many. */
  files: number;
  fileRows: number;
  /** Where the value may still be. */
  unreachable: string[];
}

const BEYOND_REACH = [
  "The senders' own files, in the landing bucket and its old versions, and any file that is still queued.",
  "Snowflake's Time Travel, Fail-safe and query history, or on a laptop the freed space in warehouse.duckdb.",
  'Alerts that were already sent, and logs.',
  'Previews, and whatever was copied from the table. Dynamic tables follow at their next refresh.',
];

/** Which of a file's rows go: those with the value, those that are in the table with it, and others of their keys. */
function rowTest(
  { load, feed }: Member,
  { memory }: StoredFeed,
  sought: Sought,
  found: Found,
  known: string[],
): (layout: Cleaned) => (row: FileRow) => boolean {
  const mention = mentionOf(sought.value);
  return ({ headers }) => {
    const names = matchHeaders(headers, known, memory, feed.columns);
    const index = names.indexOf(resolveName(sought.column, names) ?? '');
    const keys = found.keyNames.map((name) => names.indexOf(name));
    const hasKey = (fields: string[]): boolean =>
      keys.length > 0 &&
      found.keys.some((key) => keys.every((at, part) => sameValue(fields[at], key[part], found.numeric[part])));
    return ({ row, raw, fields }) =>
      found.places.has(`${load.id} ${row}`) ||
      (raw ? mention.test(raw) : sameValue(fields[index], sought.value, sought.numeric) || hasKey(fields));
  };
}

interface Erased {
  statements: string[];
  /** By load, the rows that went. */
  rows: Map<string, FileRow[]>;
  files: number;
  unreachable: string[];
}

async function eraseFromFiles(
  session: Session,
  lease: Lease,
  loads: Member[],
  feeds: Map<string, StoredFeed>,
  testOf: (member: Member, stored: StoredFeed) => ReturnType<typeof rowTest>,
  { value, dryRun }: { value: string; dryRun?: boolean },
): Promise<Erased> {
  const { warehouse, store } = session;
  const erased: Erased = { statements: [], rows: new Map(), files: 0, unreachable: [] };
  const present = new Set(await store.list('pinned/'));
  const [mention, scratch] = [mentionOf(value), `scratch/forget-${randomUUID()}.csv`];
  let renewed = Date.now();
  for (const sharing of groupBy(loads, ({ kept, load }) => `${kept?.key} ${load.feed}`).values()) {
    const [member] = sharing;
    const { kept, load, feed } = member;
    if (!kept || !present.has(kept.key)) continue;
    if (Date.now() - renewed > 60_000) renewed = await renewLease(session, lease).then(Date.now);
    const stored = feeds.get(load.feed) ?? { memory: { columns: [] }, settings: {} };
    const tests = sharing.map((each) => testOf(each, stored));
    const result = await eraseFromFile({
      store,
      kept: kept.size > 0 ? kept : ((await store.pin(member.arrival.source, kept.key)) ?? kept),
      options: { ...(await readOptions(session, feed, stored.memory)), screen: undefined, mayBeEmpty: true },
      test: (layout) => {
        const each = tests.map((test) => test(layout));
        return (row) => each.some((goes) => goes(row));
      },
      mentions: (text) => mention.test(text),
      key: dryRun ? undefined : erasedKey(load.id),
      scratch,
    }).catch((error: unknown) => {
      if (!(error instanceof BadFile)) throw error;
      erased.unreachable.push(`Driftline's copy of ${load.file}, ${kept.key}, which it cannot read.`);
    });
    if (!result) continue;
    if (result.rows.length > 0) erased.files++;
    if (result.rows.length > 0) for (const each of sharing) erased.rows.set(each.load.id, result.rows);
    const theirs = among(
      warehouse.dialect,
      'ID',
      sharing.map((each) => each.load.id),
    );
    if (result.kept)
      erased.statements.push(
        updateSql(
          warehouse.dialect,
          'LOADS',
          { KEPT: result.kept.key, BYTES: result.kept.size, KEPT_CHECKSUM: '' },
          theirs,
        ),
      );
  }
  return erased;
}

/** Deletes the copies of these loads that no record names, which also finishes an erasure that was killed. */
async function removeOldCopies({ warehouse, store }: Session, loads: Member[], erased: Erased): Promise<string[]> {
  const rows = await warehouse.query(
    `SELECT "KEPT", MIN("TARGET") AS "TARGET" FROM ${ledger('LOADS')} GROUP BY "KEPT"`,
  );
  const named = new Map(rows.map(({ KEPT, TARGET }) => [KEPT, TARGET]));
  const ours = new Set(loads.flatMap(({ load, kept }) => [load.id, loadIn(kept?.key ?? '')]));
  await store.remove((await store.list('pinned/')).filter((key) => ours.has(loadIn(key)) && !named.has(key)));
  const shared = loads.filter(({ load, kept }) => erased.rows.has(load.id) && named.has(kept?.key ?? ''));
  return shared.map(
    ({ load, kept }) =>
      `${load.file} also loaded into ${named.get(kept?.key ?? '')}, which keeps its copy. Run forget for that feed too.`,
  );
}

/** Erases the rows that have this value from a feed's table, and from everything that Driftline keeps of it. */
export async function forget(
  session: Session,
  name: string,
  column: string,
  value: string,
  { dryRun = false } = {},
): Promise<Forgotten> {
  const { warehouse, config, notifier } = session;
  const { dialect } = warehouse;
  const feed = feedNamed(config, name);
  const table = displayName(feed.target);
  if (value.trim() === '')
    throw new UsageError('forget needs a value, as in: driftline forget customers email=ada@example.com');
  return withLease(session, table, async (lease) => {
    const feeds = await feedsOf(warehouse, table);
    const live = (await warehouse.describe(feed.target))?.columns ?? [];
    const remembered = [...feeds.values()].flatMap(({ memory }) => [
      ...memory.columns.map((one) => one.name),
      ...(memory.protected ?? []),
    ]);
    const known = [...new Set([...remembered, ...live.map((one) => one.name)])].filter((one) => !isOwnColumn(one));
    const resolved = resolveName(column, known);
    if (!resolved)
      throw new UsageError(
        `${table} and its files have no column ${column}. They have: ${known.join(', ') || 'none'}.`,
      );

    const isHashed = settingsByName(feed.columns, known).get(resolved)?.protect === 'hash';
    const hash = isHashed
      ? createHash('sha256')
          .update(`${await session.hashSalt?.()}${value}`)
          .digest('hex')
      : undefined;
    const sought: Sought = {
      column: resolved,
      value,
      hash,
      numeric: isNumeric(live.find((one) => one.name === resolved)?.type.kind),
    };

    const backups = (await backupsOf(warehouse, table)).map((backup) => backup.name);
    const memories = memoriesByName(feeds.get(feed.name)?.memory ?? { columns: [] });
    const keys = keyColumns({ feed, memories }, known);
    // A backup is a clone, and keeps the policies that the table had then.
    for (const each of [feed.target, ...backups])
      await requireFullView(warehouse, each, [resolved, ...keys, '_LOAD_ID', '_SOURCE_ROW']);
    const found = await findRows(warehouse, [feed.target, ...backups], sought, keys);
    const loads = await tableLoads(session, { feed: feed.name, cause: 'upgrade' }, feeds);
    const erased = await eraseFromFiles(
      session,
      lease,
      loads,
      feeds,
      (member, stored) => rowTest(member, stored, sought, found, known),
      { value, dryRun },
    );
    const gone = [...new Set(erased.rows.values())].flat();
    const [rows = 0, ...inBackups] = found.counts;
    const result = {
      rows,
      backupRows: inBackups.reduce((sum, count) => sum + count, 0),
      files: erased.files,
      fileRows: gone.length,
    };
    if (dryRun) return { ...result, unreachable: [...erased.unreachable, ...BEYOND_REACH] };

    const present = await ownTables(warehouse);
    const places = [
      ...found.places,
      ...[...erased.rows].flatMap(([id, theirs]) => theirs.map(({ row }) => `${id} ${row}`)),
    ];
    const ours = `"LOAD_ID" IN (SELECT "ID" FROM ${ledger('LOADS')} WHERE ${matching(dialect, 'LOADS', { TARGET: table })})`;
    const by = await session.user();
    // A replay under way starts again without its work table.
    await dropTables(warehouse, [workTable(table)]);
    await commitNow(warehouse, {
      statements: [
        ...found.deletesSql(places),
        ...(await leftOutSql(warehouse, present, ours, sought, places)),
        ...erased.statements,
        ...(await unquoteSql(
          warehouse,
          table,
          value,
          {
            others: new Set(gone.flatMap(({ fields }) => fields)),
            touched: new Set(places.map((place) => place.split(' ')[0] ?? '')),
          },
          present,
        )),
        decisionSql(dialect, { at: session.now().toISOString(), by, action: 'forget', table, subject: resolved }),
      ],
      fence: fenceSql(dialect, lease),
    });
    const shared = await removeOldCopies(session, loads, erased);
    const message = `${by} erased ${counted(rows, 'row')} from ${table} by a value of ${resolved}, and rewrote ${counted(erased.files, 'kept file')}.`;
    await notifier.send({ event: 'decision', table, message });
    return { ...result, unreachable: [...erased.unreachable, ...shared, ...BEYOND_REACH] };
  });
}

/** Rejected rows and rescued values go with their row. Where the file is not kept, the value itself gives them away. */
async function leftOutSql(
  warehouse: Session['warehouse'],
  present: string[],
  ours: string,
  { column, value }: Sought,
  given: string[],
): Promise<string[]> {
  const { dialect } = warehouse;
  const [text, mention] = [dialect.literal(value), mentionOf(value)];
  const rows = await warehouse.query(`SELECT "LOAD_ID", "SOURCE_ROW", "RAW" FROM ${ledger('REJECTED')}
      WHERE ${ours} AND CONTAINS("RAW", ${text}) AND "LOAD_ID" IN (SELECT "ID" FROM ${ledger('LOADS')} WHERE "KEPT" IS NULL)
    UNION ALL SELECT "LOAD_ID", "SOURCE_ROW", "VALUE" FROM ${ledger('RESCUED')}
      WHERE ${ours} AND "COLUMN_NAME" = ${dialect.literal(column)} AND "VALUE" = ${text}`);
  const places = [
    ...given,
    ...rows.filter(({ RAW }) => mention.test(String(RAW))).map((row) => `${row.LOAD_ID} ${row.SOURCE_ROW}`),
  ];
  const theirs = atPlaces(dialect, 'LOAD_ID', 'SOURCE_ROW', places);
  return ['REJECTED', 'RESCUED'].flatMap((table) =>
    withCopies(table, present).map((each) => `DELETE FROM ${each} WHERE ${theirs}`),
  );
}
