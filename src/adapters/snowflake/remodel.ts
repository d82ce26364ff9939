import { SqlError } from '../../model/errors.ts';
import { type ObjectName, qualified } from '../../model/object-names.ts';
import type { Remodelling } from '../../model/ports/warehouse.ts';
import type { SnowflakeConnection } from './connection.ts';
import type { LongStatements } from './long-statements.ts';
import { createWork, insertRows, openSource, readDdl, swappingIn } from './rebuild.ts';
import { says, type TableDdl } from './table-ddl.ts';
import { show } from './tables.ts';

/** Whoever governs a table may have protected it in ways that its file does not know of. */
function refuseToExpose(what: string, old: string, next: string): void {
  for (const word of ['POLICY', 'TAG'].filter((word) => says(old, word) && !says(next, word))) {
    throw new SqlError(`${what} has a ${word.toLowerCase()} that would be lost. Write it in the table's file too`);
  }
}

function merged(live: TableDdl, model: TableDdl, { columns, whole }: Remodelling): TableDdl {
  const items = columns.map(({ name, modelled }) => {
    const [old, next] = [live, modelled ? model : live].map((ddl) => ddl.items.find(({ column }) => column === name));
    if (!next) throw new SqlError(`it has no column ${name}`);
    refuseToExpose(name, old?.text ?? '', next.text);
    return next;
  });
  const rest = whole ? model : live;
  refuseToExpose('it', live.after, rest.after);
  return { ...rest, items: [...items, ...rest.items.filter(({ column }) => column === undefined)] };
}

/** A rebuild whose definition comes in part or in whole from another table. */
export function remodel(
  session: SnowflakeConnection,
  table: ObjectName,
  how: Remodelling,
  long?: LongStatements,
): Promise<void> {
  return swappingIn(session, table, long, async (begun) => {
    const job = { ...begun, ddl: await readDdl(session, table, begun.facts) };
    const sourceName = { ...job.sourceName, name: `${job.sourceName.name}_MODEL` };
    const source = qualified(sourceName);
    const model = { ...job, table: how.model, source, sourceName, ddl: await readDdl(session, how.model, {}) };
    const ddl = merged(job.ddl, model.ddl, how);
    try {
      await openSource(job);
      await openSource(model);
      const holderOf = (name: string): string =>
        (job.ddl.items.some(({ column }) => column === name) ? job : model).source;
      // GET_DDL leaves out the kind of table and its retention.
      const { KIND = null, RETENTION_TIME = null } =
        (how.whole && (await show(session, 'TABLES', how.model))) || job.facts;
      await createWork({ ...job, ddl, facts: { ...job.facts, KIND, RETENTION_TIME } }, [], holderOf);
      // A virtual column computes itself.
      const filled = how.columns.filter(
        ({ name, value }) => value && !ddl.items.some(({ column, text }) => column === name && says(text, 'AS (')),
      );
      const select = `SELECT ${filled.map(({ value }) => value).join(', ')} FROM ${how.from(job.source, source)}`;
      await insertRows(
        job,
        filled.map(({ name }) => name),
        select,
      );
    } finally {
      await session.execute(`DROP TABLE IF EXISTS ${source}`);
    }
    return true;
  });
}
