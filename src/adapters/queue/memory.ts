import { compareText } from '../../model/order.ts';
import type { Item, Queue } from '../../model/ports/queue.ts';

interface List {
  values: Map<string, string>;
  /** Sorted when next read. It may still hold keys that have been removed. */
  order?: string[];
}

/** The laptop's queue. One process at a time has its warehouse, so nothing need outlive the process. */
export function memoryQueue(now: () => number = Date.now): Queue {
  const lists = new Map<string, List>();
  const locks = new Map<string, { holder: string; until: number }>();
  const holderOf = (name: string): string | undefined => {
    const lock = locks.get(name);
    return lock && lock.until > now() ? lock.holder : undefined;
  };
  return {
    async add(name, items) {
      const { values } = lists.get(name) ?? { values: new Map<string, string>() };
      for (const { key, value } of items) values.set(key, JSON.stringify(value));
      lists.set(name, { values });
    },
    async first<Value>(name: string, limit = Number.POSITIVE_INFINITY) {
      const list = lists.get(name);
      if (!list) return [];
      list.order ??= [...list.values.keys()].sort(compareText);
      const items: Item<Value>[] = [];
      for (const key of list.order) {
        if (items.length >= limit) break;
        const value = list.values.get(key);
        if (value !== undefined) items.push({ key, value: JSON.parse(value) as Value });
      }
      return items;
    },
    count: async (name) => lists.get(name)?.values.size ?? 0,
    async remove(name, keys) {
      const values = lists.get(name)?.values;
      for (const key of keys) values?.delete(key);
      if (values?.size === 0) lists.delete(name);
    },
    async claim(lock, holder, seconds = Number.POSITIVE_INFINITY) {
      if ((holderOf(lock) ?? holder) !== holder) return false;
      locks.set(lock, { holder, until: now() + seconds * 1000 });
      return true;
    },
    holder: async (lock) => holderOf(lock),
    async release(lock, holder) {
      if (locks.get(lock)?.holder === holder) locks.delete(lock);
    },
  };
}
