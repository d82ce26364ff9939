// UPDATE, DELETE and MERGE lock a whole table until their transaction ends, and all commits share the ledger's
// tables. Commits that all lock those in one order cannot deadlock.
import { LOCK_ORDER } from '../../ledger/lock-order.ts';
import type { Transaction } from '../../model/ports/warehouse.ts';

interface Write {
  sql: string;
  /** The ledger's table that it writes to. Absent for any other, of whose readers nothing is known. */
  table?: string;
  /** Its table's place in the order, or -1 if it locks none of them. */
  rank: number;
}

function writeOf(sql: string): Write {
  const [, verb, name = ''] = /^\s*(INSERT INTO|UPDATE|DELETE FROM|MERGE INTO) ("\w+"\."\w+")/.exec(sql) ?? [];
  const rank = LOCK_ORDER.indexOf(name);
  return rank < 0 ? { sql, rank } : { sql, table: name, rank: verb === 'INSERT INTO' ? -1 : rank };
}

function commute(one: Write, other: Write): boolean {
  return !!one.table && !!other.table && !one.sql.includes(other.table) && !other.sql.includes(one.table);
}

/** By rank, as far as that cannot change what any statement sees. */
function sorted(writes: Write[]): Write[] {
  const result: Write[] = [];
  for (const write of writes) {
    let place = result.length;
    for (let at = place - 1; at >= 0 && commute(result[at] as Write, write); at--)
      if (write.rank >= 0 && (result[at] as Write).rank > write.rank) place = at;
    result.splice(place, 0, write);
  }
  return result;
}

/** The same work, with the fence last. A statement that has to stay late has its lock taken early, by one that deletes nothing. */
export function inLockOrder({ statements, fence }: Transaction): string[] {
  // What a fence stores in a shared table comes before any target's own.
  const fences = [fence]
    .flat()
    .map(writeOf)
    .sort((a, b) => b.rank - a.rank);
  const writes = [...sorted(statements.map(writeOf)), ...fences];
  const unlocked = new Set(writes.map(({ rank }) => rank).sort((a, b) => a - b));
  unlocked.delete(-1);
  return writes.flatMap(({ sql, rank }) => {
    const due = [...unlocked].filter((each) => each < rank);
    for (const each of [...due, rank]) unlocked.delete(each);
    return [...due.map((each) => `DELETE FROM ${LOCK_ORDER[each]} WHERE FALSE`), sql];
  });
}
