import { loadedTargets } from '../../ledger/traces.ts';
import type { Catalog } from '../../model/ports/catalog.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import { definitions } from './definitions.ts';
import { DATABASE, SIDECAR } from './engine.ts';

export function duckDbCatalog(warehouse: Warehouse): Catalog {
  return {
    database: DATABASE,
    hasCortex: false,
    around: () => definitions(warehouse),
    definitionOf: async ({ text }) => ({ text }),
    audienceOf: async ({ audience }) => audience,
    replace: async (_object, statement) => void (await warehouse.run(statement)),
    async withStreams(objects) {
      const streamed = await Promise.all(objects.map((object) => warehouse.hasStreams(object)));
      return objects.filter((_, index) => streamed[index]);
    },
    procedures: async () => [],
    loadedTables: () => loadedTargets(warehouse),
    async tables(database = DATABASE) {
      const rows = await warehouse.query(`SELECT schema_name AS S, table_name AS N FROM duckdb_tables()
        WHERE database_name = ${warehouse.dialect.literal(database)} AND schema_name <> '${SIDECAR}' ORDER BY ALL`);
      return rows.map((row) => ({ schema: String(row.S), name: String(row.N) }));
    },
  };
}
