import { parseName } from '../../model/object-names.ts';
import { type Lineage, lineageOf } from '../../sql/lineage.ts';
import { type CliCommand, withSession } from './command.ts';
import { paint, plain } from './print/text.ts';

/** An object that is reached by several paths has its own readers drawn once. */
function tree({ table, objects }: Lineage): string[] {
  const readers = new Map<string, Lineage['objects']>();
  for (const object of objects) {
    for (const source of object.reads) readers.set(source, [...(readers.get(source) ?? []), object]);
  }
  const lines = [paint('bold', plain(table))];
  const drawn = new Set<string>();
  const draw = (source: string, lead: string): void => {
    for (const [index, { name, kind }] of (readers.get(source) ?? []).entries()) {
      const isLast = index + 1 === readers.get(source)?.length;
      const isNew = !drawn.has(name);
      drawn.add(name);
      lines.push(
        `${paint('dim', `${lead}${isLast ? '└── ' : '├── '}`)}${plain(name)} ${paint('dim', isNew ? `(${kind})` : '(see above)')}`,
      );
      if (isNew) draw(name, `${lead}${isLast ? '    ' : '│   '}`);
    }
  };
  draw(table, '');
  return objects.length > 0 ? lines : [...lines, 'No view or dynamic table reads it.'];
}

export const lineage: CliCommand<object> = {
  usage: 'lineage <table>',
  summary: 'Show the views and dynamic tables downstream of a table',
  examples: ['lineage ORDERS', 'lineage BRONZE.SALES --json'],
  run(invocation) {
    const table = parseName(invocation.args[0] ?? '');
    return withSession(invocation, async ({ warehouse }) => {
      const found = await lineageOf(warehouse, table);
      invocation.say(tree(found).join('\n'));
      return { document: found };
    });
  },
};
