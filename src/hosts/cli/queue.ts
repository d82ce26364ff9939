import { Argument } from 'commander';
import { feedName } from '../../feeds/feed-of.ts';
import type { Session } from '../../model/context.ts';
import { UsageError } from '../../model/errors.ts';
import { counted } from '../../model/text.ts';
import { listQueue, type QueueListing } from '../../queue/listing.ts';
import { pauseOf } from '../../queue/pauses.ts';
import { reasonGiven } from '../../wording/records.ts';
import { type CliCommand, statusOf, withSession } from './command.ts';
import { knownFeed } from './known-feed.ts';
import { loadSummary } from './print/loads.ts';
import { table } from './print/table.ts';
import { duration, moment, plain } from './print/text.ts';
import { reported, reporter } from './reporter.ts';

const titled = (...titles: string[]): { title: string }[] => titles.map((title) => ({ title }));

function listingText({ queued, more, locks, paused }: QueueListing, flags: string): string {
  const entries = queued.map(({ id, table, queuedAt, file = '', parts, job }) => [
    id,
    table,
    duration(Date.now() - Date.parse(queuedAt)),
    job ? `job: ${job}` : parts ? `${file} and ${counted(parts - 1, 'more part')}` : file,
  ]);
  const sections = [
    entries.length > 0 ? table(titled('ID', 'TABLE', 'WAITED', 'WHAT'), entries) : 'Nothing is queued.',
    Object.entries(more)
      .map(([name, count]) => plain(`${name} has ${count} more.`))
      .join('\n'),
    locks.length > 0 &&
      table(
        titled('LOCK', 'HELD BY'),
        locks.map(({ lock, holder }) => [lock, holder]),
      ),
    paused
      .map((one) => plain(`${one.feed} was paused by ${one.by} at ${moment(one.at)} UTC.${reasonGiven(one)}`))
      .concat(paused.length > 0 ? `To see the files that wait: driftline runs --status waiting${flags}` : [])
      .join('\n'),
  ];
  return sections.filter(Boolean).join('\n\n');
}

/** A feed that is in the settings, or is paused, is known without asking the warehouse, which may be down. */
async function feedMeant(session: Session, spelling: string): Promise<string> {
  const name = feedName(session.config, spelling);
  if (Object.hasOwn(session.config.feeds, name)) return name;
  return (await pauseOf(session.queue, name))?.feed ?? knownFeed(session, spelling);
}

export const queue: CliCommand = {
  usage: 'queue',
  summary: 'List what waits and who holds each lock, pause or resume a feed, or drop a queued file or job',
  examples: ['queue', 'queue pause orders', 'queue resume orders', 'queue drop l_4k2x9d0q1m7a'],
  configure: (command) =>
    command
      .addArgument(new Argument('[action]', 'what to do').choices(['pause', 'resume', 'drop']))
      .argument('[name]', 'the feed, or the id to drop'),
  run(invocation) {
    const { args, say, flags, preview } = invocation;
    const [action, name = ''] = args;
    if (action && !name) {
      const example = action === 'drop' ? 'l_4k2x9d0q1m7a' : 'orders';
      throw new UsageError(`Say what to ${action}, as in: driftline queue ${action} ${example}`);
    }
    if (preview !== undefined) throw new UsageError('A preview has no queue. Leave out --preview.');
    return withSession(invocation, async (session) => {
      if (!action) {
        const listing = await listQueue(session.queue);
        say(listingText(listing, flags));
        return { document: listing };
      }
      const { dropQueued, pauseFeed, resumeFeed } = await import('../../load/queue-control.ts');
      if (action === 'drop') {
        const loads = await dropQueued(session, name);
        say(
          plain(`Dropped ${name}.${loads.length > 0 ? ` To load it after all: driftline retry ${name}${flags}` : ''}`),
        );
        return { document: { loads } };
      }
      const feed = await feedMeant(session, name);
      if (action === 'pause') {
        await pauseFeed(session, feed);
        say(
          plain(`${feed} is paused. Its files are kept, and load when you run: driftline queue resume ${feed}${flags}`),
        );
        return { document: { loads: [] } };
      }
      const loads = await reported(reporter(invocation), (watcher) => resumeFeed(session, feed, watcher));
      say(`${plain(feed)} is not paused any more. ${loads.length > 0 ? loadSummary(loads) : 'No file was waiting.'}`);
      return { document: { loads }, status: statusOf(loads) };
    });
  },
};
