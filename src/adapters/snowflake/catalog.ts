import { SqlError } from '../../model/errors.ts';
import { HOME_SCHEMA, type ObjectName, parseName, qualified, quote } from '../../model/object-names.ts';
import type { Catalog, Derived, Replayable } from '../../model/ports/catalog.ts';
import type { Row, Warehouse } from '../../model/ports/warehouse.ts';
import { stringLiteral } from '../../sql/literals.ts';
import { tokensOf } from './tokens.ts';

/** GET_LINEAGE follows no more levels than this, and SHOW lists no more rows. */
const LINEAGE_LEVELS = 5;
const SHOW_ROWS = 10_000;

function unlessRefused<Result>(work: Promise<Result>): Promise<Result | undefined> {
  return work.catch((error) => (error instanceof SqlError ? undefined : Promise.reject(error)));
}

function withCopyGrants(statement: string): string {
  const tokens = tokensOf(statement).filter(({ depth }) => depth === 0);
  const words = tokens.map(({ text }) => text.toUpperCase());
  const as = words.indexOf('AS');
  if (words.slice(0, as).join(' ').includes(' COPY GRANTS')) return statement;
  // The grammar has it before a view's COMMENT.
  const comment = words.findIndex((word, index) => index < as && word === 'COMMENT' && words[index + 1] === '=');
  const at = tokens[comment < 0 ? as : comment]?.start ?? 0;
  return `${statement.slice(0, at)}COPY GRANTS ${statement.slice(at)}`;
}

class SnowflakeCatalog implements Catalog {
  readonly database: string;
  readonly hasCortex = true;
  readonly #warehouse: Pick<Warehouse, 'query'>;
  readonly #held = new Map<string, boolean>();

  constructor(warehouse: Pick<Warehouse, 'query'>, database: string) {
    this.#warehouse = warehouse;
    this.database = parseName(database).name;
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
      owner: row.OWNER && row.OWNER_ROLE_TYPE !== 'DATABASE_ROLE' ? String(row.OWNER) : undefined,
    });
    return [
      ...(await this.#show('VIEWS', database)).map((row) => derived(row, 'view')),
      ...(await this.#show('DYNAMIC TABLES', database)).map((row) => derived(row, 'dynamic table')),
    ];
  }

  /** What each object downstream reads. Empty on an account without GET_LINEAGE. */
  async #lineage(table: ObjectName): Promise<Map<string, { name: ObjectName; reads: ObjectName[] }>> {
    const found = new Map<string, { name: ObjectName; reads: ObjectName[] }>();
    const starts = new Set([this.#full(table)]);
    for (const start of starts) {
      const call = `SNOWFLAKE.CORE.GET_LINEAGE(${stringLiteral(start)}, 'TABLE', 'DOWNSTREAM', ${LINEAGE_LEVELS})`;
      for (const row of (await unlessRefused(this.#warehouse.query(`SELECT * FROM TABLE(${call})`))) ?? []) {
        if (row.TARGET_STATUS === 'MASKED' || row.SOURCE_STATUS === 'MASKED') continue;
        const name = this.#named(row.TARGET_OBJECT_DATABASE, row.TARGET_OBJECT_SCHEMA, row.TARGET_OBJECT_NAME);
        const source = this.#named(row.SOURCE_OBJECT_DATABASE, row.SOURCE_OBJECT_SCHEMA, row.SOURCE_OBJECT_NAME);
        found.set(this.#full(name), { name, reads: [...(found.get(this.#full(name))?.reads ?? []), source] });
        if (Number(row.DISTANCE) === LINEAGE_LEVELS) starts.add(this.#full(name));
      }
    }
    return found;
  }

  /** GET_LINEAGE finds other databases and hidden definitions. It may lag, so the definitions are read as well. */
  async around(table: ObjectName): Promise<Derived[]> {
    const lineage = await this.#lineage(table);
    const names = [table, ...[...lineage.values()].map(({ name }) => name)];
    let all: Derived[] = [];
    for (const database of new Set([this.database, ...names.flatMap((name) => name.database ?? [])])) {
      all = all.concat(await this.#derivedIn(database));
    }
    return all.map((object) => ({ ...object, reads: lineage.get(this.#full(object.name))?.reads }));
  }

  async #holds(role: string): Promise<boolean> {
    if (!this.#held.has(role)) {
      const [row] = await this.#warehouse.query(`SELECT IS_ROLE_IN_SESSION(${stringLiteral(role)}) AS "HELD"`);
      this.#held.set(role, row?.HELD === true);
    }
    return this.#held.get(role) === true;
  }

  /** SHOW gives the statement that created the object. Only GET_DDL has what was altered since. */
  async definitionOf({ name, kind, text, owner }: Derived): Promise<Replayable> {
    const type = kind === 'dynamic table' ? 'DYNAMIC_TABLE' : 'VIEW';
    const sql = `SELECT GET_DDL('${type}', ${stringLiteral(this.#full(name))}, TRUE) AS "DDL"`;
    const ddl = (await unlessRefused(this.#warehouse.query(sql)))?.[0]?.DDL;
    if (typeof ddl !== 'string') return { text, obstacle: "GET_DDL does not give its definition to Driftline's role" };
    if (/#UNKNOWN_(POLICY|TAG)/.test(ddl)) {
      return { text: ddl, obstacle: "it has a policy or tag that Driftline's role may not APPLY, and would lose it" };
    }
    if (owner === undefined || (await this.#holds(owner))) return { text: ddl };
    return { text: ddl, obstacle: `it belongs to the role ${owner}, which is not granted to Driftline's role` };
  }

  async replace({ name, kind, owner }: Pick<Derived, 'name' | 'kind' | 'owner'>, statement: string): Promise<void> {
    await this.#warehouse.query(withCopyGrants(statement));
    if (owner === undefined) return;
    const [row] = await this.#warehouse.query('SELECT CURRENT_ROLE() AS "ROLE"');
    // COPY GRANTS copies all but ownership.
    if (row?.ROLE === owner) return;
    await this.#warehouse.query(
      `GRANT OWNERSHIP ON ${kind.toUpperCase()} ${this.#full(name)} TO ROLE ${quote(owner)} COPY CURRENT GRANTS`,
    );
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
