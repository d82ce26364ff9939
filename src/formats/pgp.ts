import * as openpgp from 'openpgp';
import type { PgpKeys } from '../model/context.ts';
import { BadFile } from '../model/errors.ts';
import { damage, fromStore } from './damage.ts';
import type { FileBytes } from './layout.ts';
import { checkExpansion, MAX_CLEAN_BYTES, tooLargeToClean } from './limits.ts';
import { isArmoured } from './signatures.ts';

const WHAT = 'encrypted file';
const KEY_BLOCK = /-----BEGIN PGP PRIVATE KEY BLOCK-----.*?-----END PGP PRIVATE KEY BLOCK-----/gs;

/** The keys' own errors are not passed on, since they may quote the secret. */
async function readKeys({ privateKeys }: PgpKeys): Promise<openpgp.PrivateKey[]> {
  const blocks = privateKeys.replaceAll('\\n', '\n').match(KEY_BLOCK) ?? [];
  const reading = Promise.all(blocks.map((armoredKeys) => openpgp.readPrivateKeys({ armoredKeys })));
  const keys = (await reading.catch(() => [])).flat();
  if (keys.length > 0 || !privateKeys.trim()) return keys;
  throw new BadFile(
    'The file is encrypted with PGP, and DRIFTLINE_PGP_PRIVATE_KEY cannot be read. Set it to what gpg --armor --export-secret-keys prints, and retry.',
  );
}

const idOf = (id: openpgp.KeyID): string => id.toHex().toUpperCase();

/** Keys may have passphrases of their own, one on each line. */
async function unlocked(privateKey: openpgp.PrivateKey, { passphrase }: PgpKeys): Promise<openpgp.PrivateKey[]> {
  if (privateKey.isDecrypted()) return [privateKey];
  return openpgp.decryptKey({ privateKey, passphrase: passphrase.split(/\r?\n/) }).then(
    (key) => [key],
    () => [],
  );
}

async function keysFor(wanted: openpgp.KeyID[], secret: PgpKeys): Promise<openpgp.PrivateKey[]> {
  if (wanted.length === 0) {
    throw new BadFile(
      'The file is a PGP message that is only signed, or encrypted with a passphrase. Have it encrypted to your public key.',
    );
  }
  const all = await readKeys(secret);
  // A sender may hide whom the file is for, and every key is then tried.
  const hidden = wanted.some((id) => /^0+$/.test(id.toHex()));
  const fitting = all.filter((key) => hidden || wanted.some((id) => key.getKeys(id).length > 0));
  if (fitting.length === 0) {
    const have =
      all.length > 0 ? `has only ${all.flatMap((key) => key.getKeyIDs().map(idOf)).join(', ')}` : 'is not set';
    throw new BadFile(
      `The file is encrypted with PGP for the key ${wanted.slice(0, 10).map(idOf).join(' or ')}, and DRIFTLINE_PGP_PRIVATE_KEY ${have}. Add that private key and retry, or have the file encrypted to your current one.`,
    );
  }
  const keys = (await Promise.all(fitting.map((key) => unlocked(key, secret)))).flat();
  if (keys.length > 0) return keys;
  throw new BadFile(
    `The file is encrypted with PGP for the key ${fitting.map((key) => idOf(key.getKeyID())).join(' or ')}, which DRIFTLINE_PGP_PASSPHRASE does not unlock. Set it, and retry.`,
  );
}

/**
 * The plain content. Its integrity is checked only at its end, where this fails if it was altered, so nothing that it
 * gives may be used before then.
 */
export async function* decrypted(stored: FileBytes, head: Buffer, secret: PgpKeys): AsyncGenerator<Buffer> {
  if (stored.size * (isArmoured(head) ? 0.7 : 1) > MAX_CLEAN_BYTES) throw tooLargeToClean();
  const source = await fromStore(stored).stream();
  const config = { allowUnauthenticatedStream: true, allowInsecureDecryptionWithSigningKeys: true };
  try {
    const message = await (isArmoured(head)
      ? openpgp.readMessage({ armoredMessage: ReadableStream.from(source.setEncoding('utf8')), config })
      : openpgp.readMessage({ binaryMessage: ReadableStream.from(source), config }));
    const decryptionKeys = await keysFor(message.getEncryptionKeyIDs(), secret);
    const { data } = await openpgp.decrypt({ message, decryptionKeys, format: 'binary', config });
    let size = 0;
    for await (const chunk of data as AsyncIterable<Uint8Array>) {
      size += chunk.length;
      checkExpansion(size, stored.size);
      yield Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    }
  } catch (error) {
    // The library wraps a fault of the store in an error of its own.
    throw damage(WHAT, source.errored ?? error);
  } finally {
    source.destroy();
  }
}
