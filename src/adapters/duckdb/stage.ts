import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import path from 'node:path';
import { messageOf, SqlError } from '../../model/errors.ts';
import { type ObjectName, quote } from '../../model/object-names.ts';
import type { CopySource, Progress, Stage } from '../../model/ports/warehouse.ts';
import { literal } from './dialect.ts';
import { type Engine, SCRATCH } from './engine.ts';

const MEBIBYTE = 2 ** 20;
const LONGEST_ROW = 16 * MEBIBYTE;

const viewOf = (table: ObjectName): string => `${SCRATCH}.${quote(table.name)}`;
const rowsOf = (table: ObjectName): string => `${SCRATCH}.${quote(`${table.name}$ROWS`)}`;

function fieldsOf(stage: Stage, route: CopySource['path']): [name: string, type: string][] {
  const values = Array.from({ length: stage.width }, (_, i): [string, string] => [`C${i + 1}`, 'VARCHAR']);
  return route === 'direct' ? values : [['_ROW', 'BIGINT'], ['_PROBLEM', 'VARCHAR'], ['_RAW', 'VARCHAR'], ...values];
}

/** The stage is a view, so that a direct copy gets its row numbers for nothing. */
function viewSql(stage: Stage, route: CopySource['path']): string {
  const own = route === 'direct' ? 'rowid + 1 AS _ROW, NULL::VARCHAR AS _PROBLEM, NULL::VARCHAR AS _RAW, ' : '';
  return `CREATE OR REPLACE VIEW ${viewOf(stage.table)} AS SELECT ${own}* FROM ${rowsOf(stage.table)}`;
}

export async function createStage(engine: Engine, stage: Stage): Promise<void> {
  await engine.makeRoom(stage.width);
  const columns = fieldsOf(stage, 'clean').map((field) => field.join(' '));
  await engine.run(
    `CREATE OR REPLACE TABLE ${rowsOf(stage.table)} (${columns.join(', ')}); ${viewSql(stage, 'clean')}`,
  );
}

export async function dropStage(engine: Engine, table: ObjectName): Promise<void> {
  await engine.run(`DROP VIEW IF EXISTS ${viewOf(table)}; DROP TABLE IF EXISTS ${rowsOf(table)}`);
}

/** Whether any value is a time with an offset other than UTC's. */
export async function hasOffsets(engine: Engine, { table, width }: Stage): Promise<boolean> {
  const offset = literal(String.raw`(?i):\d\d[.,\d]* ?([ap]m ?)?(UTC|GMT)?[+-][0:]*[1-9][\d:]*\s*$`);
  const tests = Array.from({ length: width }, (_, i) => `regexp_matches(C${i + 1}, ${offset})`);
  return (await engine.rows(`SELECT 1 FROM ${viewOf(table)} WHERE true IN (${tests.join(', ')}) LIMIT 1`)).length > 0;
}

function inspect(file: string): { size: number; gzip: boolean } {
  try {
    const descriptor = openSync(file, 'r');
    try {
      const head = Buffer.alloc(2);
      readSync(descriptor, head);
      return { size: fstatSync(descriptor).size, gzip: head.readUInt16BE() === 0x1f8b };
    } finally {
      closeSync(descriptor);
    }
  } catch (error) {
    throw new SqlError(`The file to copy cannot be read: ${messageOf(error)}`);
  }
}

function readerSql(files: string[], stage: Stage, source: CopySource, parallel: boolean): string {
  const found = files.map(inspect);
  const [size, gzip] = [Math.max(...found.map((file) => file.size)), found.some((file) => file.gzip)];
  const names = files.map((file) => literal(file.replace(/[[*?]/g, '[$&]')));
  // The reader allocates its whole buffer, which would be most of the cost of a small file.
  const longest = gzip ? LONGEST_ROW : Math.min(LONGEST_ROW, size + 1024);
  const columns = fieldsOf(stage, source.path).map(([name, type]) => `'${name}': '${type}'`);
  return `read_csv([${names.join(', ')}], columns = {${columns.join(', ')}},
    auto_detect = false, strict_mode = true, hive_partitioning = false, quote = '"', escape = '"', comment = '',
    header = ${source.path === 'direct'}, delim = ${literal(source.path === 'direct' ? source.delimiter : ',')},
    ${source.path === 'clean' ? "new_line = '\\n', " : ''}parallel = ${parallel},
    compression = '${gzip ? 'gzip' : 'none'}', max_line_size = ${longest}, buffer_size = ${longest * 2})`;
}

export async function copy(engine: Engine, folder: string, stage: Stage, source: CopySource): Promise<Progress> {
  const files = (source.path === 'direct' ? [source.key] : source.keys).map((key) => path.join(folder, 'files', key));
  const fill = async (reader: string): Promise<Progress> => {
    await engine.run(
      `CREATE OR REPLACE TABLE ${rowsOf(stage.table)} AS FROM ${reader}; ${viewSql(stage, source.path)}`,
    );
    return { state: 'done' };
  };
  const reader = readerSql(files, stage, source, true);
  try {
    return await fill(reader);
  } catch (error) {
    // A thread that starts inside a quoted value can take its lines for rows. One thread cannot.
    if (source.path === 'clean') return fill(readerSql(files, stage, source, false));
    await createStage(engine, stage);
    const [reason = ''] = messageOf(error).split(/\n+Possible (?:fixes|solution)|\n\n/i);
    return {
      state: 'unfit',
      reason: reason
        .replace(/\nOriginal Line:.*/, '')
        .replaceAll('\n', ': ')
        .slice(0, 300),
    };
  }
}
