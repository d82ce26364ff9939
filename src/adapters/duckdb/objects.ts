import type { ColumnType } from '../../model/columns.ts';
import { DriftlineError, SqlError } from '../../model/errors.ts';
import { displayName, type ObjectName, qualified } from '../../model/object-names.ts';
import { literal, nativeType, typeOfNative } from './dialect.ts';
import { DATABASE, type Engine, SIDECAR } from './engine.ts';

const FORMAT = 1;
export const OBJECTS = `${SIDECAR}.OBJECTS`;

export interface StoredColumn {
  name: string;
  /** `zone` is set on a TIMESTAMP_TZ that may hold an offset other than UTC's. */
  type: ColumnType & { zone?: string };
  nullable: boolean;
  comment?: string;
  /** The default as it was written, and as DuckDB runs it. */
  fill?: { text: string; sql: string };
  identity?: { start: number; step: number; sequence: string };
}

/** A table or view as Snowflake would remember it. */
export interface Stored {
  name: ObjectName;
  kind: 'table' | 'view' | 'dynamic table';
  columns: StoredColumn[];
  comment?: string;
  createdOn?: string;
  transient?: boolean;
  /** Keys as they were written. Snowflake enforces none of them. */
  keys?: string[];
  checks?: { text: string; sql: string }[];
  clusterBy?: string;
  /** Streams on the table. They are recorded, and cannot be read. */
  streams?: string[];
  view?: StoredView;
}

export interface StoredView {
  /** The CREATE statement as it was written. */
  text: string;
  /** The SELECT in it. */
  body: string;
  /** Whether it names its columns in a list of its own. */
  listed: boolean;
  /** The types that a dynamic table's list gives. */
  types?: (ColumnType | null)[];
  /** What DuckDB runs, or nothing while the view does not compile. */
  sql?: string;
  /** Why it does not compile. */
  fault?: string;
  /** The qualified names of what it selects from. */
  reads: string[];
  secure?: boolean;
  /** PUBLIC and the shares that it is granted to. */
  openTo?: string[];
  /** A dynamic table's TARGET_LAG, WAREHOUSE and the like. */
  settings?: Record<string, string>;
}

interface Index {
  objects: Map<string, Stored>;
  /** The exact name of each object, under the name as DuckDB compares it. */
  spellings: Map<string, string>;
  readers: Map<string, Set<string>>;
  /** Tables whose columns have been checked against DuckDB's. */
  checked: Set<string>;
}

export function localName({ database, schema, name }: ObjectName): ObjectName {
  if (database !== undefined && database !== DATABASE) {
    throw new SqlError(
      `The database ${database} is not supported on the laptop, which has one database, ${DATABASE}. Write ${displayName({ schema, name })}.`,
    );
  }
  return { schema, name };
}

const keyOf = (name: ObjectName): string => qualified(localName(name));

function enter(index: Index, object: Stored): void {
  const key = keyOf(object.name);
  index.objects.set(key, object);
  index.spellings.set(key.toLowerCase(), key);
  for (const read of object.view?.reads ?? []) index.readers.set(read, (index.readers.get(read) ?? new Set()).add(key));
}

/** The sidecar. It is read once, since no other process can write while this one holds the file. */
export class Objects {
  readonly engine: Engine;
  #index: Index | undefined;

  private constructor(engine: Engine) {
    this.engine = engine;
  }

  static async open(engine: Engine): Promise<Objects> {
    const [row] = await engine.rows(`
      BEGIN;
      CREATE SCHEMA IF NOT EXISTS ${SIDECAR};
      CREATE TABLE IF NOT EXISTS ${SIDECAR}.FORMAT AS SELECT ${FORMAT} AS VERSION;
      CREATE TABLE IF NOT EXISTS ${OBJECTS} (KEY VARCHAR, KIND VARCHAR, BODY VARCHAR);
      COMMIT;
      FROM ${SIDECAR}.FORMAT`);
    if (Number(row?.VERSION) > FORMAT) {
      throw new DriftlineError(
        `The laptop warehouse has format ${row?.VERSION}, and this Driftline reads format ${FORMAT}. Upgrade Driftline.`,
      );
    }
    return new Objects(engine);
  }

  /** Catches up with DDL that did not go through this class. */
  async reconcile(dropped: boolean): Promise<void> {
    this.forget();
    if (!dropped) return;
    const keys = [...(await this.#load()).objects.keys()].map(literal);
    await this.engine.run(`DELETE FROM ${OBJECTS} WHERE KEY NOT IN (${["''", ...keys].join(', ')})`);
  }

  forget(): void {
    this.#index = undefined;
  }

  /** Changes DuckDB's catalog and the sidecar together or not at all. */
  async change<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await this.engine.atomically(work);
    } catch (error) {
      this.forget();
      throw error;
    }
  }

