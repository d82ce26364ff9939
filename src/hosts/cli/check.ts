import { type CliCommand, EXIT, withSession } from './command.ts';
import { checkReport } from './print/checks.ts';
import { paint, plain } from './print/text.ts';

const ALIASES = 'These renames were approved here. Add them to driftline.yml, so that every environment knows them:';

export const check: CliCommand<{ comments: boolean; alert?: boolean; warnError?: boolean; fix?: boolean }> = {
  usage: 'check [table...]',
  summary:
    'Check coverage, freshness, lint and changed settings, and list approved renames and repairs that driftline.yml lacks',
  examples: ['check', 'check "GOLD.*" --warn-error', 'check --target snowflake --no-comments'],
  configure: (command) =>
    command
      .option('--warn-error', 'fail for lint findings, and for a feed that is past warnAfter')
      .option('--fix', 'write approved renames and repairs into driftline.yml')
      .option('--alert', 'send an alert for each feed that has gone quiet')
      .option('--no-comments', 'do not write descriptions to the warehouse as comments'),
  async run(invocation) {
    const { args, options, say } = invocation;
    const { checkProject } = await import('../../project/check.ts');
    const { aliasesYaml, approvedAliases } = await import('../../project/approved-aliases.ts');
    const { approvedRepairs } = await import('../../project/approved-repairs.ts');
    const { fixSettings } = await import('../../project/fix-settings.ts');
    const report = await withSession(invocation, async (session) => ({
      ...(await checkProject(session, { ...options, only: args })),
      aliases: args.length === 0 ? await approvedAliases(session) : [],
      repairs: args.length === 0 ? await approvedRepairs(session) : [],
    }));
    say(checkReport(report));
    const approved = [...report.aliases, ...report.repairs];
    const columns = plain([...new Set(approved.map(({ feed, column }) => `${feed}.${column}`))].join(', '));
    if (options.fix && approved.length > 0) {
      const files = fixSettings(invocation.project, approved, invocation.env.DRIFTLINE_ENV);
      say(`\n${files.join(', ')} now ${files.length > 1 ? 'have' : 'has'} what was approved for ${columns}.`);
    } else if (approved.length > 0)
      say(
        `\ndriftline.yml lacks what was approved for ${columns}. To add it, run: driftline check --fix${invocation.flags}`,
      );
    if (report.aliases.length > 0 && !options.fix)
      say(`\n${paint('bold', ALIASES)}\n${aliasesYaml(report.aliases).trimEnd()}`);
    const fails =
      report.settings.length > 0 ||
      (options.warnError && report.lint.length > 0) ||
      [...report.coverage, ...report.freshness].some(
        ({ status }) => status === 'error' || (status === 'warn' && options.warnError),
      );
    return { document: report, status: report.mistakes.length > 0 ? EXIT.usage : fails ? EXIT.failed : EXIT.done };
  },
};
