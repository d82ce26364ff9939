import { SqlError } from '../../model/errors.ts';
import { displayName, type ObjectName, qualified, quote } from '../../model/object-names.ts';
import type { Remodelling } from '../../model/ports/warehouse.ts';
import type { Objects, StoredColumn } from './objects.ts';
import { translate } from './sql/script.ts';
import { withOwnIdentity } from './sql/statements/create-table.ts';
import { columnNamed, tableNamed, writeTable } from './tables.ts';

export async function remodel(objects: Objects, name: ObjectName, how: Remodelling): Promise<void> {
  const [table, model] = [await tableNamed(objects, name), await tableNamed(objects, how.model)];
  const columns: StoredColumn[] = [];
  for (const { name, modelled } of how.columns) {
    const column = columnNamed(modelled ? model : table, name);
    const old = table.columns.find((candidate) => candidate.name === name);
    const zone = column.type.kind === 'timestamptz' ? (old?.type.zone ?? column.type.zone) : undefined;
    const own = modelled
      ? await withOwnIdentity(objects, column, `FROM ${qualified((old ? table : model).name)}`)
      : column;
    columns.push(zone ? { ...own, type: { ...own.type, zone } } : own);
  }
  const filled = how.columns.filter(({ value }) => value !== undefined);
  const values = filled.map(({ name, value }) => `${value} AS ${quote(name)}`);
  const rows = await translate(
    objects,
    `SELECT ${values.join(', ')} FROM ${how.from(qualified(table.name), qualified(model.name))}`,
  );
  const count = async (): Promise<unknown> =>
    (await objects.engine.rows(`SELECT count(*) AS n FROM ${qualified(table.name)}`))[0]?.N;
  const before = await count();
  const { streams, createdOn } = table;
  const next = how.whole ? { ...model, name: table.name, streams, createdOn, columns } : { ...table, columns };
  await writeTable(objects, next, `(${filled.map(({ name }) => quote(name)).join(', ')}) ${rows}`);
  const after = await count();
  if (after !== before) throw new SqlError(`The copy of ${displayName(name)} has ${after} rows, and not ${before}.`);
}
