import { createHash } from 'node:crypto';
import { type ObjectName, ownTable } from '../model/object-names.ts';

export interface Round {
  worker: string;
  round: number;
  member?: number;
}

function numberOf({ round, member }: Round): string {
  return member === undefined ? String(round) : `${round}_${member}`;
}

export function workerTag(worker: string): string {
  return createHash('sha256').update(worker).digest('hex').slice(0, 20);
}

/** How the names of a worker's stage tables start. */
export function stagePrefix(worker: string): string {
  return `STAGE_${workerTag(worker).toUpperCase()}`;
}

/** New for each batch, so that a COPY which was given up for dead cannot fill a later one's stage. */
export function stageTable(round: Round): ObjectName {
  return ownTable(`${stagePrefix(round.worker)}_${numberOf(round)}`);
}

export function scratchKey(round: Round, name: string): string {
  return `scratch/${workerTag(round.worker)}-${numberOf(round)}-${name}`;
}

/** The round that a `scratchKey` is of. */
export function roundIn(key: string): { tag: string; round: number } | undefined {
  const [, tag, round] = /^scratch\/([\da-f]{20})-(\d+)[-_]/.exec(key) ?? [];
  return tag ? { tag, round: Number(round) } : undefined;
}

/** Where a command puts a file that the functions could not read where it is. */
export function uploadKey(loadId: string): string {
  return `scratch/${loadId}-upload`;
}

export function pinnedKey(loadId: string): string {
  return `pinned/${loadId}.csv`;
}

const ERASED = '.erased';

/** Each erasure writes a new key, so that the ledger always names a whole file. */
export function erasedKey(loadId: string, erasure: string): string {
  return `pinned/${loadId}.${erasure}${ERASED}`;
}

export function isErased(key: string): boolean {
  return key.endsWith(ERASED);
}

/** The load that first pinned this key. */
export function loadIn(key: string): string {
  return key.slice('pinned/'.length, key.indexOf('.'));
}
