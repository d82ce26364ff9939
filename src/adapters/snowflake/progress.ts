import { LeaseLost, SqlError, Transient } from '../../model/errors.ts';
import type { CopySource, Progress } from '../../model/ports/warehouse.ts';
import { LEASE_LOST } from './blocks.ts';
import type { SnowflakeConnection } from './connection.ts';
import { Deadlock, Refusal } from './faults.ts';

type Work = CopySource['path'] | 'commit';

const HANDLE = /^(direct|clean|commit):([0-9a-f-]{36}):(\d+)$/;
/** Snowflake may take a moment to list a new query, but not this long. */
export const UNLISTED_MILLISECONDS = 10 * 60_000;
/** Among the errors in data, these two are about reaching the file: access denied, and not found. */
const UNREACHABLE = new Set([100089, 100112]);
const NULL_IN_NOT_NULL = 100072;

function failure(work: Work, error: unknown): Progress {
  if (!(error instanceof Refusal)) throw error;
  const { code, message } = error;
  const fenced = code === LEASE_LOST.code || message.startsWith(`Uncaught exception of type '${LEASE_LOST.name}'`);
  if (work === 'commit' && fenced) throw new LeaseLost('The lease expired and was taken over. Nothing was committed.');
  if (work !== 'direct' || Math.floor(code / 1000) !== 100 || UNREACHABLE.has(code)) throw error;
  return { state: 'unfit', reason: code === NULL_IN_NOT_NULL ? 'A row has too few or too many fields.' : message };
}

export async function start(
  session: SnowflakeConnection,
  work: Work,
  sql: string,
  milliseconds: number,
  tries = 3,
): Promise<Progress> {
  try {
    const { queryId, outcome } = await session.launch(sql, milliseconds);
    if (outcome.state === 'failed') throw outcome.error;
    if (outcome.state === 'done') return { state: 'done' };
    return { state: 'running', handle: `${work}:${queryId}:${Date.now()}` };
  } catch (error) {
    // A block that is cancelled or times out skips its handler, and its transaction would hold its locks.
    if (work === 'commit') await session.close();
    if (error instanceof Deadlock && tries > 1) return start(session, work, sql, milliseconds, tries - 1);
    return failure(work, error);
  }
}

export async function poll(session: SnowflakeConnection, handle: string): Promise<Progress> {
  const [, work, queryId, since] = HANDLE.exec(handle) ?? [];
  if (queryId === undefined) throw new SqlError(`${JSON.stringify(handle)} is not the handle of a copy or a commit.`);
  const outcome = await session.outcome(queryId);
  if (outcome.state === 'failed') return failure(work as Work, outcome.error);
  if (outcome.state === 'done') {
    // It ran in another session.
    await session.catchUp();
    return { state: 'done' };
  }
  if (outcome.state === 'unknown' && Date.now() - Number(since) > UNLISTED_MILLISECONDS) {
    throw new Transient(`Snowflake has no record of query ${queryId}.`);
  }
  return { state: 'running', handle };
}
