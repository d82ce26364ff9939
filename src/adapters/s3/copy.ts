import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CopyObjectCommand,
  CreateMultipartUploadCommand,
  type S3Client,
  UploadPartCopyCommand,
} from '@aws-sdk/client-s3';
import { parseS3Url, type S3Location } from '../../model/s3-url.ts';
import type { SentObject } from './source.ts';

/** The most that one CopyObject takes. Size alone picks the checksum, so the same content always gets the same one. */
const LARGEST_COPY = 5_000_000_000;
const SMALLEST_PART = 256 * 1024 * 1024;
const MOST_PARTS = 10_000;
const PARTS_AT_ONCE = 32;

/** Has S3 copy that very version and checksum it. Fails with 412 if the source has changed or the key is taken. */
export function copyObject(client: S3Client, object: SentObject, to: S3Location): Promise<void> {
  return (object.size <= LARGEST_COPY ? copyWhole : copyInParts)(client, object, to);
}

async function copyWhole(client: S3Client, object: SentObject, to: S3Location): Promise<void> {
  await client.send(
    new CopyObjectCommand({
      Bucket: to.bucket,
      Key: to.key,
      ...exactly(object),
      IfNoneMatch: '*',
      ChecksumAlgorithm: 'SHA256',
      // Only the bytes are wanted. Copying the rest would need more permissions.
      MetadataDirective: 'REPLACE',
      TaggingDirective: 'REPLACE',
      AnnotationDirective: 'EXCLUDE',
    }),
  );
}

/** S3 cannot join the parts' SHA-256 into the whole file's, but it can join their CRC-64. */
export async function copyInParts(client: S3Client, object: SentObject, to: S3Location): Promise<void> {
  const target = { Bucket: to.bucket, Key: to.key };
  const { UploadId } = await client.send(
    new CreateMultipartUploadCommand({ ...target, ChecksumAlgorithm: 'CRC64NVME', ChecksumType: 'FULL_OBJECT' }),
  );
  const upload = { ...target, UploadId };
  const partSize = Math.max(SMALLEST_PART, Math.ceil(object.size / MOST_PARTS));
  const copyPart = async (index: number): Promise<CompletedPart> => {
    const CopySourceRange = `bytes=${index * partSize}-${Math.min((index + 1) * partSize, object.size) - 1}`;
    const PartNumber = index + 1;
    const { CopyPartResult: part } = await client.send(
      new UploadPartCopyCommand({ ...upload, ...exactly(object), CopySourceRange, PartNumber }),
    );
    return { PartNumber, ETag: part?.ETag, ChecksumCRC64NVME: part?.ChecksumCRC64NVME };
  };
  try {
    const Parts: CompletedPart[] = [];
    const count = Math.ceil(object.size / partSize);
    while (Parts.length < count) {
      const length = Math.min(PARTS_AT_ONCE, count - Parts.length);
      Parts.push(...(await Promise.all(Array.from({ length }, (_, at) => copyPart(Parts.length + at)))));
    }
    await client.send(
      new CompleteMultipartUploadCommand({
        ...upload,
        MultipartUpload: { Parts },
        ChecksumType: 'FULL_OBJECT',
        MpuObjectSize: object.size,
        IfNoneMatch: '*',
      }),
    );
  } catch (error) {
    // The bucket's lifecycle rule clears what a failed abort leaves.
    await client.send(new AbortMultipartUploadCommand(upload)).catch(() => {});
    throw error;
  }
}

function exactly({ source }: SentObject): { CopySource: string; CopySourceIfMatch: string } {
  const { bucket, key } = parseS3Url(source.uri);
  const version = source.versionId ? `?versionId=${encodeURIComponent(source.versionId)}` : '';
  return {
    CopySource: `${bucket}/${key.split('/').map(encodeURIComponent).join('/')}${version}`,
    CopySourceIfMatch: `"${source.etag}"`,
  };
}
