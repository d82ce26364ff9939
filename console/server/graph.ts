import { changeTallies, feedTallies } from '../../src/ledger/tallies.ts';
import type { Session } from '../../src/model/context.ts';
import { displayName } from '../../src/model/object-names.ts';
import { listObjects } from '../../src/project/objects.ts';
import { DbtGraph } from '../../src/propagate/index.ts';
import type { Built } from '../../src/sql/lineage.ts';
import { currentFeeds, type DatabaseObject, productionOf } from './project.ts';

export interface ProjectNode {
  /** A feed's is `feed NAME`, which no table can be called. */
  key: string;
  name: string;
  /** `elsewhere` is in another database, or missing. */
  kind: 'feed' | DatabaseObject['kind'] | Built['kind'] | 'no table yet' | 'elsewhere';
  reads: string[];
  /** For a feed, and a table that it has yet to create. */
  feed?: string;
  held?: boolean;
}

export interface ProjectGraph {
  /** Feeds that lead to views come first, and then what is nearest to a feed. A large graph is cut short. */
  nodes: ProjectNode[];
  feeds: string[];
  /** How many tables and views read nothing, and are read by nothing. */
  apart: number;
}

/** The feeds, tables and views with what each reads. With `feed`, only what that feed reaches. */
export async function projectGraph(session: Session, { feed }: { feed?: string }): Promise<ProjectGraph> {
  const { warehouse } = session;
  const [listed, tallies, changes] = await Promise.all([
    listObjects(warehouse),
    feedTallies(warehouse),
    changeTallies(warehouse),
  ]);
  const objects = productionOf(listed);
  const feeds = currentFeeds(
    session,
    tallies,
    objects.map(({ name }) => name),
  );
  const nodes = new Map(
    objects.map(({ key, kind }): [string, ProjectNode] => [key, { key, name: key, kind, reads: [] }]),
  );
  const readers = new Map<string, ProjectNode[]>();
  const node = (key: string, kind: ProjectNode['kind'], name = key): ProjectNode =>
    nodes.get(key) ?? (nodes.set(key, { key, name, kind, reads: [] }).get(key) as ProjectNode);
  const link = (source: ProjectNode, reader: ProjectNode): void => {
    if (reader.reads.includes(source.key)) return;
    reader.reads.push(source.key);
    readers.set(source.key, [...(readers.get(source.key) ?? []), reader]);
  };
  for (const [name, table] of feeds) {
    const hasLoaded = tallies.some((tally) => tally.feed === name && tally.lastLoadedAt);
    const [source, target] = [
      node(`feed ${name}`, 'feed', name),
      node(table, hasLoaded ? 'elsewhere' : 'no table yet'),
    ];
    source.feed = name;
    if (target.kind === 'no table yet') target.feed = name;
    link(source, target);
  }
  for (const { key, kind, reads, beyond } of objects) {
    for (const source of [...reads.map((read) => read.key), ...beyond.map(displayName)])
      link(node(source, 'elsewhere'), node(key, kind));
  }
  for (const { name, kind, reads } of DbtGraph.built(session.config.dbtProject, warehouse.catalog().database)) {
    const reader = node(name, kind);
    for (const source of reads) link(node(source, 'elsewhere'), reader);
  }

  const linked = [...nodes.values()].filter(({ key, reads }) => reads.length > 0 || readers.has(key));
  const isRead = ({ name }: ProjectNode): number => Number(readers.has(feeds.get(name) ?? ''));
  const sources = linked.filter(({ kind, name }) => kind === 'feed' && (feed === undefined || name === feed));
  const reached = new Set(sources.sort((a, b) => isRead(b) - isRead(a)));
  for (const { key } of reached) for (const reader of readers.get(key) ?? []) reached.add(reader);
  return {
    nodes: [...new Set([...reached, ...(feed === undefined ? linked : [])])].map((one) => ({
      ...one,
      held: Boolean(changes.get(one.key)?.pending) || undefined,
    })),
    feeds: [...feeds.keys()],
    apart: nodes.size - linked.length,
  };
}
