import fs from 'node:fs';
import path from 'node:path';
import { messageOf, UsageError } from '../../model/errors.ts';
import { reportCsv } from '../../wording/report.ts';
import { reportHtml } from '../../wording/report-page.ts';
import { type CliCommand, withSession } from './command.ts';
import { reportText } from './print/report.ts';
import { paint, plain } from './print/text.ts';
import { reported, reporter } from './reporter.ts';

const FORMATS = new Map([
  ['.csv', reportCsv],
  ['.html', reportHtml],
]);

export const report: CliCommand<{ out?: string }> = {
  usage: 'report <id>',
  summary: "List every problem in a file, by its sender's own headers and lines",
  examples: ['report l_4k2x9d0q1m7a', 'report l_4k2x9d0q1m7a --out problems.html'],
  configure: (command) => command.option('--out <file>', 'write the whole report to a .csv or .html file'),
  run(invocation) {
    const { args, options, say, json } = invocation;
    const { out } = options;
    const format = FORMATS.get(path.extname(out ?? '').toLowerCase());
    if (out !== undefined && !format) throw new UsageError('--out needs a name that ends in .csv or .html.');
    return withSession(invocation, async (session) => {
      const { reportOn } = await import('../../load/report/index.ts');
      const found = await reported(reporter(invocation), (watcher) => reportOn(session, args[0] ?? '', watcher));
      const { load, problems, notes } = found;
      try {
        if (out && format) fs.writeFileSync(out, format(found));
      } catch (error) {
        throw new UsageError(`${out} cannot be written: ${messageOf(error)}`);
      }
      if (!json) say(reportText(found));
      const cause = problems.length === 0 && load.status !== 'loaded' && (load.error ?? load.reason);
      if (cause) say(`\nThe cause is not one that its sender can put right in this file: ${plain(cause)}`);
      if (out) say(`\nWrote ${plain(out)}.`);
      else if (problems.length > 0)
        say(paint('dim', '\nFor a copy to send, add --out problems.html or --out problems.csv.'));
      return { document: { problems, notes } };
    });
  },
};
