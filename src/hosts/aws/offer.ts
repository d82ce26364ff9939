import { findObject, listKeys, s3Client } from '../../adapters/s3/source.ts';
import { feedName, feedOf } from '../../feeds/feed-of.ts';
import { isIgnored } from '../../feeds/not-data.ts';
import type { Offered } from '../../load/files.ts';
import { parseS3Url, s3Url } from '../../model/s3-url.ts';
import type { Offering } from '../local/offer.ts';
import { identify } from './arrivals.ts';

/**
 * The objects that an `s3://` URL stands for, oldest first. Those below `landing`, a deployment's own URL, get the
 * feeds that their events would; for others, the bucket is the root.
 */
export async function offerUrl({ config, feed }: Offering, url: string, landing = ''): Promise<Offered[]> {
  const client = s3Client();
  const { bucket } = parseS3Url(url);
  const offered: Offered[] = [];
  for (const key of await listKeys(client, url)) {
    const uri = s3Url({ bucket, key });
    if (uri.slice(url.length).split('/').some(isIgnored)) continue;
    const object = await findObject(client, { uri });
    if (!object) continue;
    const { file, source, arrivedAt } = await identify(client, object);
    const below = landing && uri.startsWith(landing) ? uri.slice(landing.length) : key;
    offered.push({
      file,
      source,
      arrivedAt,
      feed: feed === undefined ? feedOf(config, below) : feedName(config, feed),
      senderNamed: feed === undefined,
    });
  }
  return offered;
}
