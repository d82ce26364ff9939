import { type CliCommand, EXIT, withSession } from './command.ts';
import { checkReport } from './print/checks.ts';

export const check: CliCommand<{ comments: boolean; alert?: boolean; warnError?: boolean }> = {
  usage: 'check',
  summary: 'Check that tables have the tests and descriptions that they must, and that feeds are fresh',
  examples: ['check', 'check --target snowflake --no-comments'],
  configure: (command) =>
    command
      .option('--warn-error', 'fail for a feed that is past warnAfter too')
      .option('--alert', 'tell Slack and the webhook of a feed that has gone quiet, once')
      .option('--no-comments', 'do not write descriptions to the warehouse as comments'),
  async run(invocation) {
    const { options, say } = invocation;
    const { checkProject } = await import('../../project/check.ts');
    const report = await withSession(invocation, (session) => checkProject(session, options));
    say(checkReport(report));
    const fails = [...report.coverage, ...report.freshness].some(
      ({ status }) => status === 'error' || (status === 'warn' && options.warnError),
    );
    return { document: report, status: report.mistakes.length > 0 ? EXIT.usage : fails ? EXIT.failed : EXIT.done };
  },
};
