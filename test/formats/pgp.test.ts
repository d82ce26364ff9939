import fs from 'node:fs';
import { expect, it, vi } from 'vitest';
import { decrypted } from '../../src/formats/pgp.ts';
import { retryLoad } from '../../src/load/retry.ts';
import { Transient } from '../../src/model/errors.ts';
import { bytesOf } from '../csv/read.ts';
import { project } from '../support/project.ts';
import { sample } from './files.ts';

const [OLD, NEW] = ['old', 'new'].map((name) => sample(`pgp/${name}.key`).toString());
const BOTH = { privateKeys: OLD + NEW, passphrase: 'sample' };

async function withKeys(keys) {
  const p = await project();
  p.session.pgpKeys = async () => keys;
  return p;
}

const keptOf = (p) => {
  const folder = `${p.dir}/.driftline/files/pinned`;
  return fs.readdirSync(folder).map((name) => fs.readFileSync(`${folder}/${name}`).toString('latin1', 0, 7));
};

it('cleans the plain copy in ranges', async () => {
  const p = await withKeys(BOTH);
  p.session.ranges = { bytes: 10_000, atOnce: 40 };
  p.feed({ nulls: ['n/a'] });
  const CleanRange = vi.spyOn(p.steps, 'CleanRange');
  expect(await p.load(sample('pgp/old.csv.gpg'))).toMatchObject({ rowsLoaded: 3000 });
  expect(CleanRange).toHaveBeenCalled();
});

it.each([
  ['old.csv.gpg', 3000],
  ['new.csv.asc', 3000],
  ['hidden.csv.gpg', 3000],
  ['rows.tar.gz.pgp', 3],
])("loads GnuPG's %s under any name", async (name, rows) => {
  const p = await withKeys(BOTH);
  expect(await p.load(sample(`pgp/${name}`))).toMatchObject({ rowsLoaded: rows });
});

it('keeps only the plain content, and knows it when it is encrypted again', async () => {
  const p = await withKeys(BOTH);
  await p.load(sample('pgp/stored.csv.gpg'), { name: 'a.csv.gpg', dryRun: true });
  await p.load(sample('pgp/old.csv.gpg'), { name: 'a.csv.gpg' });
  await p.load(sample('pgp/new.csv.asc'), { name: 'a.csv.asc', status: 'duplicate' });
  expect(keptOf(p)).toEqual(['id,name']);
});

it('names the key that a file wants, and loads it on a retry with that key, though its source has gone', async () => {
  const keys = { privateKeys: OLD, passphrase: '' };
  const p = await withKeys(keys);
  const failed = await p.load(sample('pgp/new.csv.asc'), { name: 'a.asc', status: 'failed' });
  expect(failed.error).toMatch(/for the key [\dA-F]{16}, and DRIFTLINE_PGP_PRIVATE_KEY has only/);
  fs.rmSync(`${p.dir}/t`, { recursive: true });
  keys.privateKeys = NEW;
  expect((await retryLoad(p.session, failed.id))[0].error).toMatch(/DRIFTLINE_PGP_PASSPHRASE does not unlock/);
  keys.passphrase = 'other\nsample';
  expect(await retryLoad(p.session, failed.id)).toMatchObject([{ status: 'loaded', rowsLoaded: 3000 }]);
  expect(keptOf(p)).toEqual(['id,name']);
});

it.each([
  ['a changed byte', (bytes) => Buffer.from(bytes).fill(bytes[20_000] ^ 1, 20_000, 20_001)],
  ['a changed end', (bytes) => Buffer.from(bytes).fill(0, bytes.length - 4)],
  ['no end', (bytes) => bytes.subarray(0, -22)],
  ['half its length', (bytes) => bytes.subarray(0, 17_000)],
])('loads and keeps nothing of a file with %s', async (_name, alter) => {
  const p = await withKeys(BOTH);
  const { error } = await p.load(alter(sample('pgp/stored.csv.gpg')), { status: 'failed' });
  expect(error).toMatch(/encrypted file is damaged or cut off/);
  expect(keptOf(p)).not.toContain('id,name');
});

it.each([
  ['passphrase.gpg', BOTH, /encrypted with a passphrase/],
  ['pgp/old.csv.gpg', { privateKeys: '', passphrase: '' }, /key [\dA-F]{16}, and DRIFTLINE_PGP_PRIVATE_KEY is not set/],
  ['pgp/old.csv.gpg', { privateKeys: OLD.slice(0, 900), passphrase: '' }, /PRIVATE_KEY cannot be read\. Set it to/],
])('says why %s cannot be opened', async (name, keys, message) => {
  const p = await withKeys(keys);
  expect((await p.load(sample(name), { name: 'a.gpg', status: 'failed' })).error).toMatch(message);
});

it('lets a fault of the store through, in the middle of a file too', async () => {
  const content = sample('pgp/stored.csv.gpg');
  const bytes = bytesOf(content, 4096);
  let chunks = 0;
  const stream = async () =>
    (await bytes.stream()).map((chunk) => (++chunks < 5 ? chunk : Promise.reject(new Transient('throttled'))));
  const reading = async () => {
    for await (const _chunk of decrypted({ ...bytes, stream }, content, BOTH));
  };
  await expect(reading()).rejects.toBeInstanceOf(Transient);
});
