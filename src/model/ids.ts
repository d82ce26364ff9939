import { createHash } from 'node:crypto';

/** A short id that is always the same for the same parts. */
export function idFor(prefix: 'l' | 'c', ...parts: string[]): string {
  const digest = createHash('sha256').update(JSON.stringify(parts)).digest();
  return `${prefix}_${digest.readBigUInt64BE().toString(36).padStart(13, '0').slice(-12)}`;
}
