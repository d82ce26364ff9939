import { feedNamed } from '../../src/feeds/feed-of.ts';
import type { Decision } from '../../src/ledger/decisions.ts';
import { rememberedFeeds } from '../../src/ledger/feed-memories.ts';
import { decisionListing } from '../../src/ledger/listings.ts';
import { pageSql } from '../../src/ledger/rows.ts';
import { type Column, typeLabel } from '../../src/model/columns.ts';
import type { Session } from '../../src/model/context.ts';
import { displayName, type ObjectName, parseName, qualified, quote } from '../../src/model/object-names.ts';
import type { SqlResult, Table } from '../../src/model/ports/warehouse.ts';
import { DbtGraph } from '../../src/propagate/index.ts';
import { resolveName, settingsByName } from '../../src/schema/match.ts';
import { type FeedMemory, memoriesByName } from '../../src/schema/memory.ts';
import { isOwnColumn, nameKey } from '../../src/schema/names.ts';
import { type Lineage, lineageOf } from '../../src/sql/lineage.ts';
import { PAGE_SIZE, type Paged, rangeOf } from './paging.ts';
import { type DatabaseObject, databaseObjects } from './project.ts';
import { Refusal } from './refusal.ts';
import { rowCounts } from './table-list.ts';

export interface ColumnView {
  name: string;
  type: string;
  /** The other headers that load into it. */
  aliases: string[];
  description?: string;
  notes: ('key' | 'required' | 'no longer sent' | 'added by Driftline')[];
}

export interface TableView extends Omit<DatabaseObject, 'name'> {
  name: string;
  feeds: string[];
  columns: ColumnView[];
  lineage: Lineage['objects'];
}

async function described({ warehouse }: Session, name: string): Promise<Table & { object: ObjectName }> {
  const object = parseName(name);
  const table = await warehouse.describe(object);
  if (!table) throw new Refusal(404, `There is no table or view ${displayName(object)}.`);
  // A column that was added later stands behind Driftline's own, where it would be overlooked.
  const columns = table.columns.toSorted((a, b) => Number(isOwnColumn(a.name)) - Number(isOwnColumn(b.name)));
  return { ...table, columns, object };
}

async function feedMemories({ warehouse, config }: Session, table: string): Promise<Map<string, FeedMemory>> {
  const remembered = await rememberedFeeds(warehouse, { table });
  const configured = Object.keys(config.feeds).filter((feed) => displayName(feedNamed(config, feed).target) === table);
  return new Map([
    ...configured.map((feed): [string, FeedMemory] => [feed, { columns: [] }]),
    ...remembered.map(({ feed, memory = { columns: [] } }): [string, FeedMemory] => [feed, memory]),
  ]);
}

function columnViews({ config }: Session, columns: Column[], memories: Map<string, FeedMemory>): ColumnView[] {
  const names = columns.map(({ name }) => name);
  const feeds = [...memories].map(([name, memory]) => {
    const feed = feedNamed(config, name);
    const keys = feed.key.map((key) => resolveName(key, names));
    return { keys, settings: settingsByName(feed.columns, names), memories: memoriesByName(memory) };
  });
  return columns.map(({ name, type, nullable, comment }) => {
    const settings = feeds.flatMap((feed) => feed.settings.get(name) ?? []);
    const remembered = feeds.flatMap((feed) => feed.memories.get(name) ?? []);
    const headers = [...remembered, ...settings].flatMap(({ aliases = [] }) => aliases);
    const notes: [ColumnView['notes'][number], boolean][] = [
      ['key', feeds.some(({ keys }) => keys.includes(name))],
      ['required', !nullable || settings.some(({ required }) => required)],
      ['no longer sent', remembered.length > 0 && remembered.every(({ missing }) => missing)],
      ['added by Driftline', isOwnColumn(name)],
    ];
    return {
      name,
      type: typeLabel(type),
      aliases: [...new Set(headers)].filter((header) => nameKey(header) !== nameKey(name)),
      description: settings.find(({ description }) => description)?.description ?? comment,
      notes: notes.filter(([, holds]) => holds).map(([note]) => note),
    };
  });
}

export async function tableView(session: Session, input: { name: string }): Promise<TableView> {
  const { object, kind, columns } = await described(session, input.name);
  const { table: name, objects } = await lineageOf(
    session.warehouse,
    object,
    DbtGraph.built(session.config.dbtProject, session.warehouse.catalog().database),
  );
  const [memories, others] = await Promise.all([
    feedMemories(session, name),
    kind === 'view' ? databaseObjects(session.warehouse, object.database) : [],
  ]);
  const derived = others.find((other) => displayName(other.name) === name);
  return {
    name,
    kind: derived?.kind ?? kind,
    text: derived?.text,

    feeds: [...memories.keys()],
    columns: columnViews(session, columns, memories),
    lineage: objects,
  };
}

/** Apart from the table's view, which need not wait for it. */
export async function tableSize({ warehouse }: Session, { name }: { name: string }): Promise<{ rows?: number }> {
  return { rows: (await rowCounts(warehouse, [parseName(name)])).get(name) };
}

/** Who did what to a table, newest first. */
export async function tableDecisions(
  { warehouse }: Session,
  { name, page }: { name: string; page: number },
): Promise<Paged<Decision>> {
  return { ...(await decisionListing(warehouse, name, rangeOf(page))), page, size: PAGE_SIZE };
}

export interface TableRows extends SqlResult {
  page: number;
  size: number;
  hasMore: boolean;
  /** Its rows tell which load wrote them. */
  tracked: boolean;
}

/** Newest first where the table tells, and then by every column, so that each row is on one page.
 * Counting could read a whole view, so none is made. */
export async function tableRows(
  session: Session,
  input: { name: string; page: number; load?: string },
): Promise<TableRows> {
  const { warehouse } = session;
  const { object, columns } = await described(session, input.name);
  const tracked = ['_LOAD_ID', '_LOADED_AT', '_SOURCE_ROW'].every((own) => columns.some(({ name }) => name === own));
  const isLoadId = /^l_[a-z0-9]+$/.test(input.load ?? '');
  if (input.load && !isLoadId) throw new Refusal(404, `There is no load ${input.load}.`);
  const where = tracked && isLoadId ? ` WHERE "_LOAD_ID" = '${input.load}'` : '';
  const sortable = columns.filter(({ type }) => type.kind !== 'other' || !/^GEO/i.test(type.native));
  const newest = tracked ? ['"_LOADED_AT" DESC', '"_LOAD_ID"', '"_SOURCE_ROW"'] : [];
  const order = [...newest, ...sortable.map(({ name }) => quote(name))].join(', ') || 'NULL';
  const range = pageSql({ ...rangeOf(input.page), limit: PAGE_SIZE + 1 });
  const list = tracked ? columns.map(({ name }) => quote(name)).join(', ') : '*';
  const result = await warehouse.run(`SELECT ${list} FROM ${qualified(object)}${where} ORDER BY ${order}${range}`);
  const hasMore = result.rows.length > PAGE_SIZE;
  return { ...result, rows: result.rows.slice(0, PAGE_SIZE), page: input.page, size: PAGE_SIZE, hasMore, tracked };
}
