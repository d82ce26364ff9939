import { findObject, type Listed, listKeys, s3Client } from '../../adapters/s3/source.ts';
import { tableRefusalOf } from '../../adapters/s3/table-logs.ts';
import { feedName, feedNamed, feedOf, feedsSharing, isExcluded, namedFeed } from '../../feeds/feed-of.ts';
import { isIgnoredFile } from '../../feeds/not-data.ts';
import { baseName, isAnyMarker, isMarker, markerFolders } from '../../feeds/parts.ts';
import { folderOwner } from '../../feeds/strays.ts';
import type { Offered } from '../../load/files.ts';
import { inParallel } from '../../model/parallel.ts';
import { parseS3Url, s3Url } from '../../model/s3-url.ts';
import type { Offering } from '../local/offer.ts';
import { identify, markedIn } from './arrivals.ts';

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
  const delivered = new Map<string, Offered>();
  const same = ({ feed, file }: Offered): string => `${feed} ${file}`;
  const given = offered.filter(isPart);
  for (const folder of new Set(given.flatMap(({ file }) => markerFolders(file)))) {
    const { markers, parts } = await markedIn(client, config, parseS3Url(folder));
    const markerOf = (one: Offered): Listed | undefined =>
      markers.find(({ key }) => isPart(one) && isMarker(feedNamed(config, one.feed), baseName(key)));
    const uris = new Set(parts.map(({ key }) => s3Url({ bucket, key })));
    if (!given.some((one) => uris.has(one.file) && markerOf(one))) continue;
    for (const one of await offerAll(parts.map(({ key }) => key).filter((key) => !isIgnoredFile(baseName(key))))) {
      const [marker, up] = [markerOf(one), markerFolders(one.file).indexOf(folder)];
      if (marker) delivered.set(same(one), { ...one, marked: { at: new Date(marker.at).toISOString(), up } });
    }
  }
  const parts = [...given.filter((one) => !delivered.has(same(one))), ...delivered.values()];
  return [...offered.filter((one) => !isPart(one)), ...parts];
}
