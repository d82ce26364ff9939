import { ledger } from '../../ledger/tables.ts';
import type { Session } from '../../model/context.ts';
import { UsageError } from '../../model/errors.ts';
import { resolveName } from '../../schema/match.ts';

/** The feed that has loaded under this spelling. */
export async function knownFeed({ warehouse }: Session, spelling: string): Promise<string> {
  const feeds = (await warehouse.query(`SELECT DISTINCT "FEED" FROM ${ledger('LOADS')} ORDER BY 1`)).map(({ FEED }) =>
    String(FEED),
  );
  const feed = resolveName(spelling, feeds);
  if (feed === undefined)
    throw new UsageError(`The feed ${spelling} has no loads. These have: ${feeds.join(', ') || 'none'}.`);
  return feed;
}
