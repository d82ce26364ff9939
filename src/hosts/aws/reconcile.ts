// S3 may lose an event. Once a day the bucket is compared with the ledger, and what is missing is queued.

import { findObject, listObjects } from '../../adapters/s3/source.ts';
import { openLedger } from '../../ledger/open.ts';
import { among, isoOf } from '../../ledger/rows.ts';
import { ledger } from '../../ledger/tables.ts';
import type { Context } from '../../model/context.ts';
import { chunks, inParallel } from '../../model/parallel.ts';
import { s3Url } from '../../model/s3-url.ts';
import { arrivalsFrom, isLandingMarker, type Landing, routingsOf } from './arrivals.ts';
import { queueArrivals } from './intake.ts';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const NOTES = 'reconciled';

interface Watched extends Landing {
  bucket: string;
  /** When the queue was deployed. No file from before then is ever queued. */
  deployedAt(): Promise<Date>;
}

/** When each of these files last arrived, as far as the ledger knows. */
async function lastArrivals({ warehouse }: Context, files: string[]): Promise<Map<string, number>> {
  const known = new Map<string, number>();
  if (files.length > 0) await openLedger(warehouse);
  for (const some of chunks(files, 2000)) {
    const rows = await warehouse.query(
      `SELECT "FILE", MAX("FINISHED_AT") AS "AT" FROM ${ledger('LOADS')} WHERE ${among(warehouse.dialect, 'FILE', some)} GROUP BY "FILE"`,
    );
    for (const { FILE, AT } of rows) known.set(String(FILE), Date.parse(isoOf(AT)));
  }
  return known;
}

/** Returns how many files it queued. It looks back two days further than it must, since a long upload is dated by its start. */
export async function reconcile(context: Context, landing: Watched): Promise<number> {
  const { queue } = context;
  const now = context.now().getTime();
  const [note] = await queue.first<number>(NOTES);
  const deployedAt = (await landing.deployedAt()).getTime();
  if (now - (note?.value ?? deployedAt) < DAY) return 0;
  const since = Math.max(deployedAt, (note?.value ?? 0) - 2 * DAY);
  const { bucket, prefix, s3 } = landing;
  // The event for a file of the last hour may still be on its way.
  const recent = await listObjects(s3, { bucket, key: prefix }, ({ key, at }) => {
    const isOurs = (): boolean =>
      isLandingMarker(key, landing) || routingsOf(key, landing).some(({ mode }) => mode.kind === 'load');
    return at >= since && at < now - HOUR && isOurs();
  });
  const objects = recent.map(({ key, at }) => ({ at, uri: s3Url({ bucket, key }) }));
  const known = await lastArrivals(
    context,
    objects.map(({ uri }) => uri),
  );
  // A marker has no record of its own. Its delivery is lost if its parts still wait, and repeating it does no harm.
  const lost = objects.filter(({ uri, at }) => (known.get(uri) ?? 0) < at);
  const routed = await inParallel(lost, 16, async ({ uri }) => {
    const object = await findObject(s3, { uri });
    return object ? arrivalsFrom(object, landing) : [];
  });
  await queueArrivals(context, routed.flat());
  await queue.add(NOTES, [{ key: 'last', value: now }]);
  return routed.flat().filter(({ arrival }) => !known.has(arrival.file) || !arrival.delivery).length;
}
