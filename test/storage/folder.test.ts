import { createHash } from 'node:crypto';
import { appendFileSync, mkdtempSync } from 'node:fs';
import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { folderStore } from '../../src/adapters/folder/store.ts';
import { type StoreFixture, storeContract } from '../contract/store.ts';

const root = mkdtempSync(join(tmpdir(), 'driftline-store-'));
const fixture: StoreFixture = {
  store: folderStore(join(root, 'store')),
  async send(name, body) {
    const uri = join(root, 'inbox', name);
    await mkdir(dirname(uri), { recursive: true });
    await writeFile(uri, body);
    return { uri };
  },
  withdraw: (source) => rm(source.uri),
};

afterAll(() => rm(root, { recursive: true }));

storeContract('the folder store', () => fixture);

it("gives a file's SHA-256 as its checksum", async () => {
  const pinned = await fixture.store.pin(await fixture.send('sum.csv', 'a\n1\n'), 'pinned/sum');
  expect(pinned?.checksum).toBe(createHash('sha256').update('a\n1\n').digest('hex'));
});

it('says why a source cannot be read, and leaves nothing behind', async () => {
  await expect(fixture.store.pin({ uri: root }, 'empty/folder')).rejects.toMatchObject({
    name: 'BadFile',
    message: expect.stringContaining('it is a folder'),
  });
  expect(await readdir(join(root, 'store/empty'))).toEqual([]);
});

it('does not keep a file that is written to while it is copied', async () => {
  const source = await fixture.send('growing.csv', 'a\n'.repeat(4_000_000));
  const pinning = fixture.store.pin(source, 'growing/copy');
  appendFileSync(source.uri, 'b\n');
  await expect(pinning).rejects.toMatchObject({ name: 'BadFile', message: expect.stringContaining('changed while') });
  expect(await readdir(join(root, 'store/growing'))).toEqual([]);
});
