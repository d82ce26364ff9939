import { SqlError } from '../../model/errors.ts';
import type { Row, Warehouse } from '../../model/ports/warehouse.ts';
import { stringLiteral } from '../../sql/literals.ts';

/** GET_LINEAGE follows no more levels than this. */
const LEVELS = 5;

/** The domains of what never reads a table through a stored query. A masked row may not tell its domain. */
const NO_READER = /^(EXTERNAL|STAGE|DATASET|MODULE|MODEL|CORTEX|TASK|STREAM|INTEGRATION)/;

export interface FullName {
  database: string;
  schema: string;
  name: string;
}

/** One object that is made from another. */
export interface Edge {
  source: FullName;
  /** Absent if the role may not know it. */
  target?: FullName;
  /** Absent if Snowflake does not say. A `table` holds a copy, and does not break when its source changes. */
  kind?: 'table' | 'view' | 'dynamic table';
}

function endOf(row: Row, end: 'SOURCE' | 'TARGET'): FullName | undefined {
  const [database, schema, name] = ['DATABASE', 'SCHEMA', 'NAME'].map((part) => row[`${end}_OBJECT_${part}`]);
  if (row[`${end}_STATUS`] === 'MASKED' || !database || !schema || !name) return undefined;
  return { database: String(database), schema: String(schema), name: String(name) };
}

function kindOf({ TARGET_DETAILS }: Row): Edge['kind'] {
  const type = /"dataset_type"\s*:\s*"([^"]*)"/.exec(String(TARGET_DETAILS))?.[1]?.toUpperCase() ?? '';
  if (type.includes('DYNAMIC')) return 'dynamic table';
  // A semantic view names its columns, and SHOW VIEWS never lists one.
  if (type.endsWith('VIEW') && !type.startsWith('SEMANTIC')) return 'view';
  return type.endsWith('TABLE') ? 'table' : undefined;
}

/** Everything downstream of a table inside Snowflake, or `undefined` where the account or role has no GET_LINEAGE. */
export async function edgesFrom(
  warehouse: Pick<Warehouse, 'query'>,
  table: string,
  nameOf: (name: FullName) => string,
): Promise<Edge[] | undefined> {
  const edges: Edge[] = [];
  const starts = new Set([table]);
  for (const start of starts) {
    const call = `SNOWFLAKE.CORE.GET_LINEAGE(${stringLiteral(start)}, 'TABLE', 'DOWNSTREAM', ${LEVELS})`;
    const rows = await warehouse
      .query(`SELECT * FROM TABLE(${call})`)
      .catch((error) => (error instanceof SqlError ? undefined : Promise.reject(error)));
    if (!rows && start === table) return undefined;
    for (const row of rows ?? []) {
      const [source, target] = [endOf(row, 'SOURCE'), endOf(row, 'TARGET')];
      if (!source || NO_READER.test(String(row.TARGET_OBJECT_DOMAIN))) continue;
      if (!target && row.TARGET_STATUS !== 'MASKED') continue;
      edges.push({ source, target, kind: kindOf(row) });
      if (target && Number(row.DISTANCE) === LEVELS) starts.add(nameOf(target));
    }
  }
  return edges;
}
