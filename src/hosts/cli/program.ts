import path from 'node:path';
import { Command, CommanderError, Option } from 'commander';
import manifest from '../../../package.json' with { type: 'json' };
import { messageOf, UsageError } from '../../model/errors.ts';
import type { Target } from '../../model/target.ts';
import { variablesIn } from '../environment.ts';
import { type CliCommand, EXIT, type Invocation, type Outcome } from './command.ts';
import { briefText } from './options.ts';
import { paint, plainLines } from './print/text.ts';

interface Shared {
  project?: string;
  target: Target;
  env?: string;
  preview?: string;
  reason?: string;
  json?: boolean;
}

/** Any other command could reach production, or needs history that a preview does not have. */
const IN_PREVIEW = 'load test check apply sql runs retry changes approve reject rollback'.split(' ');
const DECISIONS = 'approve reject rollback repair unload replay forget queue load'.split(' ');

export function shellWord(text: string): string {
  return /^[\w./:@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

function invocationOf(command: Command): Invocation<never> {
  const { project, target, env, preview, reason, json = false } = command.optsWithGlobals<Shared>();
  // An unset shell variable must not send a command to the deployment that has no environment.
  if (env === '') throw new UsageError("--env needs an environment's name.");
  if (preview !== undefined && !IN_PREVIEW.includes(command.name()))
    throw new UsageError(`${command.name()} does not take --preview. These do: ${IN_PREVIEW.join(', ')}.`);
  if (reason !== undefined && !DECISIONS.includes(command.name()))
    throw new UsageError(`${command.name()} does not take --reason. These do: ${DECISIONS.join(', ')}.`);
  if (reason !== undefined && command.name() === 'load' && !command.opts().yes)
    throw new UsageError('load makes a decision only with --yes, so only then does it take --reason.');
  const elsewhere = project !== undefined && path.resolve(project) !== process.cwd();
  return {
    args: command.args,
    options: command.opts() as never,
    project: path.resolve(project ?? '.'),
    target,
    preview,
    reason,
    json,
    flags: [
      elsewhere ? ` --project ${shellWord(project)}` : '',
      target === 'local' ? '' : ` --target ${target}`,
      env === undefined ? '' : ` --env ${shellWord(env)}`,
      preview === undefined ? '' : ` --preview ${shellWord(preview)}`,
    ].join(''),
    env: variablesIn({ ...process.env, DRIFTLINE_ENV: env ?? process.env.DRIFTLINE_ENV }),
    say: (text) => void (json || process.stdout.write(`${text}\n`)),
  };
}

export function programOf(commands: Record<string, CliCommand[]>, onOutcome: (outcome: Outcome) => void): Command {
  const program = new Command('driftline')
    .description(manifest.description)
    .version(manifest.version)
    .option('--project <dir>', 'the folder with driftline.yml and .driftline/ (default: the current one)')
    .addOption(
      new Option('--target <target>', 'the laptop, or Snowflake and the deployed stack')
        .choices(['local', 'snowflake'])
        .default('local'),
    )
    .option('--env <name>', 'one of the environments in driftline.yml (default: DRIFTLINE_ENV, or none)')
    .option('--preview <name>', 'work in a preview, with its own ledger and no alerts')
    .option('--reason <text>', 'say why, for the record and the alert of a decision', briefText)
    .option('--json', 'print one JSON document')
    .helpCommand('help [command]', "Show a command's options and examples")
    .configureHelp({ showGlobalOptions: true, subcommandTerm: (command) => command.name() })
    .configureOutput({ outputError: () => undefined })
    .addHelpText(
      'after',
      '\nStart with:  driftline demo\nExit status: 0 done, 1 something failed, 2 bad usage or configuration, 3 something is held.',
    )
    .exitOverride();
  const grouped = Object.entries(commands).flatMap(([heading, specs]) => specs.map((spec) => ({ heading, spec })));
  for (const { heading, spec } of grouped) {
    const command = program.command(spec.usage).description(spec.summary).helpGroup(`${heading}:`);
    command.addHelpText('after', `\nExamples:\n${spec.examples.map((example) => `  driftline ${example}`).join('\n')}`);
    command.action(async () => onOutcome(await spec.run(invocationOf(command))));
    spec.configure?.(command);
  }
  return program;
}

/** SQL that opens with a comment would be taken for an option. */
function unmistakable(arg: string): string {
  return /^--(\s|[^=\n]*\n)/.test(arg) ? ` ${arg}` : arg;
}

function failure(error: unknown, json: boolean, command?: string): Outcome {
  const misuse = error instanceof CommanderError;
  if (misuse && error.exitCode === 0) return {};
  const bare = misuse && error.code === 'commander.help';
  const message = bare
    ? 'Name a command.'
    : misuse
      ? `${error.message.replace(/^error: /, '')}\nSee: driftline ${command ? `${command} ` : ''}--help`
      : messageOf(error);
  if (!json && !bare)
    process.stderr.write(`${paint('red', 'error:', process.stderr)} ${plainLines(message).join('\n       ')}\n`);
  return { document: { error: message }, status: misuse || error instanceof UsageError ? EXIT.usage : EXIT.failed };
}

/** Runs the command that `args` name, and returns its exit status. */
export async function runProgram(commands: Record<string, CliCommand[]>, args: string[]): Promise<number> {
  const json = args.includes('--json');
  let outcome: Outcome = {};
  try {
    const program = programOf(commands, (ended) => {
      outcome = ended;
    });
    await program.parseAsync(args.map(unmistakable), { from: 'user' });
  } catch (error) {
    const names = Object.values(commands).flatMap((specs) => specs.map(({ usage }) => usage.split(' ')[0]));
    outcome = failure(
      error,
      json,
      args.find((arg) => names.includes(arg)),
    );
  }
  if (json && outcome.document)
    process.stdout.write(`${JSON.stringify(outcome.document, null, process.stdout.isTTY ? 2 : 0)}\n`);
  return outcome.status ?? EXIT.done;
}
