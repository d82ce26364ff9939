import type { Arrival } from '../model/arrival.ts';
import { BadFile } from '../model/errors.ts';
import type { Pinned, Store } from '../model/ports/store.ts';
import { pinnedKey } from './names.ts';

export interface Copy {
  kept?: Pinned;
  /** What is there is not what the ledger has on record. */
  damaged?: boolean;
}

/**
 * Driftline's copy of a file that it has read before, if that is as it was kept. With `checksum`, one that is gone or
 * damaged is fetched from its source, if that still has this content.
 */
export async function intactCopy(store: Store, { id, source, kept }: Arrival, checksum?: string): Promise<Copy> {
  const found = kept && (await store.describe(kept.key));
  const expected = kept?.rewritten ?? kept?.checksum;
  if (found && (expected ? found.checksum === expected : found.size === kept.size))
    return { kept: { ...kept, size: found.size } };
  const damaged = found !== undefined;
  if (!checksum) return { damaged };
  const key = pinnedKey(`${id}.fetched`);
  if (key === kept?.key) await store.remove([key]);
  const copy = await store.pin(source, key).catch((error: unknown) => {
    if (!(error instanceof BadFile)) throw error;
  });
  if (copy && copy.checksum === checksum) return { kept: copy };
  if (copy) await store.remove([key]);
  return { damaged };
}
