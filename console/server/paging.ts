import type { Page } from '../../src/ledger/rows.ts';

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
