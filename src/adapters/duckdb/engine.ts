import { mkdirSync, renameSync, rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type DuckDBConnection, DuckDBInstance, type DuckDBResultReader, type DuckDBType } from '@duckdb/node-api';
import { DriftlineError, messageOf, SqlError } from '../../model/errors.ts';
import { HOME_SCHEMA, OWN_SCHEMA, quote } from '../../model/object-names.ts';
import type { Row } from '../../model/ports/warehouse.ts';
import { cellOf } from './cells.ts';
import { literal } from './dialect.ts';

/** The one database that a laptop has. */
export const DATABASE = 'LAPTOP';
/** Stage tables live in memory, spilling to disk, so a killed load leaves none behind. */
export const SCRATCH = `stages.${quote(OWN_SCHEMA)}`;
/** The schema that holds what Snowflake remembers and DuckDB does not. */
export const SIDECAR = '_DRIFTLINE_LAPTOP';
/** A view that no longer compiles reads from a missing table of this name, followed by the reason. */
export const BROKEN = 'broken view: ';

/** Past this, DuckDB spills to disk. */
const MEGABYTES = 700;
/** What DuckDB sets aside for each column that it writes, however few the rows. Little of it is ever touched. */
const MEGABYTES_PER_COLUMN = 2;

/** Enough for about 400 levels of views. Near 4,000, DuckDB overflows its stack and the process dies. */
const DEEPEST = 2000;
export const TOO_DEEP = 'Views or expressions nested this deeply are not supported on the laptop.';

const SETTINGS = {
  autoinstall_known_extensions: 'false',
  autoload_known_extensions: 'false',
  allow_community_extensions: 'false',
  enable_external_file_cache: 'false',
  // Each thread holds a row group of every column, so more threads would outgrow the memory limit.
  threads: String(Math.min(4, availableParallelism())),
  // Closing merges row groups that are not full. This much keeps up with small loads.
  max_vacuum_tasks: '1',
  // Each checkpoint compresses the last row group of every table again.
  checkpoint_threshold: '48MB',
};

/** The oldest that compresses text in one pass, which takes a fifth off a large insert. */
const FORMAT = "(TYPE duckdb, STORAGE_VERSION 'v1.3.0')";

const ROW_GROUP = 122_880;
/** One thread scans each row group, and a batch of small files would not fill a usual one. */
const STAGE_ROW_GROUP = 16_384;

const copyOf = (file: string): string => `${file}.copy`;

function refusal(error: unknown): SqlError {
  const message = messageOf(error);
  if (message.includes('Max expression depth limit')) return new SqlError(TOO_DEEP, { cause: error });
  const broken = new RegExp(`${BROKEN}(.*?) does not exist!`, 's').exec(message)?.[1];
  // The quoted line is translated SQL, which the reader never wrote.
  const plain = message.replace(/\n+LINE \d+:.*/s, '').replace(/^Invalid Input Error: /, '');
  return new SqlError(broken ?? plain, { cause: error });
}

async function attach(connection: DuckDBConnection, file: string, onWait?: () => void): Promise<void> {
  for (let attempt = 0; ; attempt++) {
    try {
      await connection.run(`ATTACH ${literal(file)} AS ${DATABASE} ${FORMAT}`);
      return;
    } catch (error) {
      if (!/Could not set lock|being used by another process|already open in/.test(messageOf(error))) {
        throw new DriftlineError(`The laptop warehouse ${file} cannot be opened: ${messageOf(error)}`);
      }
      if (attempt === 0) onWait?.();
      await sleep(25 + Math.random() * 50);
    }
  }
}

/** One connection to the database file, used by one caller at a time. */
export class Engine {
  readonly #instance: DuckDBInstance;
  readonly #connection: DuckDBConnection;
  readonly #file: string;
  #queue: Promise<unknown> = Promise.resolve();
  #megabytes = MEGABYTES;

  private constructor(instance: DuckDBInstance, connection: DuckDBConnection, file: string) {
    this.#file = file;
    this.#instance = instance;
    this.#connection = connection;
  }

