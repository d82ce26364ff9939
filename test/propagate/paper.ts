import { treeDifferences } from '../../src/propagate/proof/tree.ts';
import { rewrite } from '../../src/propagate/rules/rewrite.ts';
import { resolve } from '../../src/sql/resolve/query.ts';
import { parseDefinition } from '../../src/sql/syntax/definition.ts';

const TABLES = {
  SALES: ['ID', 'SHOP', 'AMOUNT', 'SOLD'],
  ARCHIVE: ['ID', 'SHOP', 'AMOUNT', 'SOLD'],
  RETURNS: ['ID', 'SALE_ID', 'REASON'],
  VISITS: ['SEEN', 'SHOP', 'DAY'],
  SHOPS: ['SHOP', 'MANAGER', 'REGION'],
};

/** The rules and the tree proof with no warehouse, as SALES gains or loses columns. */
export function onPaper({ added = ['REGION'], dropped = [] as string[] } = {}) {
  const schemas = (extra: string[]) => ({
    sharedFirst: true,
    identify: (path) => path.at(-1),
    relation(name) {
      const moving = name === 'SALES' ? extra : [];
      const columns = TABLES[name]?.map((column) => ({
        name: column,
        same: name === 'SALES' ? column : undefined,
        inputs: [],
      }));
      const carried = moving.map((column) => ({ name: column, carried: column, inputs: [column] }));
      return columns && { columns: [...columns, ...carried], reach: name === 'SALES' ? added : [] };
    },
  });
  const [before, after] = [schemas(dropped), schemas(added)];
  const statement = (sql) => (/^create/i.test(sql) ? sql : `create view v as ${sql}`);
  const read = (sql, side) => {
    const definition = parseDefinition(statement(sql));
    return { definition, ...resolve(definition, side) };
  };
  return {
    rewrite(sql: string, allowed = added) {
      const old = read(sql, before);
      return rewrite(old, after, allowed).slice(statement(sql).length - sql.length);
    },
    differences: (sql: string, draft: string, allowed = added) =>
      treeDifferences(read(sql, before), read(draft, after), allowed),
  };
}
