import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection, RowStatement, StatementOption } from 'snowflake-sdk';
import { type DriftlineError, messageOf, SqlError, Transient } from '../../model/errors.ts';
import type { Row } from '../../model/ports/warehouse.ts';
import { answerTo, resultOf, signIn } from './driver.ts';
import { classify, Deadlock, isSessionGone } from './faults.ts';
import { type Result, rowsOf } from './results.ts';
import type { SnowflakeSettings } from './settings.ts';

const DEFAULT_TAG = 'driftline';
const LONGEST_TAG = 2000;
/** Snowflake's own limit is two days. */
const TIMEOUT_MINUTES = 4 * 60;
/** A statement that has not ended by then is worth a note. */
const SLOW_MILLISECONDS = 2000;

/** Whatever an account, user or role could have set otherwise, and Driftline's SQL depends on. */
const PARAMETERS = [
  `QUERY_TAG = '${DEFAULT_TAG}'`,
  "TIMEZONE = 'UTC'",
  'AUTOCOMMIT = TRUE',
  'TRANSACTION_ABORT_ON_ERROR = TRUE',
  'ABORT_DETACHED_QUERY = FALSE',
  'LOCK_TIMEOUT = 300',
  'ERROR_ON_NONDETERMINISTIC_MERGE = TRUE',
  'QUOTED_IDENTIFIERS_IGNORE_CASE = FALSE',
  'ROWS_PER_RESULTSET = 0',
  "TIMESTAMP_TYPE_MAPPING = 'TIMESTAMP_NTZ'",
  "DATE_INPUT_FORMAT = 'AUTO'",
  "TIME_INPUT_FORMAT = 'AUTO'",
  "TIMESTAMP_INPUT_FORMAT = 'AUTO'",
  "DATE_OUTPUT_FORMAT = 'YYYY-MM-DD'",
  "TIME_OUTPUT_FORMAT = 'HH24:MI:SS.FF9'",
  "TIMESTAMP_NTZ_OUTPUT_FORMAT = 'YYYY-MM-DD HH24:MI:SS.FF9'",
  "TIMESTAMP_LTZ_OUTPUT_FORMAT = 'YYYY-MM-DD HH24:MI:SS.FF9TZH:TZM'",
  "TIMESTAMP_TZ_OUTPUT_FORMAT = 'YYYY-MM-DD HH24:MI:SS.FF9TZH:TZM'",
  "BINARY_OUTPUT_FORMAT = 'HEX'",
];
/** A table with ERROR_LOGGING would set rows aside while the INSERT succeeds. Not every account has the feature. */
const NO_ERROR_LOGGING = 'OPT_OUT_ERROR_LOGGING = TRUE';

/** The driver's own list counts BLOCKED, a wait for a lock, as a failure. */
const FAILED = new Set(['FAILED_WITH_ERROR', 'FAILED_WITH_INCIDENT', 'ABORTED', 'DISCONNECTED']);

export type Outcome = { state: 'done' | 'running' | 'unknown' } | { state: 'failed'; error: DriftlineError };

type Request = Pick<StatementOption, 'sqlText' | 'asyncExec' | 'describeOnly'>;

/** One Snowflake session at a time, opened when it is needed. Callers must not overlap their calls. */
export class SnowflakeConnection {
  tag = DEFAULT_TAG;
  readonly #settings: SnowflakeSettings;
  #connection: Connection | undefined;
  #consistency = { isGlobal: false, until: 0 };

  constructor(settings: SnowflakeSettings) {
    this.#settings = settings;
  }

  async execute(sqlText: string, how: { describeOnly?: boolean } = {}): Promise<Result> {
    const statement = await this.#send({ sqlText, ...how });
    return resultOf(statement).catch((error) => Promise.reject(classify(error)));
  }

  async rows(sqlText: string): Promise<Row[]> {
    return rowsOf(await this.execute(sqlText));
  }

