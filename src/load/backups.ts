import { listChanges } from '../ledger/changes.ts';
import { listDecisions } from '../ledger/decisions.ts';
import { copiesOf } from '../ledger/open.ts';
import { type ObjectName, OWN_SCHEMA, ownTable } from '../model/object-names.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';
import { backupOf } from './alter.ts';

export interface Backup {
  name: ObjectName;
  madeAt: string;
  /** Absent for a copy of the ledger. */
  table?: string;
}

/** The names of the tables in Driftline's own schema. Listing them wakes no warehouse. */
export async function ownTables(warehouse: Warehouse): Promise<string[]> {
  return (await warehouse.catalog().tables()).filter(({ schema }) => schema === OWN_SCHEMA).map(({ name }) => name);
}

/** The backups that are there of one table, or of all and of the ledger itself. */
export async function backupsOf(warehouse: Warehouse, table?: string): Promise<Backup[]> {
  const changes = (await listChanges(warehouse, { table })).filter(
    // A change that is unfinished, or whose rollback is, still needs its backup.
    ({ unfinished, status, undo }) => table !== undefined || !(unfinished || (status === 'applied' && undo)),
  );
  const made = [
    ...changes.map((change) => ({
      name: backupOf(change),
      madeAt: change.decidedAt ?? change.createdAt,
      table: change.table,
    })),
    ...(await listDecisions(warehouse, table)).flatMap(({ action, subject, backup, at, ...decision }) => {
      const names = action === 'upgrade' ? copiesOf(Number(subject)) : [];
      return [...names, ...(backup ? [ownTable(backup)] : [])].map((name) => ({
        name,
        madeAt: at,
        table: decision.table || undefined,
      }));
    }),
  ];
  const present = await ownTables(warehouse);
  // A change may leave further copies, whose names start as its backup's does.
  return made.flatMap(({ name, ...rest }) =>
    present.filter((each) => each.startsWith(name.name)).map((each) => ({ name: ownTable(each), ...rest })),
  );
}
