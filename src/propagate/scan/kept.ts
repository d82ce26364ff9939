import { createHash } from 'node:crypto';
import type { Context } from '../../model/context.ts';

// What a scan remembers is in files, so that reading it wakes no warehouse.

export function keyFor(table: string, ending = ''): string {
  return `baseline/${createHash('sha256').update(table).digest('hex').slice(0, 32)}${ending}.json`;
}

export async function readKept<Value>({ store }: Context, key: string): Promise<Value | undefined> {
  try {
    return JSON.parse((await store.read(key)).toString()) as Value;
  } catch (error) {
    const { code, name } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT' || name === 'NoSuchKey') return undefined;
    throw error;
  }
}
