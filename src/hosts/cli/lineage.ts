import { feedName, feedNamed } from '../../feeds/feed-of.ts';
import type { Context } from '../../model/context.ts';
import { type ObjectName, parseName } from '../../model/object-names.ts';
import { DbtGraph } from '../../propagate/index.ts';
import { type Lineage, lineageOf, type Upstream, upstreamOf } from '../../sql/lineage.ts';
import { type CliCommand, withSession } from './command.ts';
import { paint, plain } from './print/text.ts';

type Branches = Map<string, { name: string; kind: string }[]>;

function readersIn({ objects }: Lineage): Branches {
  const readers: Branches = new Map();
  for (const object of objects) {
    for (const source of object.reads) readers.set(source, [...(readers.get(source) ?? []), object]);
  }
  return readers;
}

function sourcesIn({ table, reads, objects }: Upstream): Branches {
  const byName = new Map(objects.map((object) => [object.name, object]));
  const all = [{ name: table, reads }, ...objects];
  return new Map(all.map((object) => [object.name, object.reads.flatMap((source) => byName.get(source) ?? [])]));
}

/** An object that is reached by several paths has its own branches drawn once. */
function tree(root: string, branches: Branches, whenEmpty: string): string {
  const lines = [paint('bold', plain(root))];
  const drawn = new Set<string>();
  const draw = (from: string, lead: string): void => {
    for (const [index, { name, kind }] of (branches.get(from) ?? []).entries()) {
      const isLast = index + 1 === branches.get(from)?.length;
      const isNew = !drawn.has(name);
      drawn.add(name);
      lines.push(
        `${paint('dim', `${lead}${isLast ? '└── ' : '├── '}`)}${plain(name)} ${paint('dim', isNew ? `(${kind})` : '(see above)')}`,
      );
      if (isNew) draw(name, `${lead}${isLast ? '    ' : '│   '}`);
    }
  };
  draw(root, '');
  return (drawn.size > 0 ? lines : [...lines, whenEmpty]).join('\n');
}

/** A feed's name as it is configured, or else a table or view, or else any other spelling of a feed. */
async function meant({ config, warehouse }: Context, given: string): Promise<ObjectName> {
  const feed = feedNamed(config, feedName(config, given));
  if (Object.hasOwn(config.feeds, given)) return feed.target;
  const isName = /^[\w$."]+$|"/.test(given) && !/^\d/.test(given);
  if (isName && (await warehouse.describe(parseName(given)))) return parseName(given);
  return feed.configured || (await warehouse.describe(feed.target)) ? feed.target : parseName(given);
}

export const lineage: CliCommand<{ up?: boolean }> = {
  usage: 'lineage <name>',
  summary: 'Show the views and dynamic tables downstream of a table, view or feed',
  examples: ['lineage ORDERS', 'lineage GOLD.REVENUE --up', 'lineage BRONZE.SALES --json'],
  configure: (command) => command.option('--up', 'show what is upstream instead'),
  run: (invocation) =>
    withSession(invocation, async (session) => {
      const object = await meant(session, invocation.args[0] ?? '');
      const built = DbtGraph.built(session.config.dbtProject, session.warehouse.catalog().database);
      if (invocation.options.up) {
        const found = await upstreamOf(session.warehouse, object, built);
        invocation.say(tree(found.table, sourcesIn(found), 'It reads no table or view.'));
        return { document: found };
      }
      const found = await lineageOf(session.warehouse, object, built);
      invocation.say(tree(found.table, readersIn(found), 'No view or dynamic table reads it.'));
      return { document: found };
    }),
};
