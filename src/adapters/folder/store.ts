import { createHash, randomUUID } from 'node:crypto';
import fs, { createReadStream } from 'node:fs';
import { mkdir, open, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join, relative, sep } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { BadFile, messageOf } from '../../model/errors.ts';
import type { Pinned, Source, Store } from '../../model/ports/store.ts';
import { isS3Url } from '../../model/s3-url.ts';

/** Large reads keep the disk busy while the last chunk is hashed. */
const CHUNK = 1 << 20;

type Body = string | AsyncIterable<Buffer>;

/** A file of up to one chunk. Reading it in one go takes a tenth of the time that a stream of it would. */
function readIfSmall(path: string, found = statOf(path)): Buffer | undefined {
  try {
    return found && found.size <= CHUNK ? fs.readFileSync(path) : undefined;
  } catch {
    // The stream will say what is wrong.
    return undefined;
  }
}

function statOf(path: string): fs.Stats | undefined {
  try {
    const found = fs.statSync(path, { throwIfNoEntry: false });
    return found?.isFile() ? found : undefined;
  } catch {
    return undefined;
  }
}

/** It differs once a file on this machine has been written to. S3 checks an object's ETag by itself. */
const stampOf = (found: fs.Stats | undefined): string => `${found?.size} ${found?.mtimeMs}`;

/** A store in which each key is the file `root/<key>`. */
export function folderStore(root: string): Store {
  const stream = async (key: string, range?: { start: number; end: number }): Promise<Readable> =>
    (await open(join(root, key))).createReadStream(range && { start: range.start, end: range.end - 1 });

  return {
    async pin(source, key) {
      const path = join(root, key);
      const known = fs.existsSync(path) && (await describe(path, key));
      if (known) return known;
      const before = statOf(source.uri);
      const requireUnchanged = (): void => {
        if (stampOf(statOf(source.uri)) === stampOf(before)) return;
        throw new BadFile(`${source.uri} changed while it was being copied. Load it again once it is complete.`);
      };
      const small = readIfSmall(source.uri, before);
      if (small) {
        requireUnchanged();
        writeSmall(path, small);
        return { key, size: small.length, checksum: createHash('sha256').update(small).digest('hex') };
      }
      const bytes = await openSource(source);
      if (!bytes) return undefined;
      const hash = createHash('sha256');
      let size = 0;
      async function* measured(chunks: Readable): AsyncGenerator<Buffer> {
        try {
          for await (const chunk of chunks) {
            hash.update(chunk);
            size += chunk.length;
            yield chunk;
          }
        } catch (error) {
          throw unreadable(source, error);
        }
        requireUnchanged();
      }
      await writeWhole(path, measured(bytes)).finally(() => bytes.destroy());
      return { key, size, checksum: hash.digest('hex') };
    },
    describe: (key) => describe(join(root, key), key),
    async read(key, range) {
      if (range && range.end <= range.start) return Buffer.alloc(0);
      const small = readIfSmall(join(root, key));
      return small?.subarray(range?.start, range?.end) ?? Buffer.concat(await (await stream(key, range)).toArray());
    },
    stream: (key) => stream(key),
    write: (key, body) => writeWhole(join(root, key), body),
    has: async (key) => fs.existsSync(join(root, key)),
    async list(folder, { after = '', limit } = { limit: Number.POSITIVE_INFINITY }) {
      const entries = await readdir(join(root, folder), { recursive: true, withFileTypes: true }).catch((error) =>
        codeOf(error) === 'ENOENT' ? [] : Promise.reject(error),
      );
      const files = entries.filter((entry) => !entry.isDirectory());
      const keys = files.map(({ parentPath, name }) => relative(root, join(parentPath, name)).replaceAll(sep, '/'));
      return keys
        .filter((key) => key > after)
        .sort()
        .slice(0, limit);
    },
    async remove(keys) {
      await Promise.all(keys.map((key) => rm(join(root, key), { force: true })));
    },
  };
}

async function describe(path: string, key: string): Promise<Pinned | undefined> {
  const hash = createHash('sha256');
  const small = readIfSmall(path);
  let size = 0;
  try {
    for await (const chunk of small ? [small] : createReadStream(path, { highWaterMark: CHUNK })) {
      hash.update(chunk);
      size += chunk.length;
    }
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
  return { key, size, checksum: hash.digest('hex') };
}

async function openSource(source: Source): Promise<Readable | undefined> {
  if (isS3Url(source.uri)) return (await import('../s3/source.ts')).openObject(source);
  try {
    return (await open(source.uri)).createReadStream({ highWaterMark: CHUNK });
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw unreadable(source, error);
  }
}

/** A file is written beside its path and then renamed, so that a kill leaves all of it or none. */
const partialOf = (path: string): string => `${path}.${randomUUID()}.partial`;

function writeSmall(path: string, content: Buffer): void {
  const partial = partialOf(path);
  if (!fs.existsSync(dirname(path))) fs.mkdirSync(dirname(path), { recursive: true });
  try {
    fs.writeFileSync(partial, content);
    fs.renameSync(partial, path);
  } catch (error) {
    fs.rmSync(partial, { force: true });
    throw error;
  }
}

async function writeWhole(path: string, body: Body): Promise<void> {
  const partial = partialOf(path);
  // A stream that fails before it is read would otherwise end the process; reading it raises the error again.
  if (typeof body === 'object' && 'on' in body) (body as Readable).on('error', () => {});
  await mkdir(dirname(path), { recursive: true });
  try {
    if (typeof body === 'string') await writeFile(partial, body);
    else await pipeline(body, (await open(partial, 'w')).createWriteStream({ highWaterMark: 4 * CHUNK }));
    await rename(partial, path);
  } catch (error) {
    await rm(partial, { force: true });
    throw error;
  }
}

function unreadable(source: Source, error: unknown): BadFile {
  const causes: Record<string, string> = { EACCES: 'permission is denied', EISDIR: 'it is a folder' };
  return new BadFile(`${source.uri} cannot be read: ${causes[codeOf(error) ?? ''] ?? messageOf(error)}.`);
}

function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException).code;
}
