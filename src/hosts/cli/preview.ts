import fs from 'node:fs';
import path from 'node:path';
import { Argument } from 'commander';
import { UsageError } from '../../model/errors.ts';
import { counted } from '../../model/text.ts';
import type { PreviewReport } from '../../project/preview/index.ts';
import { localFolder, previewFiles } from '../environment.ts';
import { type CliCommand, withSession } from './command.ts';
import { pairs } from './options.ts';
import { table } from './print/table.ts';
import { commandLines, moment, paint, plain } from './print/text.ts';

function createdLines({ name, objects = [] }: PreviewReport, flags: string): string[] {
  const made = objects.filter((object) => object.name);
  const rows = made.map(({ original, kind, name: copy = '' }) => [original, kind, copy]);
  const next = { Load: 'load FILE', Test: 'test --data' };
  return [
    ...(made.length > 0 ? [table([{ title: 'ORIGINAL' }, { title: 'KIND' }, { title: 'COPY' }], rows)] : []),
    ...objects.flatMap(({ original, reason }) =>
      reason ? paint('yellow', plain(`${original} is left out: ${reason}.`)) : [],
    ),
    `The preview ${name} has ${counted(made.length, 'object')}, and no view there selects from production.`,
    ...commandLines([
      ...Object.entries(next).map(([verb, words]) => ({
        purpose: `${verb} there`,
        command: `driftline ${words} --preview ${name}${flags}`,
      })),
      { purpose: 'Drop it', command: `driftline preview drop ${name}${flags}` },
    ]),
  ];
}

export const preview: CliCommand<{ sample?: [string, string][] }> = {
  usage: 'preview',
  summary: 'Create, drop or list previews, which copy your tables and views into a schema',
  examples: [
    'preview create PR_7',
    `preview create PR_7 --sample "orders=placed_on > '2031-05-01'"`,
    'preview drop PR_7',
  ],
  configure: (command) =>
    command
      .addArgument(new Argument('<action>', 'what to do').choices(['create', 'drop', 'list']))
      .argument('[name]', "the preview's schema")
      .option('--sample <table=condition>', 'keep only these rows of a table, and the rows that refer to them', pairs),
  run(invocation) {
    const { args, options, project, target, say, flags } = invocation;
    const [action, name] = args;
    if (action !== 'list' && name === undefined)
      throw new UsageError(`Name the preview: driftline preview ${action} PR_7`);
    if (action !== 'create' && options.sample) throw new UsageError('--sample is only for preview create.');
    return withSession(invocation, async (session) => {
      const { createPreview, dropPreview, listPreviews } = await import('../../project/preview/index.ts');
      const { config, warehouse } = session;
      if (name === undefined || action === 'list') {
        const previews = await listPreviews(session);
        const rows = previews.map(({ name, createdAt }) => [name, moment(createdAt)]);
        say(rows.length > 0 ? table([{ title: 'PREVIEW' }, { title: 'CREATED (UTC)' }], rows) : 'No previews.');
        return { document: { previews } };
      }

      const { readDeclarations } = await import('../../project/apply/files.ts');
      const declared = action === 'create' ? readDeclarations(project, config, warehouse.catalog().database) : [];
      const report = await (action === 'create'
        ? createPreview(session, name, { samples: options.sample, declared: declared.map((one) => one.table) })
        : dropPreview(session, name));
      // In AWS, a preview's files expire by themselves.
      const files = path.join(localFolder(project, config.environment), 'files', previewFiles(report.name, 'local'));
      if (target === 'local') fs.rmSync(files, { recursive: true, force: true });
      const left = report.left?.length
        ? ` The schema stays, since Driftline did not make ${report.left.join(', ')}.`
        : '';
      say(
        action === 'create'
          ? createdLines(report, flags).join('\n')
          : plain(`Dropped the preview ${report.name}.${left}`),
      );
      return { document: { previews: [report] } };
    });
  },
};
