import { hash } from 'node:crypto';

/** Enough to tell that the salt has changed, and too little to help anyone guess it. */
export function saltMarkOf(salt: string): string {
  return hash('sha256', `${salt}\0salt`).slice(0, 4);
}
