import { inParallel } from '../model/parallel.ts';
import type { Queue } from '../model/ports/queue.ts';

/** Snowflake aborts the 21st statement that waits for one table's lock, as all may if each has drifted. */
export const TABLES_AT_ONCE = 12;

const SLOTS = Array.from({ length: TABLES_AT_ONCE }, (_, slot) => slot);

const turnLock = (table: string): string => `turn:${table}`;
/** Held by a command that waits for the turn, so that a worker with a long queue lets it in. */
const nextLock = (table: string): string => `next:${table}`;
const slotLock = (slot: number): string => `slot:${slot}`;

/** Held by whichever worker has told the team that the warehouse is out of reach. */
export const OUTAGE = 'outage';

/** Gives a worker the table and one of the slots, whose number it returns, or neither. */
export async function takeTurn(queue: Queue, table: string, worker: string): Promise<number | undefined> {
  // A step that is repeated starts afresh, since its first run may have taken either.
  await giveUpTurn(queue, table, worker);
  if (await queue.holder(nextLock(table))) return undefined;
  if (!(await queue.claim(turnLock(table), worker))) return undefined;
  // Each worker starts from a slot of its own, so that few try the same one.
  const start = [...worker].reduce((sum, character) => sum + character.charCodeAt(0), 0);
  for (const step of SLOTS) {
    const slot = (start + step) % TABLES_AT_ONCE;
    if (await queue.claim(slotLock(slot), worker)) return slot;
  }
  await queue.release(turnLock(table), worker);
  return undefined;
}

const [FIRST_PAUSE, LONGEST_PAUSE] = [3, 60];

/** Each wait for a turn costs three state transitions, so the pauses grow. Chance keeps the waiters apart. */
export function pauseAfterRefusal(last?: number): number {
  if (last === undefined) return FIRST_PAUSE;
  return Math.ceil(Math.min(last * 2, LONGEST_PAUSE) * (0.75 + Math.random() / 4));
}

/** Ends the worker's turn if it has one. That costs one read if it has not. */
export async function giveUpTurn(queue: Queue, table: string, worker: string): Promise<void> {
  if ((await queue.holder(turnLock(table))) === worker) await endTurn(queue, table, worker);
}

/** A worker's name for its locks has a space in it, and a command's has none. */
export function isWorker(holder: string): boolean {
  return holder.includes(' ');
}

export interface HeldLock {
  lock: string;
  holder: string;
}

/** Who has the outage lock, each slot, and these tables' turns. */
export async function heldLocks(queue: Queue, tables: string[]): Promise<HeldLock[]> {
  const held = await inParallel([OUTAGE, ...SLOTS.map(slotLock), ...tables.map(turnLock)], 16, async (lock) => {
    const holder = await queue.holder(lock);
    return holder ? [{ lock, holder }] : [];
  });
  return held.flat();
}

/** Without `slot`, whichever the holder has is freed. */
export async function endTurn(queue: Queue, table: string, holder: string, slot?: number): Promise<void> {
  await Promise.all((slot === undefined ? SLOTS : [slot]).map((each) => queue.release(slotLock(each), holder)));
  await queue.release(turnLock(table), holder);
}

/** A killed command keeps the table's turn for this long. */
const COMMAND_SECONDS = 20 * 60;
const NEXT_SECONDS = 10;

/** Takes or renews a command's turn. One that has to wait is next in line for as long as it keeps asking. */
export async function askForTurn(queue: Queue, table: string, command: string): Promise<boolean> {
  const given = await queue.claim(turnLock(table), command, COMMAND_SECONDS);
  if (given) await queue.release(nextLock(table), command);
  else await queue.claim(nextLock(table), command, NEXT_SECONDS);
  return given;
}

/** Renews a command's turn each minute, since one statement may take hours. Returns the function that stops it. */
export function keepTurn(queue: Queue, table: string, command: string): () => Promise<void> {
  let renewal: Promise<unknown> | undefined;
  const timer = setInterval(() => {
    // If the turn is lost all the same, the fence refuses the command's commit.
    renewal = queue.claim(turnLock(table), command, COMMAND_SECONDS).catch(() => undefined);
  }, 60_000);
  return async () => {
    clearInterval(timer);
    await renewal;
  };
}

export async function endCommandTurn(queue: Queue, table: string, command: string): Promise<void> {
  await queue.release(nextLock(table), command);
  await queue.release(turnLock(table), command);
}
