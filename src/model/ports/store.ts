import type { Readable } from 'node:stream';

/** A sender's file: a path on this machine, or an `s3://` URL whose key is not encoded. */
export interface Source {
  uri: string;
  versionId?: string;
  etag?: string;
}

export interface Pinned {
  key: string;
  size: number;
  /** SHA-256 of the whole file in hex, or `algorithm:value` where the store can compute only another. */
  checksum: string;
  /** If rows have been erased from it, the checksum of what is left, or empty if only its size is on record. */
  rewritten?: string;
}

/**
 * Driftline's own files. Keys are plain ASCII. Those under `pinned/` stay until they are removed; those under
 * `scratch/` may expire after a few days.
 */
export interface Store {
  /**
   * Copies a sender's file to `key`. A key that is already pinned is left as it is, and described.
   * Returns `undefined` if that version of the source is gone; throws `BadFile` if it cannot be read.
   */
  pin(source: Source, key: string): Promise<Pinned | undefined>;
  /** What a pinned key holds now, if it is there. */
  describe(key: string): Promise<Pinned | undefined>;
  /** The bytes from `start` up to but not including `end`. */
  read(key: string, range?: { start: number; end: number }): Promise<Buffer>;
  stream(key: string): Promise<Readable>;
  /** The key holds all of the body or stays as it was. */
  write(key: string, body: string | AsyncIterable<Buffer>): Promise<void>;
  has(key: string): Promise<boolean>;
  /** The keys in a folder such as `pinned/`, in order. Only a folder that stays small may be listed without a `page`. */
  list(folder: string, page?: { after?: string; limit: number }): Promise<string[]>;
  /** Keys that are not there are passed over. */
  remove(keys: string[]): Promise<void>;
}
