import { Stack } from 'aws-cdk-lib';
import { Grant, type IGrantable, PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { IKey } from 'aws-cdk-lib/aws-kms';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import picomatch from 'picomatch';
import { feedName, feedOf } from '../src/feeds/feed-of.ts';
import { patternsOf } from '../src/feeds/path-values.ts';
import type { Config } from '../src/model/settings.ts';

/** The folders that the patterns start in, each with its slash. The root is ''. */
function foldersOf(patterns: string[]): string[] {
  return patterns.map((pattern) => {
    const { base, isGlob, negated } = picomatch.scan(pattern);
    if (negated) return '';
    return isGlob ? base.replace(/[^/]$/, '$&/') : base.replace(/[^/]*$/, '');
  });
}

/** The folders in which every file that loads at all goes to this feed. */
function ownFolders(config: Config, given: string): string[] {
  const feed = feedName(config, given);
  const refusal = (why: string): Error => new Error(`grantSend: ${feed} ${why}.`);
  const match = patternsOf(config.feeds[feed] ?? {});
  const folders = [...new Set(match ? foldersOf(match) : [`${feed}/`])];
  if (folders.some((folder) => !/^[^/*?$]/.test(folder) || /[*?$]/.test(folder))) {
    throw refusal('has no folder of its own. Start its match with one, such as "orders/**"');
  }
  if (!match && (feed.includes('/') || feedOf(config, `${feed}/file`) === undefined)) throw refusal('is not a feed');
  const mine = folders.map((folder) => folder.toLowerCase());
  for (const [other, settings] of Object.entries(config.feeds)) {
    const patterns = patternsOf(settings);
    const theirs = patterns ? foldersOf(patterns) : [`${other}/`];
    const overlaps = theirs.some((folder) =>
      mine.some((own) => own.startsWith(folder.toLowerCase()) || folder.toLowerCase().startsWith(own)),
    );
    if (other !== feed && overlaps) {
      throw refusal(`shares a folder with ${other}, whose table the sender could then write to. Give each its own`);
    }
  }
  return folders;
}

export interface Inbox {
  bucket: IBucket;
  key?: IKey;
  prefix: string;
  config: Config;
}

export function grantSend({ bucket, key, prefix, config }: Inbox, feed: string, grantee: IGrantable): void {
  const actions = ['s3:PutObject', 's3:AbortMultipartUpload'];
  const resourceArns = ownFolders(config, feed).map((folder) => bucket.arnForObjects(`${prefix}${folder}*`));
  const grant = Grant.addToPrincipalOrResource({ grantee, actions, resourceArns, resource: bucket });
  if (!grant.principalStatements.length && !bucket.policy) {
    throw new Error("grantSend: this stack cannot change an existing bucket's policy. Allow s3:PutObject there.");
  }
  if (!key) return;
  // A multipart upload decrypts its parts. Without s3:GetObject, that reads nothing.
  const conditions = { StringEquals: { 'kms:ViaService': `s3.${Stack.of(bucket).region}.amazonaws.com` } };
  const use = { actions: ['kms:GenerateDataKey', 'kms:Decrypt'], conditions };
  grantee.grantPrincipal.addToPrincipalPolicy(new PolicyStatement({ ...use, resources: [key.keyArn] }));
  if (grant.resourceStatements.length > 0) {
    key.addToResourcePolicy(new PolicyStatement({ ...use, resources: ['*'], principals: [grantee.grantPrincipal] }));
  }
}
