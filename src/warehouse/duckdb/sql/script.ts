import { Dialect, transpile } from '@polyglot-sql/sdk';
import { SqlError } from '../../../errors.ts';
import { parseName, qualified } from '../../names.ts';
import type { SqlResult } from '../../port.ts';
import { cellOf } from '../cells.ts';
import { typeOfNative } from '../dialect.ts';
import type { Objects } from '../objects.ts';

const PIECE = /'(?:[^'\\]|\\.)*'|"[^"]*"|--.*|\/\*[\s\S]*?\*\/|\$\$[\s\S]*?\$\$|\w+|[\s\S]/g;

export async function translate(_objects: Objects, select: string): Promise<string> {
  const upper = select.replace(PIECE, (piece) => (/^\w/.test(piece) ? piece.toUpperCase() : piece));
  const result = transpile(upper, Dialect.Snowflake, Dialect.DuckDB);
  if (!result.success) throw new SqlError(result.error);
  return result.sql?.join(';') ?? '';
}

export async function runScript(objects: Objects, script: string): Promise<SqlResult> {
  let last: SqlResult = { columns: [], rows: [] };
  const texts = script.replace(PIECE, (piece) => (piece === ';' ? '\0' : piece)).split('\0');
  for (const text of texts.map((piece) => piece.trim()).filter(Boolean)) {
    const view =
      /^create\s+(?:or\s+replace\s+)?(?:secure\s+)?(view|dynamic\s+table)\s+([^\s(]+)\s*(\([^)]*\))?.*?\bas\b(.*)/is.exec(
        text,
      );
    if (view) {
      const name = parseName(view[2] ?? '');
      const sql = await translate(objects, view[4] ?? '');
      await objects.engine.run(`CREATE OR REPLACE VIEW ${qualified(name)} ${view[3]?.toUpperCase() ?? ''} AS ${sql}`);
      const columns = (await objects.engine.compile(`FROM ${qualified(name)}`)).map((column) => ({
        name: column.name,
        type: typeOfNative(String(column.type)),
        nullable: true,
      }));
      const kind = view[1]?.length === 4 ? 'view' : 'dynamic table';
      await objects.save({ name, kind, columns, view: { text, sql, reads: [] } });
      continue;
    }
    const result = await objects.engine.read(await translate(objects, text));
    objects.forget();
    last = {
      columns: result.columnNames().map((name, i) => ({ name, type: typeOfNative(String(result.columnType(i))).kind })),
      rows: result.getRows().map((row) => row.map(cellOf)),
    };
  }
  return last;
}