  static async open(folder: string, onWait?: () => void): Promise<Engine> {
    mkdirSync(folder, { recursive: true });
    const spill = path.join(folder, 'spill');
    const instance = await DuckDBInstance.create(':memory:', {
      ...SETTINGS,
      memory_limit: `${MEGABYTES}MB`,
      temp_directory: spill,
    });
    const engine = new Engine(instance, await instance.connect(), path.join(folder, 'warehouse.duckdb'));
    try {
      await attach(engine.#connection, engine.#file, onWait);
      // Only the holder of the file lock spills, so whatever is there was left by a killed process.
      for (const left of [spill, copyOf(engine.#file), `${copyOf(engine.#file)}.wal`])
        rmSync(left, { recursive: true, force: true });
      await engine.run(`
        CREATE SCHEMA IF NOT EXISTS ${DATABASE}.${quote(HOME_SCHEMA)};
        CREATE SCHEMA IF NOT EXISTS ${DATABASE}.${quote(OWN_SCHEMA)};
        ATTACH ':memory:' AS stages (ROW_GROUP_SIZE ${STAGE_ROW_GROUP});
        CREATE SCHEMA ${SCRATCH};
        SET search_path = '${DATABASE}.${HOME_SCHEMA},${DATABASE}.${OWN_SCHEMA},stages.${OWN_SCHEMA}';
        SET TimeZone = 'UTC';
        SET Calendar = 'gregorian';
        SET default_null_order = 'nulls_last_on_asc_first_on_desc';
        SET max_expression_depth = ${DEEPEST}`);
      return engine;
    } catch (error) {
      engine.close();
      throw error;
    }
  }

  /** Runs `work` when everything asked for earlier has finished. */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => undefined);
    return result;
  }

  /** Raises the memory limit if a table this wide needs it. */
  async makeRoom(columns: number): Promise<void> {
    if (columns * MEGABYTES_PER_COLUMN <= this.#megabytes) return;
    this.#megabytes = columns * MEGABYTES_PER_COLUMN;
    await this.run(`SET memory_limit = '${this.#megabytes}MB'`);
  }

  async read(sql: string): Promise<DuckDBResultReader> {
    try {
      return await this.#connection.runAndReadAll(sql);
    } catch (error) {
      throw refusal(error);
    }
  }

  /** Returns how many rows the last statement changed. */
  async run(sql: string): Promise<number> {
    try {
      const { rowsChanged } = await this.#connection.run(sql);
      // After a large write, closing would only rewrite what has just been written.
      if (rowsChanged > ROW_GROUP) await this.#connection.run('SET max_vacuum_tasks = 0');
      return rowsChanged;
    } catch (error) {
      throw refusal(error);
    }
  }

  async rows(sql: string): Promise<Row[]> {
    const result = await this.read(sql);
    const keys = result.columnNames().map((name) => name.toUpperCase());
    return result.getRows().map((row) => Object.fromEntries(keys.map((key, i) => [key, cellOf(row[i] ?? null)])));
  }

  async compile(select: string): Promise<{ name: string; type: DuckDBType }[]> {
    try {
      const statement = await this.#connection.prepare(select);
      const columns = Array.from({ length: statement.columnCount }, (_, i) => ({
        name: statement.columnName(i),
        type: statement.columnType(i),
      }));
      statement.destroySync();
      return columns;
    } catch (error) {
      throw refusal(error);
    }
  }

  async atomically<T>(work: () => Promise<T>): Promise<T> {
    await this.run('BEGIN');
    try {
      const result = await work();
      await this.run('COMMIT');
      return result;
    } catch (error) {
      // A COMMIT that fails has already rolled back.
      await this.run('ROLLBACK').catch(() => undefined);
      throw error;
    }
  }

  /**
   * Puts a fresh copy in the place of the file, whose free blocks keep the bytes of deleted rows. Only closing may
   * follow. The copy is locked before it takes the name, so no other process opens either meanwhile.
   */
  async rewrite(): Promise<void> {
    const copy = copyOf(this.#file);
    await this.run(`ATTACH ${literal(copy)} AS FRESH ${FORMAT};
      COPY FROM DATABASE ${DATABASE} TO FRESH; CHECKPOINT FRESH; CHECKPOINT ${DATABASE}`);
    renameSync(copy, this.#file);
    await this.run(`USE memory; DETACH ${DATABASE}`);
  }

  close(): void {
    this.#connection.closeSync();
    this.#instance.closeSync();
  }
}
