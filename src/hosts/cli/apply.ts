import { UsageError } from '../../model/errors.ts';
import type { Change } from '../../model/records.ts';
import { counted } from '../../model/text.ts';
import { type CliCommand, EXIT, withSession } from './command.ts';
import { changeDetail } from './print/changes.ts';
import { paint, plain, plainLines } from './print/text.ts';

function summary(tables: number, changes: Change[], dryRun = false): string {
  const count = (status: Change['status']): number => changes.filter((change) => change.status === status).length;
  const declared = `${counted(tables, 'table')} declared`;
  if (changes.length === 0) return `${declared}, and nothing to change.`;
  if (dryRun) return `${declared}, ${changes.length} to change. This was a dry run, so nothing was changed.`;
  const endings = { changed: count('applied'), held: count('pending'), failed: count('failed') };
  return `${[declared, ...Object.entries(endings).flatMap(([words, n]) => (n > 0 ? `${n} ${words}` : []))].join(', ')}.`;
}

export const apply: CliCommand<{ dryRun?: boolean; fullRefresh?: boolean; patch?: boolean }> = {
  usage: 'apply [table...]',
  summary: 'Make the tables match their CREATE TABLE files, and carry the changes downstream',
  examples: ['apply --dry-run', 'apply', 'apply REF.COUNTRIES --full-refresh', 'apply --patch | git apply'],
  configure: (command) =>
    command
      .option('--dry-run', 'show what would be done, and change nothing')
      .option('--full-refresh', 'create each table anew from its file, and copy its rows')
      .option('--patch', 'change nothing, and print only the patch that adds what feeds have added'),
  run: (invocation) =>
    withSession(invocation, async (session) => {
      const { args, options, project, say, flags, json } = invocation;
      const { config, warehouse } = session;
      if (config.tables.length === 0)
        throw new UsageError('No table is declared. Add tables: ["tables/*.sql"] to driftline.yml.');
      const { chosenAmong, readDeclarations } = await import('../../project/apply/files.ts');
      const { applyTables } = await import('../../project/apply/index.ts');
      const declarations = chosenAmong(readDeclarations(project, config, warehouse.catalog().database), args);
      const dryRun = options.dryRun || options.patch;
      const applied = await applyTables(session, declarations, { ...options, dryRun });
      const { changes, patch, warnings } = applied;
      if (options.patch) {
        if (!json) process.stdout.write(process.stdout.isTTY ? plainLines(patch).join('\n') : patch);
        return { document: applied };
      }

      for (const change of changes) {
        const isCreation = change.columns.before.length === 0 && change.status !== 'failed';
        if (!isCreation) say(`${changeDetail(change, flags, !dryRun)}\n`);
        else say(plain(`${dryRun ? 'Would create' : 'Created'} ${change.table} from ${change.file}.`));
      }
      if (patch) {
        say(
          `Feeds have added or widened columns, which stay. Update the files with: driftline apply --patch${flags} | git apply`,
        );
        say(`\n${plainLines(patch).join('\n')}`);
      }
      for (const warning of warnings) say(paint('yellow', plain(warning)));
      say(summary(declarations.length, changes, dryRun));
      const isHeld = changes.some(({ status, reason }) => status === 'pending' && reason !== undefined);
      const hasFailed = changes.some(({ status }) => status === 'failed');
      return { document: applied, status: hasFailed ? EXIT.failed : isHeld ? EXIT.held : EXIT.done };
    }),
};
