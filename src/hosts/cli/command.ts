import type { Command } from 'commander';
import { isDenied } from '../../adapters/aws-faults.ts';
import type { Session, SessionOptions } from '../../model/context.ts';
import { messageOf, UsageError } from '../../model/errors.ts';
import type { Target } from '../../model/target.ts';
import { openSession } from '../open.ts';

/** What every command is given. */
export interface Invocation<Options = object> {
  args: string[];
  options: Options;
  project: string;
  target: Target;
  /** The preview to work in. */
  preview?: string;
  /** Why a decision is made. */
  reason?: string;
  json: boolean;
  /** What a suggested command needs to reach the same warehouse, such as ` --target snowflake`. */
  flags: string;
  env: Record<string, string | undefined>;
  /** Prints for people, and so not under `--json`. */
  say(text: string): void;
}

export const EXIT = { done: 0, failed: 1, usage: 2, held: 3 } as const;

export interface Outcome {
  /** What `--json` prints. A command that has printed its own, and kept running, gives none. */
  document?: object;
  status?: (typeof EXIT)[keyof typeof EXIT];
}

export interface CliCommand<Options = never> {
  /** Its name and arguments, as commander reads them. */
  usage: string;
  summary: string;
  examples: string[];
  /** Adds its own options. */
  configure?(command: Command): void;
  run(invocation: Invocation<Options>): Promise<Outcome>;
}

let hasToldOfKey = false;

export function onServiceKey(user: string, from: 'secret' | 'environment'): void {
  if (hasToldOfKey) return;
  hasToldOfKey = true;
  const how =
    from === 'secret'
      ? ", with its private key from the stack's secret. To sign in as yourself, set SNOWFLAKE_ACCOUNT"
      : '. To sign in as yourself, set SNOWFLAKE_USER';
  process.stderr.write(`Signing in as the service user ${user}${how}.\n`);
}

/** Runs `work` with the warehouse open, and closes it whatever happens. */
export async function withSession<Result>(
  {
    project,
    target,
    env,
    preview,
    reason,
    throwAway,
  }: Pick<Invocation, 'project' | 'target' | 'env' | 'preview' | 'reason'> & Pick<SessionOptions, 'throwAway'>,
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  const onWait = (): void => void process.stderr.write('Waiting for another driftline command to finish…\n');
  let session = await openSession(target, { project, env, onWait, onServiceKey, throwAway });
  try {
    if (preview !== undefined) session = await (await import('../preview.ts')).inPreview(session, preview, target);
    return await work(Object.assign(session, { reason }));
  } catch (error) {
    if (!isDenied(error)) throw error;
    throw new UsageError(`${messageOf(error)}\nThis command may need the stack's operator policy.`);
  } finally {
    await session.close();
  }
}

export function statusOf(loads: { status: string }[]): Outcome['status'] {
  if (loads.some(({ status }) => status === 'failed')) return EXIT.failed;
  return loads.some(({ status }) => status === 'held') ? EXIT.held : EXIT.done;
}
