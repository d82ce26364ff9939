import type { Check } from '../aws/doctor/check.ts';
import { type CliCommand, EXIT } from './command.ts';
import { paint, plain, type Tint } from './print/text.ts';

const TINTS: Record<Check['status'], Tint> = { ok: 'green', warning: 'yellow', failed: 'red', skipped: 'dim' };

function checkLines({ name, status, detail, mend }: Check): string {
  const line = `${paint(TINTS[status], status.padEnd(9))}${name.padEnd(19)}${plain(detail)}`;
  return mend ? `${line}\n${' '.repeat(28)}${paint('cyan', plain(mend))}` : line;
}

export const doctor: CliCommand = {
  usage: 'doctor',
  summary: 'Test a deployment, from the bucket to Snowflake and Slack, and say how to fix what fails',
  examples: ['doctor'],
  async run({ project, env, say }) {
    const { examine } = await import('../aws/doctor/index.ts');
    const checks = await examine(project, env, (check) => say(checkLines(check)));
    return { document: { checks }, status: checks.some(({ status }) => status === 'failed') ? EXIT.failed : EXIT.done };
  },
};
