import { edgesFrom } from '../../../adapters/snowflake/lineage.ts';
import { Ownership, ownerIn } from '../../../adapters/snowflake/ownership.ts';
import { feedNamed } from '../../../feeds/feed-of.ts';
import { ALWAYS_THERE } from '../../../ledger/traces.ts';
import { displayName, type ObjectName, qualified, quote } from '../../../model/object-names.ts';
import type { Warehouse } from '../../../model/ports/warehouse.ts';
import type { Config, Feed } from '../../../model/settings.ts';
import { resolveName } from '../../../schema/match.ts';
import { downstreamOf } from '../../../sql/lineage.ts';
import { stringLiteral } from '../../../sql/literals.ts';
import { concealmentFinding, EXEMPT_THE_ROLE } from '../../../wording/policies.ts';
import { Finding } from './check.ts';

const SHOW_THEM = 'The SQL from driftline setup lists the grants that show them: RESOLVE ALL and REFERENCES.';

/** The configured feeds whose tables exist. */
async function existing(warehouse: Warehouse, config: Config): Promise<Feed[]> {
  const feeds = Object.keys(config.feeds).map((name) => feedNamed(config, name));
  const tables = await Promise.all(feeds.map(({ target }) => warehouse.describe(target)));
  return feeds.filter((_, index) => tables[index]?.kind === 'table');
}

export async function checkLineage(warehouse: Warehouse, config: Config): Promise<string> {
  const catalog = warehouse.catalog();
  const { database } = catalog;
  if (!(await edgesFrom(warehouse, qualified({ ...ALWAYS_THERE, database }), qualified))) {
    throw new Finding(
      `GET_LINEAGE is not available, so a view that the role cannot see, or one outside ${database}, would break unannounced.`,
      `It needs Enterprise Edition and VIEW LINEAGE. Without it, the role must see every view over its tables. ${SHOW_THEM}`,
      'warning',
    );
  }
  const targets = [
    ...(await existing(warehouse, config)).map(({ target }) => target),
    ...(await catalog.loadedTables()),
  ];
  const blind: string[] = [];
  for (const [name, table] of new Map(targets.map((target) => [displayName(target), target]))) {
    if ((await downstreamOf(catalog, table)).some(({ object }) => object.text === '')) blind.push(name);
  }
  if (blind.length === 0) return "The role can see every view that lineage finds over the feeds' tables.";
  throw new Finding(
    `Views that the role cannot see will hold each change to ${blind.join(', ')}.`,
    SHOW_THEM,
    'warning',
  );
}

async function unowned(warehouse: Warehouse, table: ObjectName): Promise<string | undefined> {
  const own = warehouse.catalog().database;
  const database = table.database ?? own;
  const like = stringLiteral(table.name.replace(/\W/g, '%'));
  const rows = await warehouse.query(`SHOW TABLES LIKE ${like} IN SCHEMA ${quote(database)}.${quote(table.schema)}`);
  const owner = ownerIn(rows.find(({ NAME }) => NAME === table.name) ?? {});
  return owner && new Ownership(warehouse, own).unheld({ ...table, database, type: 'TABLE', owner });
}

/** Whether the role may alter each feed's table, and sees the rows and keys that its mode must find. */
export async function checkTables(warehouse: Warehouse, config: Config): Promise<string> {
  const feeds = await existing(warehouse, config);
  for (const { target, mode, key, onOverwrite } of feeds) {
    const why = await unowned(warehouse, target);
    if (why) throw new Finding(`The role cannot alter ${displayName(target)}.`, why.replace(/^it/, 'It'), 'warning');
    if (mode === 'append' && onOverwrite !== 'replace') continue;
    const names = (await warehouse.describe(target))?.columns.map(({ name }) => name) ?? [];
    const keys = key.flatMap((spelling) => resolveName(spelling, names) ?? []);
    const concealed = await warehouse.concealment(target, keys);
    if (concealed) {
      throw new Finding(
        `Loads will be held: ${concealmentFinding(target, concealed)}.`,
        `${EXEMPT_THE_ROLE}.`,
        'warning',
      );
    }
  }
  return feeds.length > 0 ? "The role can alter the feeds' tables." : 'No configured feed has a table yet.';
}
