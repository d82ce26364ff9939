import { type CliCommand, withSession } from './command.ts';
import { paint, plain } from './print/text.ts';

export const dropScript: CliCommand<object> = {
  usage: 'drop-script <schemas...>',
  summary: 'Print the DROP statements that would empty some schemas, dependents first, and run none',
  examples: ['drop-script gold silver', 'drop-script OLD_DB.STAGING --target snowflake > drop.sql'],
  async run(invocation) {
    const { args, say } = invocation;
    const { dropScript: scriptFor } = await import('../../project/drop-script.ts');
    const objects = await withSession(invocation, (session) => scriptFor(session, args));
    for (const { statement, notes } of objects) {
      for (const note of notes) say(paint('yellow', `-- ${plain(note)}`));
      // A file needs each name exactly as it is, and a terminal must not act on one.
      say(process.stdout.isTTY ? plain(statement) : statement);
    }
    if (objects.length === 0) say('-- There is nothing to drop.');
    return { document: { objects } };
  },
};
