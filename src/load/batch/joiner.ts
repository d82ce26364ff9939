import { Readable } from 'node:stream';
import { inMemory } from '../../formats/archive.ts';
import { cleanFile } from '../../formats/index.ts';
import type { Cleaned, ReadOptions, Write } from '../../formats/layout.ts';
import type { Context } from '../../model/context.ts';
import type { Pinned, Store } from '../../model/ports/store.ts';
import { bytesOf, SMALL_FILE } from '../staged-files.ts';
import { renumbered } from './renumber.ts';

/** Small files' rows are joined into pieces of about this size: few enough to read quickly, and enough to read in parallel. */
const PIECE = 2 ** 21;
const MOST_HELD = 16 * 2 ** 20;
const READ_AHEAD = 16;

/** A small file that is compressed has given too many rows to hold. */
class Overflow extends Error {}

/** A file that has been cleaned, and is in the stage only if it is kept. */
export interface Candidate {
  layout: Cleaned;
  keep(): Promise<void>;
}

/** Cleans a batch's files in turn, and gathers their rows for one COPY. */
export class Joiner {
  /** Every key that has been written, and those of them that the stage is filled from. */
  readonly written = new Set<string>();
  readonly #keys: string[] = [];
  readonly #store: Store;
  readonly #hashSalt: Context['hashSalt'];
  readonly #files: Pinned[];
  readonly #keyOf: (name: string) => string;
  readonly #fetched = new Map<number, Promise<Buffer>>();
  #piece: Buffer[] = [];
  #bytes = 0;
  #kept = 0;

  constructor(
    { store, hashSalt }: Pick<Context, 'store' | 'hashSalt'>,
    files: Pinned[],
    keyOf: (name: string) => string,
  ) {
    this.#store = store;
    this.#hashSalt = hashSalt;
    this.#files = files;
    this.#keyOf = keyOf;
  }

  async clean(index: number, options: ReadOptions): Promise<Candidate> {
    const file = this.#files[index] as Pinned;
    const place = this.#kept;
    const numbered = (body: AsyncIterable<Buffer>): AsyncIterable<Buffer> =>
      place > 0 ? renumbered(body, place) : body;
    if (file.size <= SMALL_FILE && this.#files.length > 1) {
      let rows: Buffer[] = [];
      const gather: Write = async (body) => {
        rows = [];
        let size = 0;
        for await (const chunk of numbered(body)) {
          size += chunk.length;
          if (size > MOST_HELD) throw new Overflow();
          rows.push(chunk);
        }
      };
      try {
        const layout = await cleanFile(
          { ...bytesOf(this.#store, file), ...inMemory(await this.#fetch(index)) },
          options,
          gather,
          this.#hashSalt,
        );
        return { layout, keep: () => this.#join(rows) };
      } catch (error) {
        if (!(error instanceof Overflow)) throw error;
      }
    }
    const key = this.#keyOf(`${index}.csv`);
    const write: Write = (body) => this.#write(key, numbered(body));
    return {
      layout: await cleanFile(bytesOf(this.#store, file), options, write, this.#hashSalt),
      keep: async () => this.#keep(key),
    };
  }

  /** Counts a part that has no rows. */
  pass(): void {
    this.#kept++;
  }

  /** The keys for the COPY. */
  async finish(): Promise<string[]> {
    if (this.#bytes > 0 || this.#keys.length === 0) await this.#flush();
    return this.#keys;
  }

  #fetch(index: number): Promise<Buffer> {
    for (const [ahead, { key, size }] of this.#files.slice(index, index + READ_AHEAD).entries()) {
      if (size > SMALL_FILE || this.#fetched.has(index + ahead)) continue;
      const bytes = this.#store.read(key);
      // It fails when its turn comes, and not at all if the batch ends before that.
      bytes.catch(() => undefined);
      this.#fetched.set(index + ahead, bytes);
    }
    this.#fetched.delete(index - 1);
    return this.#fetched.get(index) as Promise<Buffer>;
  }

  #write(key: string, body: AsyncIterable<Buffer>): Promise<void> {
    this.written.add(key);
    return this.#store.write(key, body);
  }

  #keep(key: string): void {
    this.#keys.push(key);
    this.#kept++;
  }

  async #join(rows: Buffer[]): Promise<void> {
    this.#kept++;
    for (const chunk of rows) {
      this.#piece.push(chunk);
      this.#bytes += chunk.length;
    }
    if (this.#bytes >= PIECE) await this.#flush();
  }

  async #flush(): Promise<void> {
    const key = this.#keyOf(`joined-${this.#keys.length}.csv`);
    await this.#write(key, Readable.from([Buffer.concat(this.#piece)]));
    this.#keys.push(key);
    [this.#piece, this.#bytes] = [[], 0];
  }
}
