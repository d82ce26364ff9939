import { arrivalsOf, type Landing, ObjectCreated } from '../src/hosts/aws/arrivals.ts';
import type { Routed } from '../src/hosts/aws/intake.ts';
import { count, logger } from '../src/hosts/aws/telemetry.ts';

/** The files that an event announces. Their ids make a second event harmless. */
export async function announced(body: unknown, landing: Landing): Promise<Routed[]> {
  const event = ObjectCreated.parse(body);
  const routed = await arrivalsOf(event, landing);
  if (routed.every(({ mode }) => mode.kind === 'unmatched')) {
    logger.info('The object belongs to no feed.', { key: event.detail.object.key });
    count('FilesIgnored');
  }
  for (const { arrival } of routed) logger.info('The file has arrived.', { load: arrival.id, file: arrival.file });
  return routed;
}
