/** Error names are what the state machines' Retry and Catch match, so each is spelled out and survives minifying. */
export class DriftlineError extends Error {
  override name = 'DriftlineError';
}

/** A wrong command, flag or setting. The command exits with 2. */
export class UsageError extends DriftlineError {
  override name = 'UsageError';
}

/** What a person was shown is no longer what would run, so nothing was done. */
export class Stale extends DriftlineError {
  override name = 'Stale';
}

/** A file that cannot be loaded as it is. Trying again would not help. */
export class BadFile extends DriftlineError {
  override name = 'BadFile';
}

/** The warehouse refused a statement. Trying again would not help. */
export class SqlError extends DriftlineError {
  override name = 'SqlError';
}

/** A statement ran out of time, or a person stopped it. To a state machine it is an `SqlError`. */
export class Stopped extends SqlError {}

/** A statement goes on in the warehouse. The step is run again after a wait, and picks up its result. */
export class StillRunning extends DriftlineError {
  override name = 'StillRunning';
}

/** A network fault, throttling or an expired session. The step is tried again. */
export class Transient extends DriftlineError {
  override name = 'Transient';
}

/** A command has waited too long for a table's turn. */
export class LeaseBusy extends DriftlineError {
  override name = 'LeaseBusy';
}

/** Another holder has raised the fence, so nothing was committed. The files are taken from the queue again. */
export class LeaseLost extends DriftlineError {
  override name = 'LeaseLost';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Why a state failed, as Step Functions tells it. */
export interface Failure {
  Error?: string | null;
  Cause?: string | null;
}

/** The failure's message. Lambda wraps it in JSON, with its trace. */
export function causeOf(failure: Failure | undefined): string {
  const cause = failure?.Cause || failure?.Error || 'No cause was given.';
  try {
    return String((JSON.parse(cause) as { errorMessage?: unknown }).errorMessage ?? cause);
  } catch {
    return cause;
  }
}
