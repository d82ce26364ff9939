import { SqlError } from '../../model/errors.ts';
import { type ObjectName, qualified, quote } from '../../model/object-names.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import { parseDefinition } from '../../sql/syntax/definition.ts';
import { Splicer } from '../../sql/syntax/splice.ts';
import type { Node } from '../../sql/syntax/tokens.ts';

/** The names before a bracket that have no schema. */
function bareCalls(nodes: Node[]): Node[] {
  return nodes.flatMap((node, at) => {
    if (node.kind === 'group') return bareCalls(node.nodes);
    return node.name !== undefined && nodes[at + 1]?.key === '(' && nodes[at - 1]?.key !== '.' ? [node] : [];
  });
}

/** A view looks for a function in its own schema, which is not its copy's. So the copy must name that schema. */
export async function withQualifiedCalls(warehouse: Warehouse, view: ObjectName, text: string): Promise<string> {
  const schema = [view.database ?? warehouse.catalog().database, view.schema].map(quote).join('.');
  const { columns, rows } = await warehouse
    .run(`SHOW USER FUNCTIONS IN SCHEMA ${schema}`)
    // A laptop has none.
    .catch((error) => (error instanceof SqlError ? { columns: [], rows: [] } : Promise.reject(error)));
  const place = columns.findIndex(({ name }) => name.toUpperCase() === 'NAME');
  const own = new Set(rows.map((row) => row[place]));
  const splicer = new Splicer(text);
  for (const call of bareCalls(parseDefinition(text).body))
    if (call.name && own.has(call.name)) splicer.replace(call, qualified({ ...view, name: call.name }));
  return splicer.render();
}
