export interface Item<Value> {
  key: string;
  value: Value;
}

/**
 * Ordered lists and locks, kept outside the warehouse so that waiting costs it nothing. `src/queue/` builds each
 * table's queue from them. Values are plain JSON, and every read sees every earlier write.
 */
export interface Queue {
  /** An item replaces any other with its key. */
  add<Value>(list: string, items: Item<Value>[]): Promise<void>;
  /** In the order of their keys. */
  first<Value>(list: string, limit?: number): Promise<Item<Value>[]>;
  count(list: string): Promise<number>;
  /** Keys that are not there are passed over. */
  remove(list: string, keys: string[]): Promise<void>;

  /** Takes a lock that is free, expired or already this holder's. Without `seconds`, it never expires. */
  claim(lock: string, holder: string, seconds?: number): Promise<boolean>;
  holder(lock: string): Promise<string | undefined>;
  /** Does nothing unless `holder` has the lock. */
  release(lock: string, holder: string): Promise<void>;
}
