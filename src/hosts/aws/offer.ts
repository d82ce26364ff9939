import { findObject, listKeys, listObjects, s3Client } from '../../adapters/s3/source.ts';
import { tableRefusalOf } from '../../adapters/s3/table-logs.ts';
import { feedName, feedNamed, feedOf, feedsSharing, isExcluded, namedFeed } from '../../feeds/feed-of.ts';
import { isIgnoredFile } from '../../feeds/not-data.ts';
import { baseName, folderOf, isAnyMarker, isMarker } from '../../feeds/parts.ts';
import { folderOwner } from '../../feeds/strays.ts';
import type { Offered } from '../../load/files.ts';
import { groupBy, inParallel } from '../../model/parallel.ts';
import { parseS3Url, s3Url } from '../../model/s3-url.ts';
import type { Offering } from '../local/offer.ts';
import { identify } from './arrivals.ts';

/**
 * The objects that an `s3://` URL stands for, oldest first. Those below `landing`, a deployment's own URL, get the
 * feeds that their events would; for others, the bucket is the root.
 */
export async function offerUrl(
  { config, feed }: Offering,
  url: string,
  landing = '',
  since?: string,
): Promise<Offered[]> {
  const client = s3Client();
  const { bucket } = parseS3Url(url);
  const offer = async (key: string): Promise<Offered[]> => {
    const uri = s3Url({ bucket, key });
    if (isIgnoredFile(uri.slice(url.length)) || isAnyMarker(config, baseName(key))) return [];
    const object = await findObject(client, { uri });
    if (!object) return [];
    const { id: _, ...identity } = await identify(client, object);
    const found = { ...identity, unreadable: await tableRefusalOf(client, { bucket, key }) };
    if (feed !== undefined) return [{ ...found, feed: feedName(config, feed) }];
    const below = landing && uri.startsWith(landing) ? uri.slice(landing.length) : key;
    const own = feedOf(config, below);
    if (own === undefined) {
      const owner = folderOwner(config, [below]) ?? namedFeed(config, below);
      return isExcluded(config, owner, below) ? [] : [{ ...found, feed: owner, unmatched: true }];
    }
    return feedsSharing(config, own, [below])
      .filter((each) => !isExcluded(config, each, below))
      .map((each) => ({ ...found, feed: each, senderNamed: true }));
  };
  const offerAll = async (keys: string[]): Promise<Offered[]> => (await inParallel(keys, 16, offer)).flat();

  const offered = await offerAll(await listKeys(client, url, since ? Date.parse(since) : 0));
  const isPart = (one: Offered): boolean => !one.unmatched && feedNamed(config, one.feed).parts !== undefined;
  const parts: Offered[] = [];
  for (const [folder, given] of groupBy(offered.filter(isPart), ({ file }) => folderOf(file))) {
    const objects = await listObjects(client, { ...parseS3Url(folder), shallow: true });
    const marked = (one: Offered): Offered[] => {
      const marker = objects.find(({ key }) => isMarker(feedNamed(config, one.feed), baseName(key)));
      return marker && isPart(one) ? [{ ...one, marked: { at: new Date(marker.at).toISOString() } }] : [];
    };
    const incomplete = given.filter((one) => marked(one).length === 0);
    const all =
      incomplete.length < given.length
        ? await offerAll(objects.map(({ key }) => key).filter((key) => !isIgnoredFile(baseName(key))))
        : [];
    parts.push(...incomplete, ...all.flatMap(marked));
  }
  return [...offered.filter((one) => !isPart(one)), ...parts];
}
