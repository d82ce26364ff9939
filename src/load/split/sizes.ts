import type { Context } from '../../model/context.ts';
import type { Pinned } from '../../model/ports/store.ts';
import { isErased } from '../names.ts';

/** Snowflake asks for pieces of 100 to 250 MB, and a range has between one and two times this. */
const RANGE_BYTES = 128 * 2 ** 20;
/** About how much larger a text is than its archive. */
const PACKING = 8;

export function rangesOf({ ranges }: Context): { bytes: number; atOnce: number } {
  return { bytes: ranges?.bytes ?? RANGE_BYTES, atOnce: ranges?.atOnce ?? 1 };
}

/** Whether the file is worth a look, since it may be or hold a text of more than one range. */
export function mayBeLarge(context: Context, { key, size }: Pinned): boolean {
  return size * PACKING > rangesOf(context).bytes && !isErased(key);
}
