import { mkdirSync, realpathSync } from 'node:fs';
import { LeaseLost, SqlError } from '../../model/errors.ts';
import type { ObjectName } from '../../model/object-names.ts';
import type { Table, Transaction, Warehouse } from '../../model/ports/warehouse.ts';
import { isOwnColumn } from '../../schema/names.ts';
import { duckDbCatalog } from './catalog.ts';
import { dialect, typeOfNative } from './dialect.ts';
import { Engine, TOO_DEEP } from './engine.ts';
import { Objects, type Stored, type StoredColumn } from './objects.ts';
import { MIXED } from './sql/types/values.ts';
import { copy, createStage, dropStage, hasOffsets } from './stage.ts';
import { addColumns, createTable, rebuild, resize } from './tables.ts';

/** The file lock does not keep out the process that holds it, so callers in one process share a connection. */
const opened = new Map<string, { objects: Promise<Objects>; users: number; purges?: true }>();

const closings = new Map<string, Promise<void>>();

async function connect(folder: string, onWait?: () => void): Promise<Objects> {
  const engine = await Engine.open(folder, onWait);
  try {
    return await Objects.open(engine);
  } catch (error) {
    engine.close();
    throw error;
  }
}

function tableOf({ kind, columns }: Stored): Table {
  return {
    kind: kind === 'table' ? 'table' : 'view',
    columns: columns.map(({ name, type: { zone: _, ...type }, nullable, fill, identity, comment }) => ({
      name,
      type,
      nullable,
      hasDefault: fill !== undefined || identity !== undefined,
      ...(comment ? { comment } : {}),
    })),
  };
}

async function commit(engine: Engine, { statements, fence }: Transaction): Promise<{ state: 'done' }> {
  await engine.atomically(async () => {
    for (const statement of statements) await engine.run(statement);
    for (const each of [fence].flat())
      if ((await engine.run(each)) === 0) throw new LeaseLost('The lease was taken over, so nothing was committed.');
  });
  return { state: 'done' };
}

function explainOverflow(error: unknown): never {
  throw error instanceof RangeError ? new SqlError(TOO_DEEP, { cause: error }) : error;
}

function warehouseOf(objects: Objects, folder: string, release: () => Promise<void>): Warehouse {
  const { engine } = objects;
  let closed = false;
  const turn = <T>(work: () => Promise<T>): Promise<T> =>
    engine.inTurn(() => (closed ? Promise.reject(new SqlError('The laptop warehouse is closed.')) : work()));
  const alter = (table: ObjectName, work: () => Promise<void>): Promise<void> =>
    objects.change(async () => {
      await work();
      if ((await objects.readersOf(table)).length > 0) await (await snowflakeSql()).refreshReaders(objects, table);
    });
  const snowflakeSql = (): Promise<typeof import('./sql/script.ts')> => import('./sql/script.ts');
  /** DuckDB forgets a file's offsets, so the table is marked, and SQL that would need them is refused. */
  const noteOffsets = async ({ from, to }: NonNullable<Transaction['moves']>[number]): Promise<void> => {
    const table = await objects.find(to);
    const isUtc = ({ name, type }: StoredColumn): boolean =>
      !isOwnColumn(name) && type.kind === 'timestamptz' && !type.local && !type.zone;
    if (!table?.columns.some(isUtc) || !(await hasOffsets(engine, from))) return;
    const columns = table.columns.map((column) =>
      isUtc(column) ? { ...column, type: { ...column.type, zone: MIXED } } : column,
    );
    await alter(to, () => objects.save({ ...table, columns }));
  };

  const warehouse: Warehouse = {
    dialect,
    catalog: () => duckDbCatalog(warehouse),
    query: (sql) =>
      turn(async () => {
        const rows = await engine.rows(sql);
        if (/^\s*(CREATE|ALTER|DROP)\b/i.test(sql)) await objects.reconcile(/^\s*DROP/i.test(sql));
        return rows;
      }),
    run: (script) => turn(async () => (await snowflakeSql()).runScript(objects, script).catch(explainOverflow)),
    translate: (select, around) =>
      turn(async () => (await snowflakeSql()).translate(objects, select, around).catch(explainOverflow)),
    columnsOf: (select) =>
      turn(async () =>
        (await engine.compile(select)).map(({ name, type }) => ({
          name,
          type: typeOfNative(type.alias ?? String(type)),
        })),
      ),
    describe: (name) =>
      turn(async () => {
        const object = await objects.find(name);
        return object && tableOf(object);
      }),
    concealment: async () => undefined,
    hasStreams: (table) => turn(async () => Boolean((await objects.find(table))?.streams?.length)),
    createTable: (table, columns) =>
      turn(async () => {
        if (!(await objects.find(table))) await alter(table, () => createTable(objects, table, columns));
      }),
    addColumns: (table, columns) => turn(() => alter(table, () => addColumns(objects, table, columns))),
    widen: (table, column) => turn(() => alter(table, () => resize(objects, table, column))),
    rebuild: (table, conversions, backup) =>
      turn(() => alter(table, () => rebuild(objects, table, conversions, backup))),
    remodel: (table, how) =>
      turn(() => alter(table, async () => (await import('./remodel.ts')).remodel(objects, table, how))),
    createStage: (stage) => turn(() => createStage(engine, stage)),
    copy: (stage, source) => turn(() => copy(engine, folder, stage, source)),
    dropStage: (table) => turn(() => dropStage(engine, table)),
    commit: (transaction) =>
      turn(async () => {
        for (const move of transaction.moves ?? []) await noteOffsets(move);
        const done = await commit(engine, transaction);
        for (const { from, drops } of transaction.moves ?? []) if (drops) await dropStage(engine, from.table);
        return done;
      }),
    poll: (handle) => Promise.reject(new SqlError(`The laptop warehouse has no running statement ${handle}.`)),
    purge: () => void Object.assign(opened.get(folder) ?? {}, { purges: true }),
    close: () =>
      engine.inTurn(async () => {
        const wasOpen = !closed;
        closed = true;
        if (wasOpen) await release();
      }),
  };
  return warehouse;
}

/** Opens the warehouse in a project's `.driftline` folder, waiting its turn while another process has it. */
export async function openDuckDb(folder: string, options: { onWait?: () => void } = {}): Promise<Warehouse> {
  mkdirSync(folder, { recursive: true });
  const home = realpathSync(folder);
  await closings.get(home);
  const shared = opened.get(home) ?? { objects: connect(home, options.onWait), users: 0 };
  opened.set(home, shared);
  shared.users++;
  try {
    const objects = await shared.objects;
    return warehouseOf(objects, home, async () => {
      if (--shared.users > 0) return;
      const rewriting = shared.purges && objects.engine.rewrite();
      // A caller in this process must not open the file while it is being replaced.
      const closing = Promise.resolve(rewriting).finally(() => objects.engine.close());
      closings.set(
        home,
        closing.catch(() => undefined),
      );
      opened.delete(home);
      await closing;
    });
  } catch (error) {
    opened.delete(home);
    throw error;
  }
}
