import { type LedgerTable, ledger, TABLES } from './tables.ts';

/** Many commits need these, so they come after the tables of rows, and are held for the shortest time. */
const LAST: LedgerTable[] = ['REPLAYED', 'LOADS', 'CHANGES', 'FEEDS', 'TARGETS', 'META'];
const FIRST = (Object.keys(TABLES) as LedgerTable[]).filter((name) => !LAST.includes(name));

/** The ledger's tables as SQL names them, in the order in which every commit locks them. */
export const LOCK_ORDER = [...FIRST, ...LAST].map(ledger);
