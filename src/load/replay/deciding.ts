import { effectsIn } from '../../formats/erased.ts';
import type { Context } from '../../model/context.ts';
import { isCovered, type ReplayJob } from '../../model/replay.ts';
import type { Feed } from '../../model/settings.ts';
import { strategyOf } from '../../model/strategy.ts';
import { resolveName } from '../../schema/match.ts';
import { type FeedMemory, memoriesByName } from '../../schema/memory.ts';
import { lex, unquoted } from '../../sql/syntax/lexer.ts';
import { transformSelect } from '../../sql/transform.ts';
import { decidingColumns, outputSources } from '../../sql/transform-meaning.ts';
import { withColumnNames } from '../compare/change-feed.ts';
import { keyColumns } from '../compare/presence.ts';
import { isErased } from '../names.ts';
import { bytesOf } from '../staged-files.ts';
import { filesOf, type Member } from './members.ts';

/** The columns of a feed's files that decide which rows its table has, and not only what is in them. */
export function decidingInputs(feed: Feed, memory: FeedMemory, table: string[]): string[] {
  const settings = [...strategyOf(feed).unitColumns, feed.orderBy ?? []].flat();
  const headers = new Map(memory.columns.map(({ name, header = name }) => [header, name]));
  const outputs = [
    ...keyColumns({ feed, memories: memoriesByName(memory) }, table, settings),
    ...[...lex(withColumnNames(feed.deleteWhen ?? '', table, headers))].flatMap(({ kind, text }) =>
      kind === 'word' || kind === 'quoted' ? (resolveName(kind === 'word' ? text : unquoted(text), table) ?? []) : [],
    ),
  ];
  if (!feed.transformSql) return outputs;
  const [select, inputs] = [transformSelect(feed.transformSql), memory.columns.map(({ name }) => name)];
  const sources = outputSources(select, inputs);
  // Of a transform that cannot be read, any input may make any output.
  if (sources.names.length === 0) return inputs;
  return [...outputs.flatMap((name) => sources.of(name).inputs), ...decidingColumns(select, inputs)];
}

/** Why the job cannot be exact, as a clause, if a file that it repairs has erased rows that still act on a key or slice. */
export async function fixedEffects({ store }: Context, job: ReplayJob, members: Member[]): Promise<string | undefined> {
  const acting: Member[] = [];
  for (const member of members) {
    const { load, kept } = member;
    if (kept && isErased(kept.key) && isCovered(job, load) && (await effectsIn(bytesOf(store, kept))).length > 0)
      acting.push(member);
  }
  return acting.length > 0
    ? `rows that were erased from ${filesOf(acting)} go on deleting the keys or replacing the slices that they had then, whatever a repair says`
    : undefined;
}
