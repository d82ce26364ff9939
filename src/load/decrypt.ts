// An encrypted file is kept as its plain content, so that it can still be replayed and erased once its key is retired.
import { pour } from '../formats/output.ts';
import { isEncrypted } from '../formats/signatures.ts';
import type { Arrival } from '../model/arrival.ts';
import type { Context, PgpKeys } from '../model/context.ts';
import type { Pinned } from '../model/ports/store.ts';
import { isErased, pinnedKey } from './names.ts';
import { bytesOf } from './staged-files.ts';

const ENCRYPTED = /\.(pgp|gpg|asc)(?![a-z\d])[^/]*$/i;
const HEAD_BYTES = 64;
const PLAIN = '.plain';
const NO_KEYS: PgpKeys = { privateKeys: '', passphrase: '' };

export function isDecrypted(key: string): boolean {
  return key.includes(PLAIN);
}

/** Gives a function that puts a plain copy in the place of Driftline's copy of a file, if that is encrypted. */
export function decrypter(context: Context): (file: Arrival, kept: Pinned | undefined) => Promise<Pinned | undefined> {
  const { store } = context;
  let asked: Promise<PgpKeys> | undefined;
  // Each holds buffers of many megabytes, so files take turns.
  let turn: Promise<unknown> = Promise.resolve();

  async function write(key: string, kept: Pinned, head: Buffer, keys: PgpKeys): Promise<Pinned | undefined> {
    const { decrypted } = await import('../formats/pgp.ts');
    // A key holds all of its body or nothing, so content that fails its integrity check is never there to be read.
    const writing = turn.then(() =>
      pour(decrypted(bytesOf(store, kept), head, keys), (body) => store.write(key, body)),
    );
    turn = writing.catch(() => undefined);
    await writing;
    return store.describe(key);
  }

  return async ({ id, file }, kept) => {
    if (kept && (isDecrypted(kept.key) || isErased(kept.key))) return kept;
    asked ??= context.pgpKeys?.() ?? Promise.resolve(NO_KEYS);
    const keys = await asked;
    // To look into every file would cost a request each, where most projects have no keys.
    if (!keys.privateKeys && !ENCRYPTED.test(file)) return kept;
    const key = pinnedKey(id + PLAIN);
    // An earlier try may have got further, before the source went.
    if (!kept) return store.describe(key);
    const head = await store.read(kept.key, { start: 0, end: Math.min(kept.size, HEAD_BYTES) });
    if (!isEncrypted(head)) return kept;
    const plain = (await store.describe(key)) ?? (await write(key, kept, head, keys));
    await store.remove([kept.key]);
    return plain;
  };
}
