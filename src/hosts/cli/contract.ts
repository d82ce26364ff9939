import { feedName } from '../../feeds/feed-of.ts';
import { type CliCommand, withSession } from './command.ts';
import { knownFeed } from './known-feed.ts';

export const contract: CliCommand = {
  usage: 'contract <feed>',
  summary: 'Print what a feed expects of its sender, as an ODCS v3 contract',
  examples: ['contract orders > orders.odcs.yaml'],
  run: (invocation) =>
    withSession(invocation, async (session) => {
      const { contractOf } = await import('../../project/contract.ts');
      const { printableYaml } = await import('../../project/printable-yaml.ts');
      const name = feedName(session.config, invocation.args[0] ?? '');
      const feed = Object.hasOwn(session.config.feeds, name) ? name : await knownFeed(session, name);
      const contract = await contractOf(session, feed);
      invocation.say(printableYaml(contract).trimEnd());
      return { document: { contract } };
    }),
};
