import { DriftlineError, messageOf, SqlError, Stopped, Transient } from '../../model/errors.ts';

/** Snowflake's own refusal. It is a `SqlError` to everyone outside this folder. */
export class Refusal extends SqlError {
  readonly code: number;

  constructor(message: string, code: number) {
    super(message);
    this.code = code;
  }
}

/** Snowflake chose the statement as a deadlock's victim. Its code is not documented, so it is known by its words. */
export class Deadlock extends Transient {}

interface DriverError {
  name?: string;
  code?: string | number;
  sqlState?: string;
  response?: { statusCode?: number; status?: number };
}

/** The session's token is invalid, gone or past renewing, or the driver has already found that it is. */
const SESSION_GONE = new Set([390104, 390111, 390112, 390114, 407002]);
/** An internal error, a cancelled statement, and a lock that was waited for too long or by too many. */
const PASSING = new Set([603, 604, 625]);
/** The standard's classes for a connection fault and for a rollback such as a deadlock's. */
const PASSING_STATE = /^(08|40)/;
const TIMED_OUT = 630;
const NETWORK = new Set(['NetworkError', 'UnexpectedContentError', 'LargeResultSetError', 'AxiosError']);

function codeOf(error: unknown): number {
  return Math.abs(Number((error as DriverError).code));
}

export function isSessionGone(error: unknown): boolean {
  return SESSION_GONE.has(codeOf(error));
}

/** Snowflake gives one answer for an object that is absent and one that the role may not see. */
export function isMissing(error: unknown): boolean {
  return error instanceof Refusal && (error.code === 2003 || error.code === 2043);
}

/** The sign-in's token was signed with a key that the user does not have. */
export function isUnknownKey(error: unknown): boolean {
  return error instanceof Refusal && error.code === 390144;
}

function mayPass(error: unknown): boolean {
  const { name = '', sqlState = '', response } = error as DriverError;
  const status = response?.statusCode ?? response?.status;
  if (status !== undefined && status >= 400) return status >= 500 || status === 408 || status === 429;
  // Whatever Snowflake refuses has a number. The driver and the AWS SDK throw bare errors when a request goes wrong.
  if (Number.isNaN(codeOf(error))) return true;
  if (NETWORK.has(name) || isSessionGone(error) || PASSING.has(codeOf(error))) return true;
  // A refused sign-in has a connection state too, and will be refused again.
  return PASSING_STATE.test(sqlState) && Math.floor(codeOf(error) / 10_000) !== 39;
}

/** Only the message is kept: the driver's errors hold the request, and with it the session's token. */
export function classify(error: unknown, doing = ''): DriftlineError {
  if (error instanceof DriftlineError) return error;
  const message = doing + messageOf(error).replace(/^Uncaught exception of type 'STATEMENT_ERROR'[^:]*: /, '');
  if (codeOf(error) === TIMED_OUT) return new Stopped(message);
  // Errors in data quote a sender's values, and those of compilation a person's names.
  const quotes = /^(22|42|02)/.test((error as DriverError).sqlState ?? '');
  if (!quotes && /\bdeadlock/i.test(message)) return new Deadlock(message);
  return mayPass(error) ? new Transient(message) : new Refusal(message, codeOf(error));
}