  async #load(): Promise<Index> {
    if (this.#index) return this.#index;
    const bodies = new Map((await this.engine.rows(`FROM ${OBJECTS}`)).map((row) => [row.KEY, String(row.BODY)]));
    const present = await this.engine.rows(`
      SELECT schema_name AS s, table_name AS n, 'table' AS kind FROM duckdb_tables()
      WHERE database_name = '${DATABASE}' AND schema_name <> '${SIDECAR}'
      UNION ALL SELECT schema_name, view_name, 'view' FROM duckdb_views()
      WHERE database_name = '${DATABASE}' AND NOT internal`);
    const index: Index = { objects: new Map(), spellings: new Map(), readers: new Map(), checked: new Set() };
    for (const row of present) {
      const name = { schema: String(row.S), name: String(row.N) };
      const body = bodies.get(keyOf(name));
      enter(index, body ? JSON.parse(body) : { name, kind: row.KIND, columns: [] });
    }
    this.#index = index;
    return index;
  }

  async find(name: ObjectName): Promise<Stored | undefined> {
    const index = await this.#load();
    const key = keyOf(name);
    const object = index.objects.get(key);
    if (!object || object.view || index.checked.has(key)) return object;
    const declared = new Map(object.columns.map((column) => [column.name, column]));
    const columns = (await this.engine.rows(`DESCRIBE ${key}`)).map((row): StoredColumn => {
      const known = declared.get(String(row.COLUMN_NAME));
      const type = typeOfNative(String(row.COLUMN_TYPE));
      if (known && nativeType(known.type) === nativeType(type)) return known;
      const fill = typeof row.DEFAULT === 'string' ? { text: row.DEFAULT, sql: row.DEFAULT } : undefined;
      return { name: String(row.COLUMN_NAME), type, nullable: row.NULL === 'YES', fill };
    });
    await this.engine.makeRoom(columns.length);
    index.objects.set(key, { ...object, columns });
    index.checked.add(key);
    return index.objects.get(key);
  }

  async get(name: ObjectName): Promise<Stored> {
    const object = await this.find(name);
    if (!object) throw new SqlError(`Object '${displayName(name)}' does not exist.`);
    return object;
  }

  async all(): Promise<Stored[]> {
    const all: Stored[] = [];
    const { objects } = await this.#load();
    for (const key of [...objects.keys()].sort()) all.push(await this.get((objects.get(key) as Stored).name));
    return all;
  }

  async schemas(): Promise<string[]> {
    const rows = await this.engine.rows(`SELECT schema_name AS s FROM duckdb_schemas()
      WHERE database_name = '${DATABASE}' AND NOT internal AND schema_name <> '${SIDECAR}' ORDER BY 1`);
    return rows.map((row) => String(row.S));
  }

  /** What the stream of this name is on. */
  async streamSource(stream: ObjectName): Promise<Stored | undefined> {
    const key = keyOf(stream);
    for (const object of (await this.#load()).objects.values()) if (object.streams?.includes(key)) return object;
    return undefined;
  }

  /** The views that select from `name` directly. */
  async readersOf(name: ObjectName): Promise<Stored[]> {
    const { objects, readers } = await this.#load();
    const key = keyOf(name);
    return [...(readers.get(key) ?? [])]
      .flatMap((reader) => objects.get(reader) ?? [])
      .filter((reader) => reader.view?.reads.includes(key));
  }

  async save(object: Stored): Promise<void> {
    const index = await this.#load();
    const key = keyOf(object.name);
    const spelling = index.spellings.get(key.toLowerCase()) ?? key;
    if (spelling !== key) {
      throw new SqlError(`Names that differ only in case are not supported on the laptop: ${key} and ${spelling}.`);
    }
    const saved = { createdOn: new Date().toISOString(), ...object };
    await this.engine.run(`DELETE FROM ${OBJECTS} WHERE KEY = ${literal(key)};
      INSERT INTO ${OBJECTS} VALUES (${literal(key)}, '${object.kind}', ${literal(JSON.stringify(saved))})`);
    await this.engine.makeRoom(object.columns.length);
    enter(index, saved);
    index.checked.add(key);
  }

  async drop(object: Stored): Promise<void> {
    const index = await this.#load();
    const key = keyOf(object.name);
    await this.engine.run(`DROP ${object.kind === 'table' ? 'TABLE' : 'VIEW'} ${key};
      DELETE FROM ${OBJECTS} WHERE KEY = ${literal(key)}`);
    index.objects.delete(key);
    index.spellings.delete(key.toLowerCase());
  }
}
