import { qualified } from '../../../model/object-names.ts';
import { literal } from '../dialect.ts';
import { DATABASE } from '../engine.ts';
import type { Stored, StoredColumn } from '../objects.ts';
import { unsupported } from './reading/cursor.ts';
import type { Relation } from './scope.ts';
import { LONGEST_TEXT, typeName } from './types/type-names.ts';
import { BIGINT, native, scaleOf, TEXT, TIMESTAMPTZ, type Type } from './types/values.ts';

type Entry = string | number | undefined | { sql: string };
type Listing<T> = Record<string, [Type, (item: T) => Entry]>;

const yesNo = (flag: unknown): string => (flag ? 'YES' : 'NO');

function listing<T>(name: string, items: T[], columns: Listing<T>): Relation {
  const sql = (entry: Entry): string =>
    entry === undefined ? 'NULL' : typeof entry === 'object' ? entry.sql : literal(String(entry));
  const specs = Object.values(columns);
  const rows = [specs.map(() => 'NULL'), ...items.map((item) => specs.map(([, read]) => sql(read(item))))];
  const casts = specs.map(([type], i) => `CAST(col${i} AS ${native(type)}) AS c${i}`);
  return {
    sql: `(SELECT ${casts.join(', ')} FROM (VALUES (${rows.map((row) => row.join(', ')).join('), (')})) WHERE col0 IS NOT NULL)`,
    columns: Object.entries(columns).map(([name, [type]], i) => ({ name, type, sql: `c${i}` })),
    path: [DATABASE, 'INFORMATION_SCHEMA', name],
  };
}

const NAMES: Listing<Pick<Stored, 'name'>> = {
  TABLE_CATALOG: [TEXT, () => DATABASE],
  TABLE_SCHEMA: [TEXT, ({ name }) => name.schema],
  TABLE_NAME: [TEXT, ({ name }) => name.name],
};

const TABLES: Listing<Stored> = {
  ...NAMES,
  TABLE_TYPE: [TEXT, ({ kind }) => (kind === 'view' ? 'VIEW' : 'BASE TABLE')],
  IS_TRANSIENT: [TEXT, ({ kind, transient }) => (kind === 'view' ? undefined : yesNo(transient))],
  CLUSTERING_KEY: [TEXT, ({ clusterBy }) => clusterBy && `LINEAR${clusterBy}`],
  ROW_COUNT: [
    BIGINT,
    ({ kind, name }) =>
      kind === 'table' ? { sql: `(SELECT CAST(count(*) AS VARCHAR) FROM ${qualified(name)})` } : undefined,
  ],
  CREATED: [TIMESTAMPTZ, ({ createdOn }) => createdOn],
  IS_DYNAMIC: [TEXT, ({ kind }) => yesNo(kind === 'dynamic table')],
  COMMENT: [TEXT, ({ comment }) => comment],
};

const VIEWS: Listing<Stored> = {
  ...NAMES,
  VIEW_DEFINITION: [TEXT, ({ view }) => view?.text],
  IS_SECURE: [TEXT, ({ view }) => yesNo(view?.secure)],
  CREATED: [TIMESTAMPTZ, ({ createdOn }) => createdOn],
  COMMENT: [TEXT, ({ comment }) => comment],
};

export const familyOf = (type: Type): string => (type.kind === 'text' ? 'TEXT' : typeName(type).replace(/\(.*/, ''));

const COLUMNS: Listing<Pick<Stored, 'name'> & { column: StoredColumn; position: number }> = {
  ...NAMES,
  COLUMN_NAME: [TEXT, ({ column }) => column.name],
  ORDINAL_POSITION: [BIGINT, ({ position }) => position],
  COLUMN_DEFAULT: [TEXT, ({ column }) => column.fill?.text],
  IS_NULLABLE: [TEXT, ({ column }) => yesNo(column.nullable)],
  DATA_TYPE: [TEXT, ({ column }) => familyOf(column.type)],
  CHARACTER_MAXIMUM_LENGTH: [
    BIGINT,
    ({ column: { type } }) => (type.kind === 'text' ? (type.length ?? LONGEST_TEXT) : undefined),
  ],
  NUMERIC_PRECISION: [BIGINT, ({ column: { type } }) => ('digits' in type ? type.digits : undefined)],
  NUMERIC_SCALE: [BIGINT, ({ column: { type } }) => ('digits' in type ? scaleOf(type) : undefined)],
  DATETIME_PRECISION: [BIGINT, ({ column: { type } }) => /^TIME.*\((\d)\)/.exec(typeName(type))?.[1]],
  IS_IDENTITY: [TEXT, ({ column }) => yesNo(column.identity)],
  COMMENT: [TEXT, ({ column }) => column.comment],
};

/** One of INFORMATION_SCHEMA's views, as it stands now. */
export function informationSchema(view: string, objects: Stored[], schemas: string[]): Relation {
  switch (view) {
    case 'TABLES':
      return listing(view, objects, TABLES);
    case 'VIEWS':
      return listing(
        view,
        objects.filter(({ kind }) => kind === 'view'),
        VIEWS,
      );
    case 'COLUMNS':
      return listing(
        view,
        objects.flatMap(({ name, columns }) => columns.map((column, i) => ({ name, column, position: i + 1 }))),
        COLUMNS,
      );
    case 'SCHEMATA':
      return listing(view, [...schemas, 'INFORMATION_SCHEMA'], {
        CATALOG_NAME: [TEXT, () => DATABASE],
        SCHEMA_NAME: [TEXT, (name) => name],
      });
    default:
      unsupported(`INFORMATION_SCHEMA.${view}`);
  }
}
