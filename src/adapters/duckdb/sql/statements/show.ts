import type { Kind } from '../../../../model/columns.ts';
import { qualified } from '../../../../model/object-names.ts';
import type { Cell, SqlResult } from '../../../../model/ports/warehouse.ts';
import { DATABASE } from '../../engine.ts';
import type { Stored, StoredColumn } from '../../objects.ts';
import type { ScriptState, Statement } from '../compiler.ts';
import { identityText, inKey } from '../ddl.ts';
import { likePattern } from '../grammar/star.ts';
import { familyOf } from '../information-schema.ts';
import { type Cursor, refuse } from '../reading/cursor.ts';
import { LONGEST_TEXT, typeName } from '../types/type-names.ts';
import { scaleOf } from '../types/values.ts';
import { parseKind, parseSchemaName, refuseKind } from './lifecycle.ts';

const KINDS: Record<string, Kind> = { created_on: 'timestamptz', rows: 'integer' };

function report<T>(items: T[], columns: Record<string, (item: T) => Cell | undefined>): SqlResult {
  return {
    columns: Object.keys(columns).map((name) => ({ name, type: KINDS[name] ?? 'text' })),
    rows: items.map((item) => Object.values(columns).map((read) => read(item) ?? null)),
  };
}

const flag = (value: unknown): string => (value ? 'Y' : 'N');
const setting =
  (key: string, otherwise?: string) =>
  ({ view }: Stored): Cell | undefined => {
    const value = view?.settings?.[key];
    return value?.startsWith("'") ? value.slice(1, -1) : (value?.toUpperCase() ?? otherwise);
  };

export const describe: Statement = async (cursor, scriptState) => {
  if (!parseKind(cursor) && cursor.atIdentifier(1)) refuseKind(cursor, 'DESCRIBE');
  const object = await scriptState.objects.get(scriptState.name(cursor));
  cursor.take('TYPE = COLUMNS');
  cursor.finish();
  if (object.view?.fault) refuse(object.view.fault);
  return report(object.columns, {
    name: ({ name }) => name,
    type: ({ type }) => typeName(type),
    kind: () => 'COLUMN',
    'null?': ({ nullable }) => flag(nullable),
    default: (column) => (column.identity ? `IDENTITY ${identityText(column)?.toUpperCase()}` : column.fill?.text),
    'primary key': ({ name }) => flag(inKey(object, 'primary key', name)),
    'unique key': ({ name }) => flag(inKey(object, 'unique', name)),
    check: () => null,
    expression: () => null,
    comment: ({ comment }) => comment,
  });
};

function dataType({ type, nullable }: StoredColumn): string {
  if ('digits' in type)
    return JSON.stringify({ type: 'FIXED', precision: type.digits, scale: scaleOf(type), nullable });
  if (type.kind === 'text') return JSON.stringify({ type: 'TEXT', length: type.length ?? LONGEST_TEXT, nullable });
  return JSON.stringify({ type: type.kind === 'float' ? 'REAL' : familyOf(type), nullable });
}

/** Reads the IN clause. Without one, Snowflake lists the session's database. */
function parseRange(cursor: Cursor, scriptState: ScriptState, columns: boolean): (object: Stored) => boolean {
  if (!cursor.take('IN') || cursor.take('ACCOUNT', `DATABASE ${DATABASE}`, 'DATABASE')) return () => true;
  if (cursor.take('SCHEMA') || !columns) {
    const schema = cursor.done ? scriptState.schema : parseSchemaName(cursor);
    return ({ name }) => name.schema === schema;
  }
  parseKind(cursor);
  const key = qualified(scriptState.name(cursor));
  return ({ name }) => qualified(name) === key;
}

const PLACE = {
  created_on: ({ createdOn }: Stored) => createdOn?.replace('T', ' ').replace('Z', '+00:00'),
  name: ({ name }: Stored) => name.name,
  database_name: () => DATABASE,
  schema_name: ({ name }: Stored) => name.schema,
};
const comment = (object: Stored): string => object.comment ?? '';
const text = ({ view }: Stored): string | undefined => view?.text;

async function showTables(scriptState: ScriptState, tables: Stored[]): Promise<SqlResult> {
  const sizes = new Map<Stored, Cell | undefined>();
  for (const table of tables.filter(({ kind }) => kind === 'table')) {
    sizes.set(
      table,
      (await scriptState.objects.engine.rows(`SELECT count(*) AS n FROM ${qualified(table.name)}`))[0]?.N,
    );
  }
  return report(tables, {
    ...PLACE,
    kind: ({ transient }) => (transient ? 'TRANSIENT' : 'TABLE'),
    comment,
    cluster_by: ({ clusterBy }) => (clusterBy ? `LINEAR${clusterBy}` : ''),
    rows: (table) => sizes.get(table),
    is_dynamic: ({ kind }) => flag(kind === 'dynamic table'),
  });
}

export const show: Statement = async (cursor, scriptState) => {
  cursor.take('TERSE');
  const what =
    cursor.take('TABLES', 'VIEWS', 'DYNAMIC TABLES', 'OBJECTS', 'SCHEMAS', 'COLUMNS') ?? refuseKind(cursor, 'SHOW');
  const pattern = likePattern(cursor.take('LIKE') ? cursor.string() : '%');
  const inRange = parseRange(cursor, scriptState, what === 'COLUMNS');
  cursor.finish();
  const all = (await scriptState.objects.all()).filter(inRange);
  const named = (...kinds: Stored['kind'][]): Stored[] =>
    all.filter(({ kind, name }) => kinds.includes(kind) && pattern.test(name.name));
  switch (what) {
    case 'TABLES':
      return showTables(scriptState, named('table', 'dynamic table'));
    case 'VIEWS':
      return report(named('view'), { ...PLACE, comment, text, is_secure: ({ view }) => String(Boolean(view?.secure)) });
    case 'DYNAMIC TABLES':
      return report(named('dynamic table'), {
        ...PLACE,
        target_lag: setting('TARGET_LAG'),
        refresh_mode: setting('REFRESH_MODE', 'AUTO'),
        warehouse: setting('WAREHOUSE'),
        comment,
        text,
      });
    case 'OBJECTS':
      return report(named('table', 'dynamic table', 'view'), {
        ...PLACE,
        kind: ({ kind }) => (kind === 'view' ? 'VIEW' : 'TABLE'),
        comment,
      });
    case 'SCHEMAS': {
      const schemas = [...(await scriptState.objects.schemas()), 'INFORMATION_SCHEMA'].filter((name) =>
        pattern.test(name),
      );
      return report(schemas.sort(), { created_on: () => null, name: (name) => name, database_name: () => DATABASE });
    }
    case 'COLUMNS':
      return report(
        all.flatMap(({ name, columns }) =>
          columns.filter((column) => pattern.test(column.name)).map((column) => ({ name, column })),
        ),
        {
          table_name: ({ name }) => name.name,
          schema_name: ({ name }) => name.schema,
          column_name: ({ column }) => column.name,
          data_type: ({ column }) => dataType(column),
          'null?': ({ column }) => (column.nullable ? 'true' : 'NOT_NULL'),
          default: ({ column }) => column.fill?.text ?? '',
          kind: () => 'COLUMN',
          expression: () => '',
          comment: ({ column }) => column.comment ?? '',
        },
      );
  }
};
