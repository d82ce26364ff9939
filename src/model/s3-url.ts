import { UsageError } from './errors.ts';

export interface S3Location {
  bucket: string;
  key: string;
}

export function isS3Url(uri: string): boolean {
  return uri.startsWith('s3://');
}

/** The key is taken as it is written: `URL` would decode `%20` and cut at `?` or `#`. */
export function parseS3Url(url: string): S3Location {
  const [, bucket, key = ''] = /^s3:\/\/([^/]+)(?:\/(.*))?$/s.exec(url) ?? [];
  if (!bucket) throw new UsageError(`${url} names no bucket. Write it as s3://BUCKET/PREFIX/.`);
  return { bucket, key };
}

export function s3Url({ bucket, key }: S3Location): string {
  return `s3://${bucket}/${key}`;
}
