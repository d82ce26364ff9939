import { randomUUID } from 'node:crypto';
import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import type { Source, Store } from '../../src/model/ports/store.ts';

export interface StoreFixture {
  store: Store;
  /** Puts a file where a sender would, replacing any of that name. */
  send(name: string, body: string | Buffer): Promise<Source>;
  /** Takes a sender's file away for good. */
  withdraw(source: Source): Promise<void>;
}

const fresh = (area = 'pinned') => `${area}/${randomUUID()}.csv`;
const name = () => `orders/${randomUUID()}.csv`;

export function storeContract(title: string, fixture: () => StoreFixture) {
  describe(title, () => {
    const text = async (key: string, range?: { start: number; end: number }) =>
      (await fixture().store.read(key, range)).toString();
    const pin = async (body: string | Buffer, key = fresh()) =>
      fixture().store.pin(await fixture().send(name(), body), key);

    it('pins every byte of a file and gives its size', async () => {
      const bytes = Buffer.from(Array.from({ length: 3_000_000 }, (_, at) => (at * 31) % 256));
      const key = fresh();
      expect(await pin(bytes, key)).toMatchObject({ key, size: bytes.length });
      expect((await fixture().store.read(key)).equals(bytes)).toBe(true);
    });

    it('gives the same content the same checksum, and other content another', async () => {
      const [first, same, other] = [await pin('a,b\n1,2\n'), await pin('a,b\n1,2\n'), await pin('a,b\n1,3\n')];
      expect(first?.checksum).toMatch(/^([0-9a-f]{64}|\w+:\S+)$/);
      expect(same?.checksum).toBe(first?.checksum);
      expect(other?.checksum).not.toBe(first?.checksum);
    });

    it('describes what a key holds now, even if it was written and not pinned', async () => {
      const { store } = fixture();
      const [pinned, written] = [await pin('a\n1\n'), fresh()];
      await store.write(written, 'a\n1\n');
      expect(await store.describe(pinned.key)).toEqual(pinned);
      expect(await store.describe(written)).toEqual({ ...pinned, key: written });
      expect(await store.describe(fresh())).toBeUndefined();
    });

    it('pins an empty file', async () => {
      const key = fresh();
      expect(await pin('', key)).toMatchObject({ size: 0 });
      expect(await text(key, { start: 0, end: 100 })).toBe('');
    });

    it.each(['a b.csv', 'a+b.csv', '100%.csv', 'a%20b.csv', `it's "so".csv`, 'été ü.csv', 'a?b#c&d.csv'])(
      'pins a file named %s',
      async (file) => {
        const key = fresh();
        await fixture().store.pin(await fixture().send(`${randomUUID()}/${file}`, file), key);
        expect(await text(key)).toBe(file);
      },
    );

    it('leaves a pinned key as it is, even once the source has changed or gone', async () => {
      const { store, send, withdraw } = fixture();
      const [file, key] = [name(), fresh()];
      const first = await store.pin(await send(file, 'first'), key);
      const second = await send(file, 'the second');
      expect(await store.pin(second, key)).toEqual(first);
      await withdraw(second);
      expect(await store.pin(second, key)).toEqual(first);
      expect(await text(key)).toBe('first');
    });

    it('describes one file to two callers that pin at once', async () => {
      const { store, send } = fixture();
      const [source, key] = [await send(name(), 'a\n1\n'), fresh()];
      const [one, other] = await Promise.all([store.pin(source, key), store.pin(source, key)]);
      expect(one).toMatchObject({ size: 4 });
      expect(other).toEqual(one);
    });

    it('pins nothing when the source is gone', async () => {
      const { store, send, withdraw } = fixture();
      const [source, key] = [await send(name(), 'a\n1\n'), fresh()];
      await withdraw(source);
      expect(await store.pin(source, key)).toBeUndefined();
      await expect(store.read(key)).rejects.toThrow();
    });

    it('reads from the start of a range up to its end, or as much of it as there is', async () => {
      const key = fresh('scratch');
      await fixture().store.write(key, '0123456789');
      expect(await text(key, { start: 2, end: 5 })).toBe('234');
      expect(await text(key, { start: 7, end: 100 })).toBe('789');
      expect(await text(key, { start: 4, end: 4 })).toBe('');
      expect(await text(key, { start: 10, end: 20 })).toBe('');
    });

    it('writes a long stream and streams it back', async () => {
      const { store } = fixture();
      const key = fresh('scratch');
      const chunks = Array.from({ length: 18 }, (_, at) => Buffer.alloc(1 << 20, at));
      await store.write(key, Readable.from(chunks));
      expect(Buffer.concat(await (await store.stream(key)).toArray()).equals(Buffer.concat(chunks))).toBe(true);
    });

    it('writes a stream of strings, and one with nothing in it', async () => {
      const key = fresh('scratch');
      await fixture().store.write(key, Readable.from(['é,', '2\n']));
      expect(await text(key)).toBe('é,2\n');
      await fixture().store.write(key, Readable.from([]));
      expect(await text(key)).toBe('');
    });

    it("keeps what a key held, and raises the stream's own error, when a write breaks off", async () => {
      const { store } = fixture();
      const key = fresh('scratch');
      const fault = new Error('broken off');
      await store.write(key, 'before');
      async function* broken() {
        yield Buffer.from('after');
        throw fault;
      }
      await expect(store.write(key, Readable.from(broken()))).rejects.toBe(fault);
      expect(await text(key)).toBe('before');
    });

    it('refuses to stream a key that is not there', async () => {
      await expect(fixture().store.stream(fresh())).rejects.toThrow();
    });

    it('lists a folder in order, a page at a time, and says whether it has a key', async () => {
      const { store } = fixture();
      const folder = `scratch/${randomUUID()}/`;
      const keys = ['B', 'a', 'a.b', 'c'].map((name) => folder + name);
      for (const key of keys.toReversed()) await store.write(key, '');
      expect(await store.list(folder)).toEqual(keys);
      expect(await store.list(folder, { limit: 1 })).toEqual(keys.slice(0, 1));
      expect(await store.list(folder, { after: keys[0], limit: 2 })).toEqual(keys.slice(1, 3));
      expect([await store.has(`${folder}a`), await store.has(`${folder}d`)]).toEqual([true, false]);
    });

    it('removes only the keys named, passing over those that are not there', async () => {
      const { store } = fixture();
      const key = fresh('scratch');
      await store.write(key, 'short');
      await store.write(`${key}.more`, 'long');
      await store.remove([key, fresh()]);
      await store.remove([]);
      await expect(store.read(key)).rejects.toThrow();
      expect(await text(`${key}.more`)).toBe('long');
    });
  });
}
