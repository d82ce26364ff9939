import { ListObjectsV2Command, type S3Client } from '@aws-sdk/client-s3';
import { logsOver, startedTable, tableRefusal } from '../../feeds/table-folders.ts';
import type { S3Location } from '../../model/s3-url.ts';
import { rethrow } from '../aws-faults.ts';

/** Why an object must not load, if it is part of a Delta or Iceberg table. No folder outside `prefix` is looked at. */
export async function tableRefusalOf(
  s3: S3Client,
  { bucket, key }: S3Location,
  prefix = '',
): Promise<string | undefined> {
  const started = startedTable(key);
  if (started) return tableRefusal(started);
  for (const { format, folder, name } of logsOver(key).filter((log) => log.folder.startsWith(prefix))) {
    const { Contents = [] } = await s3
      .send(new ListObjectsV2Command({ Bucket: bucket, Prefix: folder, Delimiter: '/' }))
      .catch(rethrow);
    if (Contents.some(({ Key = '' }) => name.test(Key.slice(folder.length)))) return tableRefusal(format);
  }
  return undefined;
}
