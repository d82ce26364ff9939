import fs from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { findRecords, recordsOf } from '../../ledger/loads.ts';
import { isDecrypted } from '../../load/decrypt.ts';
import { intactCopy } from '../../load/kept-files.ts';
import { isErased } from '../../load/names.ts';
import type { Context } from '../../model/context.ts';
import { DriftlineError, messageOf, UsageError } from '../../model/errors.ts';
import type { Load } from '../../model/records.ts';
import { counted } from '../../model/text.ts';

/** Writes a load's file as it was sent, and says so. It gives nothing that is not the very same bytes. */
export async function saveKept(
  { warehouse, store }: Pick<Context, 'warehouse' | 'store'>,
  load: Load,
  file: string,
): Promise<string> {
  const [own] = await recordsOf(warehouse, [load.id]);
  // A duplicate has no copy of its own.
  const twins =
    load.status === 'duplicate' && own?.checksum
      ? await findRecords(warehouse, { CHECKSUM: own.checksum, FEED: load.feed })
      : [];
  const record = [own, ...twins].find((one) => one?.kept);
  if (record?.kept && isErased(record.kept.key))
    throw new DriftlineError(`forget has erased rows from ${load.file}, so Driftline no longer has it as it was sent.`);
  const { kept, damaged } = record ? await intactCopy(store, record.arrival) : {};
  if (damaged) throw new DriftlineError(`Driftline's copy of ${load.file} no longer matches its checksum.`);
  if (!kept) throw new DriftlineError(`Driftline has no copy of ${load.file}. It was never kept, or has been pruned.`);

  // It may hold protected values, and half a file must not pass for the whole.
  const partial = `${file}.partial`;
  const handle = await fs.promises.open(partial, 'w', 0o600).catch((error: unknown) => {
    throw new UsageError(`${file} cannot be written: ${messageOf(error)}`);
  });
  try {
    await pipeline(await store.stream(kept.key), handle.createWriteStream());
    fs.renameSync(partial, file);
  } finally {
    await handle.close();
    fs.rmSync(partial, { force: true });
  }
  const how = isDecrypted(kept.key) ? 'decrypted' : 'as it was sent';
  return `Wrote ${load.file} to ${file}, ${how}: ${counted(kept.size, 'byte')}, checksum ${kept.checksum}.`;
}
