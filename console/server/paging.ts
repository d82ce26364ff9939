import type { Page } from '../../src/ledger/rows.ts';
import { type LedgerTable, ledger } from '../../src/ledger/tables.ts';
import type { Warehouse } from '../../src/model/ports/warehouse.ts';

export const PAGE_SIZE = 25;

export interface Paged<Item> {
  items: Item[];
  total: number;
  /** From 1. */
  page: number;
  size: number;
}

export function rangeOf(page: number, size = PAGE_SIZE): Required<Page> {
  return { limit: size, offset: (page - 1) * size };
}

export function pageOf<Item>(all: Item[], page: number, size = PAGE_SIZE): Paged<Item> {
  const { limit, offset } = rangeOf(page, size);
  return { items: all.slice(offset, offset + limit), total: all.length, page, size: limit };
}

export async function countOf(warehouse: Warehouse, table: LedgerTable, where: string): Promise<number> {
  const [row] = await warehouse.query(`SELECT COUNT(*) AS "N" FROM ${ledger(table)} WHERE ${where}`);
  return Number(row?.N ?? 0);
}
