// A step that meets a long statement throws StillRunning, and its state machine runs it again from the start. It then
// asks for the same statements, and is given the results of those that have ended meanwhile.
import { createHash } from 'node:crypto';
import { SqlError, StillRunning, Stopped, Transient } from '../../model/errors.ts';
import { OWN_SCHEMA } from '../../model/object-names.ts';
import type { Launch, Launches } from '../../model/ports/launches.ts';
import { stringLiteral } from '../../sql/literals.ts';
import type { SnowflakeConnection } from './connection.ts';
import { UNLISTED_MILLISECONDS } from './progress.ts';
import type { Result } from './results.ts';
import { outline, tokensOf } from './tokens.ts';

/** A Lambda has fifteen minutes. After this many, a step that has got further goes on in the next one. */
const LAST_START = 10 * 60_000;

/** A step that has not looked at its statement for this long has died. */
const UNWATCHED = 5 * 60_000;
const ABANDONED = 'It was stopped, because its change was abandoned.';

const READS = /^(\( )*(SELECT|WITH)\b.* FROM (?!TABLE \()/;
const WRITES = /^(INSERT|UPDATE|DELETE|MERGE|(CREATE|ALTER) (\w+ ){0,4}(DYNAMIC|MATERIALIZED)|CREATE .*TABLE .* AS)\b/;

/** Whether a statement reads or writes rows in any number. Those on the ledger alone, and most DDL, are quick. */
export function mayBeLong(sql: string): 'read' | 'write' | undefined {
  const tokens = tokensOf(sql);
  const kind = READS.test(outline(tokens)) ? 'read' : WRITES.test(outline(tokens)) ? 'write' : undefined;
  const tables = tokens.flatMap(({ text }, at) =>
    text.startsWith('"') && tokens[at + 1]?.text === '.' ? `${text}.${tokens[at + 2]?.text}` : [],
  );
  const isLedger = (table: string): boolean => new RegExp(`^"${OWN_SCHEMA}"\\."([A-Z]+|FENCE_\\w+)"$`).test(table);
  return tables.length > 0 && tables.every(isLedger) ? undefined : kind;
}

export async function cancel(session: SnowflakeConnection, { queryId }: Pick<Launch, 'queryId'>): Promise<void> {
  await session.execute(`SELECT SYSTEM$CANCEL_QUERY(${stringLiteral(queryId)})`).catch((error) => {
    // It has ended already, or is another user's.
    if (!(error instanceof SqlError)) throw error;
  });
}

export interface Resuming {
  launches: Launches;
  execution: string;
  /** Names the step within its execution. */
  step: string;
}

/** The long statements of one run of one step. */
export class LongStatements {
  readonly #session: SnowflakeConnection;
  readonly #resuming: Resuming;
  readonly #wait: number;
  readonly #began = Date.now();
  readonly #known = new Map<string, Launch>();
  readonly #asked = new Map<string, number>();
  #suspended: StillRunning | undefined;
  /** Whether this run has done anything that the next would not have to do again. */
  #hasAdvanced = false;

  constructor(session: SnowflakeConnection, resuming: Resuming, wait: number) {
    this.#session = session;
    this.#resuming = resuming;
    this.#wait = wait;
  }

  #suspend(queryId?: string): StillRunning {
    this.#suspended ??= new StillRunning(
      queryId ? `Snowflake query ${queryId} is still running.` : 'The step goes on.',
    );
    return this.#suspended;
  }

  async #forget(launches: Launch[]): Promise<void> {
    if (launches.length > 0) await this.#resuming.launches.remove(launches);
    for (const { key } of launches) this.#known.delete(key);
  }

  async #isRunning({ queryId, at }: Launch): Promise<boolean> {
    const { state } = await this.#session.outcome(queryId);
    return state === 'running' || (state === 'unknown' && Date.now() - at < UNLISTED_MILLISECONDS);
  }

  /** Throws `StillRunning` while an earlier run's statement is, or another live execution's. Cancels what is left over. */
  async begin(): Promise<void> {
    const { launches, execution, step } = this.#resuming;
    const all = await launches.all();
    const own = all.filter((launch) => launch.execution === execution && launch.step === step);
    for (const launch of all.filter((each) => !own.includes(each))) {
      const isWatched = launch.execution !== execution && Date.now() - launch.polledAt < UNWATCHED;
      // If Snowflake is out of reach the step must still run, to say so.
      if (!isWatched)
        await cancel(this.#session, launch).then(
          () => launches.remove([launch]),
          () => undefined,
        );
      else if (own.length === 0 && (await this.#isRunning(launch).catch(() => false)))
        throw this.#suspend(launch.queryId);
    }
    if (own.length === 0) return;
    const abandoned = await launches.areAbandoned();
    for (const launch of own) this.#known.set(launch.key, launch);
    for (const launch of own) {
      if (abandoned) await cancel(this.#session, launch);
      if (!(await this.#isRunning(launch))) continue;
      for (const each of own) await launches.put({ ...each, polledAt: Date.now() });
      throw this.#suspend(launch.queryId);
    }
    // They ran in other sessions.
    await this.#session.catchUp();
  }

  /** Once the step has ended, no result may be used again: the tables will have changed. */
  end(): Promise<void> {
    return this.#forget([...this.#known.values()]);
  }

  async #resultOf(launch: Launch, keep: boolean): Promise<Result> {
    const outcome = await this.#session.outcome(launch.queryId);
    if (outcome.state === 'running') throw this.#suspend(launch.queryId);
    const result = outcome.state === 'done' ? await this.#session.result(launch.queryId) : undefined;
    // A refusal is kept too, so that a later run does not wait out the same timeout again.
    const isRefused = outcome.state === 'failed' && outcome.error instanceof SqlError;
    if (result ? !keep : !isRefused) await this.#forget([launch]);
    if (result) return result;
    if (await this.#resuming.launches.areAbandoned()) throw new Stopped(ABANDONED);
    throw outcome.state === 'failed' ? outcome.error : new Transient(`Snowflake has no record of ${launch.queryId}.`);
  }

  /** The note of a write that an earlier run launched under this key. */
  noteOf<Note>(key: string): Note | undefined {
    return this.#known.get(key)?.note as Note | undefined;
  }

  /** Runs a statement, or gives the result of its earlier launch. A read's result serves every later run too. */
  async run(
    sql: string,
    kind: 'read' | 'write',
    { key, note }: { key?: string; note?: unknown } = {},
  ): Promise<Result> {
    if (this.#suspended) throw this.#suspended;
    const hash = createHash('sha256').update(sql).digest('hex').slice(0, 32);
    const times = (this.#asked.get(hash) ?? 0) + 1;
    this.#asked.set(hash, times);
    const name = key ?? (kind === 'read' ? `${hash} ${times}` : hash);
    const earlier = this.#known.get(name);
    if (earlier) return this.#resultOf(earlier, kind === 'read');
    if (this.#hasAdvanced && Date.now() - this.#began > LAST_START) throw this.#suspend();
    this.#hasAdvanced ||= kind === 'write';
    const { launches, execution, step } = this.#resuming;
    if (kind === 'write' && (await launches.areAbandoned())) throw new Stopped(ABANDONED);

    const { queryId, outcome } = await this.#session.launch(sql, this.#wait, async (queryId) => {
      const launch = { key: name, execution, step, queryId, at: Date.now(), polledAt: Date.now(), note };
      await launches.put(launch);
      this.#known.set(name, launch);
      this.#hasAdvanced = true;
    });
    if (outcome.state === 'running' || outcome.state === 'unknown') throw this.#suspend(queryId);
    const noted = this.#known.get(name);
    if (noted) return this.#resultOf(noted, kind === 'read');
    if (outcome.state === 'failed') throw outcome.error;
    return this.#session.result(queryId);
  }
}