  /**
   * Starts a statement that goes on whether or not this process does, and waits a while for it.
   * `onSlow` is called once if it does not end at once, and always before it is left running.
   */
  async launch(
    sqlText: string,
    milliseconds: number,
    onSlow?: (queryId: string) => Promise<void>,
  ): Promise<{ queryId: string; outcome: Outcome }> {
    const began = Date.now();
    const deadline = began + milliseconds;
    let noting: Promise<void> | undefined;
    const queryId = (await this.#send({ sqlText, asyncExec: true })).getQueryId();
    let outcome: Outcome = { state: 'running' };
    try {
      for (let pause = 25; Date.now() < deadline; pause = Math.min(pause * 1.5, 1000)) {
        await sleep(Math.min(pause, deadline - Date.now()));
        outcome = await this.outcome(queryId);
        if (outcome.state === 'done' || outcome.state === 'failed') return { queryId, outcome };
        if (Date.now() - began < SLOW_MILLISECONDS) continue;
        noting ??= onSlow?.(queryId);
        await noting;
      }
    } catch {
      // Only the watching failed. The statement is still Snowflake's, and the caller can poll for it.
    }
    // The session is left to the statement: signing out would cancel it, and another statement would share its
    // transaction.
    this.#connection = undefined;
    await (noting ?? onSlow?.(queryId));
    return { queryId, outcome };
  }

  /** The result of a launched statement that has succeeded, in whichever session it ran. */
  async result(queryId: string): Promise<Result> {
    const connection = await this.#retrying(async (open) => open);
    const answer = await answerTo((how) => connection.fetchResult({ queryId, ...how }));
    if (!('statement' in answer)) throw classify(answer.error);
    return resultOf(answer.statement).catch((error) => Promise.reject(classify(error)));
  }

  /**
   * Makes later statements see all that has been committed. Unless the account's READ_CONSISTENCY_MODE is GLOBAL,
   * Snowflake promises that only to a session which begins after the commit.
   */
  async catchUp(): Promise<void> {
    if (!this.#connection) return;
    if (Date.now() > this.#consistency.until) {
      const [row] = await this.rows("SHOW PARAMETERS LIKE 'READ_CONSISTENCY_MODE' IN ACCOUNT").catch(() => []);
      this.#consistency = { isGlobal: String(row?.VALUE).toUpperCase() === 'GLOBAL', until: Date.now() + 3_600_000 };
    }
    if (!this.#consistency.isGlobal) await this.close();
  }

  async outcome(queryId: string): Promise<Outcome> {
    const status = await this.#retrying((connection) => connection.getQueryStatus(queryId)).catch((error) => {
      // The query may yet succeed, so failing to ask must not read as its failure.
      throw new Transient(`Could not learn the state of Snowflake query ${queryId}: ${messageOf(error)}`);
    });
    if (status === 'SUCCESS') return { state: 'done' };
    if (!FAILED.has(status)) return { state: status.startsWith('NO_') ? 'unknown' : 'running' };
    const connection = await this.#open();
    const { error } = await answerTo((how) => connection.fetchResult({ queryId, ...how }));
    if (status === 'FAILED_WITH_ERROR' && error) return { state: 'failed', error: classify(error) };
    return { state: 'failed', error: new Transient(`Snowflake query ${queryId} ended as ${status}.`) };
  }

  /** Signs out, which rolls back an open transaction. The next statement gets a new session. */
  async close(): Promise<void> {
    const connection = this.#connection;
    this.#connection = undefined;
    // A session that cannot be ended expires by itself.
    if (connection?.isUp()) await new Promise((resolve) => connection.destroy(resolve));
  }

  async #open(): Promise<Connection> {
    if (this.#connection?.isUp()) return this.#connection;
    const connection = await signIn(this.#settings);
    const timeout = `STATEMENT_TIMEOUT_IN_SECONDS = ${60 * (this.#settings.timeoutMinutes ?? TIMEOUT_MINUTES)}`;
    const set = (parameters: string[]): Promise<RowStatement> =>
      this.#sendOn(connection, { sqlText: `ALTER SESSION SET ${[...parameters, timeout].join(', ')}` });
    await set([...PARAMETERS, NO_ERROR_LOGGING]).catch((error) =>
      /OPT_OUT_ERROR_LOGGING/i.test(classify(error).message) ? set(PARAMETERS) : Promise.reject(error),
    );
    this.#connection = connection;
    return connection;
  }

  #send(request: Request): Promise<RowStatement> {
    return this.#retrying((connection) => this.#sendOn(connection, request));
  }

  async #sendOn(connection: Connection, request: Request): Promise<RowStatement> {
    const parameters = { QUERY_TAG: this.tag.slice(0, LONGEST_TAG) };
    const answer = await answerTo((how) => connection.execute({ ...request, ...how, parameters }));
    if ('statement' in answer) return answer.statement;
    // Once classified, an error is not retried here: a statement that was accepted may have run.
    throw answer.accepted ? classify(answer.error) : answer.error;
  }

  /** Signs in again, once, if the session turns out to have expired. */
  async #retrying<T>(use: (connection: Connection) => Promise<T>, again = true): Promise<T> {
    try {
      return await use(await this.#open());
    } catch (error) {
      const fault = classify(error);
      // After anything but a plain refusal, a statement may still be running in the session.
      if (!(fault instanceof SqlError || fault instanceof Deadlock)) this.#connection = undefined;
      if (again && isSessionGone(error)) return this.#retrying(use, false);
      throw fault;
    }
  }
}
