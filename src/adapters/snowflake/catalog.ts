import { messageOf, SqlError } from '../../model/errors.ts';
import { HOME_SCHEMA, type ObjectName, parseName, qualified, quote } from '../../model/object-names.ts';
import type { Audience, Catalog, Derived, Replayable } from '../../model/ports/catalog.ts';
import type { Row, Warehouse } from '../../model/ports/warehouse.ts';
import { stringLiteral } from '../../sql/literals.ts';
import { followsItsStar, harmOfReplacing } from './dynamic-tables.ts';
import { type Edge, edgesFrom, type FullName } from './lineage.ts';
import { handOverSql, type Owned, Ownership, ownerIn } from './ownership.ts';
import { tokensOf } from './tokens.ts';

/** SHOW lists no more rows than this. */
const SHOW_ROWS = 10_000;

const UNSEEN =
  "Driftline's role may not see it. To show it, run: GRANT RESOLVE ALL ON ACCOUNT, and REFERENCES on the object, to that role";

function unlessRefused<Result>(work: Promise<Result>): Promise<Result | undefined> {
  return work.catch((error) => (error instanceof SqlError ? undefined : Promise.reject(error)));
}

/** GET_DDL restates neither the grants nor change tracking, without which dynamic tables over a view stop. */
function withKeptSettings(statement: string, tracksChanges = false): string {
  const tokens = tokensOf(statement).filter(({ depth }) => depth === 0);
  const words = tokens.map(({ text }) => text.toUpperCase());
  const as = words.findIndex((word, index) => word === 'AS' && words[index - 1] !== 'EXECUTE');
  const find = (first: string, second: string): number =>
    words.findIndex((word, index) => index < as && word === first && words[index + 1] === second);
  const [grants, comment, execute] = [find('COPY', 'GRANTS'), find('COMMENT', '='), find('EXECUTE', 'AS')];
  const tracking = tracksChanges && find('CHANGE_TRACKING', '=') < 0 ? 'CHANGE_TRACKING = TRUE ' : '';
  // The grammar has them in this order, before a view's COMMENT.
  const at = tokens[Math.min(as, ...[grants, comment, execute].filter((index) => index >= 0))]?.start ?? 0;
  return `${statement.slice(0, at)}${tracking}${grants < 0 ? 'COPY GRANTS ' : ''}${statement.slice(at)}`;
}

class SnowflakeCatalog implements Catalog {
  readonly database: string;
  readonly hasCortex = true;
  readonly #warehouse: Pick<Warehouse, 'query'>;
  readonly #ownership: Ownership;

  constructor(warehouse: Pick<Warehouse, 'query'>, database: string) {
    this.#warehouse = warehouse;
    this.database = parseName(database).name;
    this.#ownership = new Ownership(warehouse, this.database);
  }

