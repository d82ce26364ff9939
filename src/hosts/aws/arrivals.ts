import type { S3Client } from '@aws-sdk/client-s3';
import * as z from 'zod';
import { arrivalTime, findObject, isFolderMarker, type SentObject } from '../../adapters/s3/source.ts';
import { feedOf, isExcluded } from '../../feeds/feed-of.ts';
import { isIgnored } from '../../feeds/not-data.ts';
import type { Arrival } from '../../model/arrival.ts';
import { idFor } from '../../model/ids.ts';
import { s3Url } from '../../model/s3-url.ts';
import type { Config } from '../../model/settings.ts';

/** Below the prefix, where `doctor` puts a file to see it come through. Such a file is only ever a dry run. */
export const PROBE_FOLDER = '.driftline-doctor/';
export const PROBE_FEED = 'driftline_doctor';

export const ObjectCreated = z.object({
  time: z.iso.datetime(),
  detail: z.object({
    bucket: z.object({ name: z.string() }),
    object: z.object({
      key: z.string(),
      etag: z.string().optional(),
      'version-id': z.string().optional(),
      sequencer: z.string().optional(),
    }),
  }),
});

type Routing = Pick<Arrival, 'feed' | 'senderNamed' | 'dryRun'>;

export interface Landing {
  s3: S3Client;
  config: Config;
  prefix: string;
}

/** The loads that an event calls for: none for a file that is not Driftline's, and nearly always one otherwise. */
export async function arrivalsOf(event: z.infer<typeof ObjectCreated>, landing: Landing): Promise<Arrival[]> {
  const { key, etag, sequencer = '', 'version-id': versionId } = event.detail.object;
  const candidates = spellings(key).map((each) => ({
    source: { uri: s3Url({ bucket: event.detail.bucket.name, key: each }), versionId, etag },
    inside: each.startsWith(landing.prefix),
    routing: routingOf(each, landing),
  }));
  const wanted = candidates.find(({ routing }) => routing);
  if (!wanted?.routing) return [];

  const arrivals: Arrival[] = [];
  let found = false;
  for (const { source, routing } of candidates.filter(({ inside }) => inside)) {
    const object = await findObject(landing.s3, source);
    found ||= object !== undefined;
    if (object && routing) arrivals.push({ ...(await identify(landing.s3, object)), ...routing });
  }
  if (found) return arrivals;

  // It was overwritten or deleted first. Its execution still runs, so that the ledger shows what became of it.
  const { source, routing } = wanted;
  const id = idFor('l', source.uri, versionId && versionId !== 'null' ? versionId : `${etag} ${sequencer}`);
  return [{ id, file: source.uri, source, arrivedAt: new Date(event.time).toISOString(), ...routing }];
}

/** The same for each event about one version of an object, so that they are one load. */
export async function identify(s3: S3Client, object: SentObject): Promise<Omit<Arrival, 'feed'>> {
  const { source, modifiedAt } = object;
  // Without versions, the time tells a file that comes back (A, B, A) from its first arrival.
  const id = idFor('l', source.uri, source.versionId ?? `${source.etag} ${modifiedAt.toISOString()}`);
  return { id, file: source.uri, source, arrivedAt: (await arrivalTime(s3, object)).toISOString() };
}

/** AWS does not say whether these events form-encode the key as S3's other notifications do, so S3 is asked for both. */
function spellings(key: string): string[] {
  try {
    return [...new Set([key, decodeURIComponent(key.replaceAll('+', ' '))])];
  } catch {
    return [key];
  }
}

function routingOf(key: string, { config, prefix }: Landing): Routing | undefined {
  if (!key.startsWith(prefix) || isFolderMarker(key)) return undefined;
  const path = key.slice(prefix.length);
  if (path.startsWith(PROBE_FOLDER)) return { feed: PROBE_FEED, senderNamed: true, dryRun: true };
  // An SFTP client's `.filepart` is whole by the time S3 has it, and would load again under its final name.
  if (path.split('/').some(isIgnored)) return undefined;
  const feed = feedOf(config, path);
  return feed === undefined || isExcluded(config, feed, path) ? undefined : { feed, senderNamed: true };
}
