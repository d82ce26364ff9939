import { readBy } from '../../checks/stand-ins.ts';
import { UsageError } from '../../model/errors.ts';
import { displayName, HOME_SCHEMA, locate } from '../../model/object-names.ts';
import type { SqlResult, Warehouse } from '../../model/ports/warehouse.ts';
import { copyOf, type Preview, writtenIn } from '../../model/previews.ts';
import { shorten } from '../../model/text.ts';
import { parseHeader, tryReading } from '../../sql/syntax/definition.ts';
import { Cursor, type Node, normalForm, spanOf, tokenize, Unreadable } from '../../sql/syntax/tokens.ts';
import { closure } from '../objects.ts';
import { copyAll, listProduction, nameCopies } from './copies.ts';
import { copyStatement, redirectedQuery } from './redirect.ts';

function statementsIn(script: string): Node[][] {
  const statements: Node[][] = [[]];
  for (const node of tokenize(script)) {
    if (node.key === ';') statements.push([]);
    else statements.at(-1)?.push(node);
  }
  return statements.filter((nodes) => nodes.length > 0);
}

/** Creates a view's copy from a new definition, and first copies whatever it has come to read. */
async function redefine(warehouse: Warehouse, preview: Preview, text: string, schema: string): Promise<SqlResult> {
  const name = locate(parseHeader(text).path, { schema, name: '' }, warehouse.catalog().database);
  const fresh = readBy(warehouse, { name, text }).filter((read) => !copyOf(preview, read));
  if (fresh.length > 0 || !copyOf(preview, name)) {
    const { production, all } = await listProduction(warehouse, fresh);
    const read = production.filter(({ key }) => fresh.some((object) => displayName(object) === key));
    const due = closure(read, ({ reads }) => reads).filter((object) => !copyOf(preview, object.name));
    await nameCopies(warehouse, preview, [...due.map((object) => object.name), name], all);
    const failed = (await copyAll(warehouse, preview, due)).find(({ reason }) => reason);
    if (failed) throw new Unreadable(`${failed.original} cannot be copied: ${failed.reason}`);
  }
  return warehouse.run(copyStatement(warehouse, preview, { name, text }, writtenIn(preview, name)));
}

/**
 * Runs SQL that was written for production in a preview. Only queries, views and dynamic tables can be redirected with
 * proof, so a script with any other statement is refused before it starts.
 */
export async function runInPreview(warehouse: Warehouse, preview: Preview, script: string): Promise<SqlResult> {
  const steps: (() => Promise<SqlResult>)[] = [];
  const textOf = (nodes: Node[]): string => script.slice(spanOf(nodes).start, spanOf(nodes).end);
  try {
    let current = HOME_SCHEMA;
    for (const nodes of statementsIn(script)) {
      const [text, form, schema] = [textOf(nodes), normalForm(nodes), current];
      if (/^(SELECT|WITH)\b|^\(/.test(form))
        steps.push(() => warehouse.run(redirectedQuery(warehouse, preview, text, schema)));
      else if (/^USE SCHEMA /.test(form)) current = new Cursor(nodes, 2).path().at(-1) ?? current;
      // All of the preview is one schema, and it is for whoever made it.
      else if (/^(CREATE SCHEMA|GRANT|REVOKE) /.test(form)) continue;
      else if (!(tryReading(() => parseHeader(text)) instanceof Unreadable))
        steps.push(() => redefine(warehouse, preview, text, schema));
      else throw new Unreadable(`${shorten(text.replace(/\s+/g, ' '), 60)} is not a query, a view or a dynamic table`);
    }
    let last: SqlResult = { columns: [], rows: [] };
    for (const step of steps) last = await step();
    return last;
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    throw new UsageError(
      `This cannot be redirected to the preview: ${error.message}. Write the names of ${preview.name} yourself, and run it without --preview.`,
    );
  }
}
