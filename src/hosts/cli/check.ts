import { type CliCommand, EXIT, withSession } from './command.ts';
import { checkReport } from './print/checks.ts';

export const check: CliCommand<{ comments: boolean; alert?: boolean; warnError?: boolean }> = {
  usage: 'check [table...]',
  summary: 'Check the coverage, freshness and lint of all tables, or of those that match',
  examples: ['check', 'check "GOLD.*" --warn-error', 'check --target snowflake --no-comments'],
  configure: (command) =>
    command
      .option('--warn-error', 'fail for lint findings, and for a feed that is past warnAfter')
      .option('--alert', 'tell Slack and the webhook of a feed that has gone quiet, once')
      .option('--no-comments', 'do not write descriptions to the warehouse as comments'),
  async run(invocation) {
    const { args, options, say } = invocation;
    const { checkProject } = await import('../../project/check.ts');
    const report = await withSession(invocation, (session) => checkProject(session, { ...options, only: args }));
    say(checkReport(report));
    const fails =
      (options.warnError && report.lint.length > 0) ||
      [...report.coverage, ...report.freshness].some(
        ({ status }) => status === 'error' || (status === 'warn' && options.warnError),
      );
    return { document: report, status: report.mistakes.length > 0 ? EXIT.usage : fails ? EXIT.failed : EXIT.done };
  },
};