  #named(database: unknown, schema: unknown, name: unknown): ObjectName {
    const local = { schema: String(schema), name: String(name) };
    return database === this.database ? local : { database: String(database), ...local };
  }

  #full(object: ObjectName): string {
    return qualified({ ...object, database: object.database ?? this.database });
  }

  /** A database's objects of one kind. A list that SHOW cuts short is asked for again, a schema at a time. */
  async #show(what: string, database: string): Promise<Row[]> {
    let rows = await this.#warehouse.query(`SHOW ${what} IN DATABASE ${quote(database)} LIMIT ${SHOW_ROWS}`);
    if (rows.length >= SHOW_ROWS) {
      rows = [];
      for (const { NAME } of await this.#warehouse.query(`SHOW SCHEMAS IN DATABASE ${quote(database)}`)) {
        rows = rows.concat(
          await this.#warehouse.query(`SHOW ${what} IN SCHEMA ${quote(database)}.${quote(String(NAME))}`),
        );
      }
    }
    return rows.filter((row) => row.SCHEMA_NAME !== 'INFORMATION_SCHEMA');
  }

  async #derivedIn(database: string): Promise<Derived[]> {
    const derived = (row: Row, kind: Derived['kind']): Derived => ({
      name: this.#named(database, row.SCHEMA_NAME, row.NAME),
      kind: String(row.IS_MATERIALIZED) === 'true' ? 'materialized view' : kind,
      text: String(row.TEXT ?? ''),
      owner: ownerIn(row),
      ...(kind === 'view'
        ? { tracksChanges: row.CHANGE_TRACKING === 'ON' }
        : { obstacle: harmOfReplacing(row), followsStar: followsItsStar(row) }),
    });
    return [
      ...(await this.#show('VIEWS', database)).map((row) => derived(row, 'view')),
      ...(await this.#show('DYNAMIC TABLES', database)).map((row) => derived(row, 'dynamic table')),
    ];
  }

  /** The readers that lineage knows of and SHOW does not list. Those without a name are one to a source. */
  #unseen(edges: Edge[], listed: Set<string>): Derived[] {
    const found = new Map<string, Derived>();
    for (const { source, target, kind } of edges) {
      if (kind === 'table' || (target && (!kind || listed.has(qualified(target))))) continue;
      const { database, schema, name } = target ?? { ...source, name: `HIDDEN_READERS_OF_${source.name}` };
      const key = qualified({ database, schema, name });
      const reads = [...(found.get(key)?.reads ?? []), this.#local(source)];
      const local = this.#named(database, schema, name);
      found.set(key, { name: local, kind: kind ?? 'view', text: '', reads, obstacle: UNSEEN, unseen: true });
    }
    return [...found.values()];
  }

  #local({ database, schema, name }: FullName): ObjectName {
    return this.#named(database, schema, name);
  }

  /** GET_LINEAGE finds other databases and hidden definitions. It may lag, so the definitions are read as well. */
  async around(table: ObjectName): Promise<Derived[]> {
    const edges = (await edgesFrom(this.#warehouse, this.#full(table), qualified)) ?? [];
    const own = [this.database, table.database ?? this.database];
    let all: Derived[] = [];
    for (const database of new Set([...own, ...edges.flatMap(({ target }) => target?.database ?? [])])) {
      // RESOLVE ALL names objects in databases that the role may not use.
      const listing = this.#derivedIn(database);
      all = all.concat((await (own.includes(database) ? listing : unlessRefused(listing))) ?? []);
    }
    const reads = new Map<string, ObjectName[]>();
    for (const { source, target } of edges) {
      if (target) reads.set(qualified(target), [...(reads.get(qualified(target)) ?? []), this.#local(source)]);
    }
    return [
      ...all.map((object) => ({ ...object, reads: reads.get(this.#full(object.name)) })),
      ...this.#unseen(edges, new Set(all.map(({ name }) => this.#full(name)))),
    ];
  }

  #owned({ name, kind }: Pick<Derived, 'name' | 'kind'>, owner: string): Owned {
    const type = kind === 'dynamic table' ? 'DYNAMIC TABLE' : 'VIEW';
    return { ...name, database: name.database ?? this.database, type, owner };
  }

  /** SHOW gives the statement that created the object. Only GET_DDL has what was altered since. */
  async definitionOf(object: Derived): Promise<Replayable> {
    const { name, kind, text, owner, obstacle } = object;
    if (object.unseen) return { text, obstacle };
    const type = kind === 'dynamic table' ? 'DYNAMIC_TABLE' : 'VIEW';
    const sql = `SELECT GET_DDL('${type}', ${stringLiteral(this.#full(name))}, TRUE) AS "DDL"`;
    const ddl = (await unlessRefused(this.#warehouse.query(sql)))?.[0]?.DDL;
    if (typeof ddl !== 'string') return { text, obstacle: "GET_DDL does not give its definition to Driftline's role" };
    const owned = owner === undefined ? undefined : this.#owned(object, owner);
    const followsStar = object.followsStar && !(owned && (await this.#ownership.unheld(owned)));
    const unapplied = /#UNKNOWN_(POLICY|TAG)/.test(ddl)
      ? "it has a policy or tag that Driftline's role may not APPLY, and would lose it"
      : undefined;
    return {
      text: ddl,
      followsStar,
      obstacle: obstacle ?? unapplied ?? (owned && (await this.#ownership.obstacle(owned))),
    };
  }

  async audienceOf({ name, kind }: Derived): Promise<Audience | undefined> {
    const show = (what: string): Promise<Row[] | undefined> =>
      unlessRefused(this.#warehouse.query(`SHOW GRANTS ${what}`));
    const own = await show(`ON ${kind.toUpperCase()} ${this.#full(name)}`);
    if (!own) return 'unknown';
    const grants = own.filter((row) => row.PRIVILEGE === 'SELECT');
    // A share may hold it through a database role.
    for (const { GRANTEE_NAME } of grants.filter((row) => row.GRANTED_TO === 'DATABASE_ROLE')) {
      const role = `${quote(name.database ?? this.database)}.${quote(String(GRANTEE_NAME).split('.').at(-1) ?? '')}`;
      grants.push(...((await show(`OF DATABASE ROLE ${role}`)) ?? []));
    }
    if (grants.some((row) => row.GRANTED_TO === 'SHARE')) return 'share';
    return grants.some((row) => row.GRANTED_TO === 'ROLE' && row.GRANTEE_NAME === 'PUBLIC') ? 'public' : undefined;
  }

  async replace(object: Pick<Derived, 'name' | 'kind' | 'owner' | 'tracksChanges'>, statement: string): Promise<void> {
    await this.#warehouse.query(withKeptSettings(statement, object.tracksChanges));
    // COPY GRANTS copies all but ownership.
    if (object.owner === undefined || object.owner === (await this.#ownership.role())) return;
    const handOver = handOverSql(this.#owned(object, object.owner));
    await this.#warehouse.query(handOver).catch((error) => {
      if (!(error instanceof SqlError)) throw error;
      throw new SqlError(`it was replaced, but not given back to its owner (${messageOf(error)}). Run: ${handOver}`);
    });
  }

  async refresh(name: ObjectName): Promise<void> {
    await this.#warehouse.query(`ALTER DYNAMIC TABLE ${this.#full(name)} REFRESH`);
  }

  async withStreams(objects: ObjectName[]): Promise<ObjectName[]> {
    const bare = (name: unknown): string => String(name).replaceAll('"', '');
    const streams = await this.#warehouse.query('SHOW STREAMS IN ACCOUNT');
    const read = new Set(streams.map((row) => bare(row.TABLE_NAME)));
    return objects.filter((object) => read.has(bare(this.#full(object))));
  }

  /** In AWS such a feed writes only to a table that Driftline created, which has a _LOAD_ID. */
  async loadedTables(): Promise<ObjectName[]> {
    const schema = `${quote(this.database)}.${quote(HOME_SCHEMA)}`;
    const rows = (await unlessRefused(this.#warehouse.query(`SHOW COLUMNS LIKE '_LOAD_ID' IN SCHEMA ${schema}`))) ?? [];
    return rows
      .filter((row) => row.COLUMN_NAME === '_LOAD_ID')
      .map((row) => ({ schema: HOME_SCHEMA, name: String(row.TABLE_NAME) }));
  }

  /** SHOW gives a signature as `P(VARCHAR, DEFAULT NUMBER) RETURN VARCHAR`, and formerly as `P(VARCHAR [, NUMBER])`. */
  async procedures(schema: string, database = this.database): ReturnType<Catalog['procedures']> {
    const rows = await this.#warehouse.query(`SHOW PROCEDURES IN SCHEMA ${quote(database)}.${quote(schema)}`);
    return rows
      .filter((row) => row.IS_BUILTIN !== 'Y' && row.SCHEMA_NAME)
      .map(({ NAME, ARGUMENTS }) => {
        const listed = /\((.*?)\) RETURN /s.exec(String(ARGUMENTS).slice(String(NAME).length))?.[1] ?? '';
        const types = listed.replace(/[[\]]|\bDEFAULT\b/g, '').replace(/\s*,\s*/g, ', ');
        return { name: this.#named(database, schema, NAME), types: types.trim() };
      });
  }

  async tables(database = this.database): Promise<ObjectName[]> {
    const rows = await this.#show('TABLES', database);
    return rows.filter((row) => row.IS_DYNAMIC !== 'Y').map((row) => this.#named(database, row.SCHEMA_NAME, row.NAME));
  }
}

export function snowflakeCatalog(warehouse: Pick<Warehouse, 'query'>, database: string): Catalog {
  return new SnowflakeCatalog(warehouse, database);
}
