// A delivery's files load together or not at all. These run on both warehouses.
import path from 'node:path';
import { expect, it } from 'vitest';
import { offerPath } from '../../../src/hosts/local/offer.ts';
import { listChanges } from '../../../src/ledger/changes.ts';
import { raiseFence } from '../../../src/ledger/lease.ts';
import { listLoads } from '../../../src/ledger/loads.ts';
import { loadFiles } from '../../../src/load/files.ts';
import { retryLoad } from '../../../src/load/retry.ts';
import { unloadFiles } from '../../../src/load/unload.ts';
import { project } from '../../support/project.ts';

const HAS_ORDER = { order_id: { tests: [{ relationships: { to: "ref('orders')", field: 'id' } }] } };

export async function shop({ orders = {}, lines = {}, group = { marker: '_SUCCESS' }, open = undefined } = {}) {
  const p = await project(open);
  p.config({
    feeds: {
      lines: { match: '**/lines*.csv', columns: HAS_ORDER, ...lines },
      orders: { match: '**/orders*.csv', ...orders },
    },
    groups: { shop: { feeds: ['orders', 'lines'], ...group } },
  });
  /** Writes the files below `in/`, and gives what loading just those would offer. */
  async function offer(files) {
    const paths = Object.entries(files).map(([name, text]) => p.write(path.join('in', name), text));
    const offered = paths.flatMap((file) => offerPath({ config: p.session.config, project: p.dir }, file));
    return Promise.all(offered.map(async (one) => ({ ...one, source: await p.sourceOf(one.source.uri) })));
  }
  const send = async (files, options = {}) => loadFiles(p.session, await offer(files), options);
  const filesOf = (day, ordered, lined) => ({
    [`${day}/orders.csv`]: ordered,
    [`${day}/lines.csv`]: lined,
    [`${day}/_SUCCESS`]: '',
  });
  return Object.assign(p, {
    offerAll: async (...delivery) => offer(filesOf(...delivery)),
    send,
    deliver: (day, ordered = `id\n${day}\n`, lined = `order_id,qty\n${day},5\n`, options = {}) =>
      send(filesOf(day, ordered, lined), options),
    counts: async () => (await p.rows('select (select count(*) from orders), (select count(*) from lines)'))[0],
    /** The tables that each commit of rows wrote to. */
    commits: watchCommits(p.session.warehouse),
  });
}

function watchCommits(warehouse) {
  const commits = [];
  const commit = warehouse.commit.bind(warehouse);
  warehouse.commit = (transaction) => {
    const writes = transaction.statements.flatMap(
      (sql) => /^\s*(?:INSERT INTO|MERGE INTO|DELETE FROM|UPDATE) "PUBLIC"\."(\w+)"/.exec(sql)?.[1] ?? [],
    );
    if (writes.length > 0) commits.push([...new Set(writes)].sort().join(' '));
    return commit(transaction);
  };
  return commits;
}

export const statuses = (loads) => Object.fromEntries(loads.map(({ feed, status }) => [feed, status]));
export const both = (status) => ({ orders: status, lines: status });

export function groupSuite(open = undefined) {
  it('loads, holds, places late and unloads a delivery as one', async () => {
    const p = await shop({ orders: { mode: 'merge', key: ['id'] }, open });
    const first = await p.deliver(1, 'id,state\n1,new\n');
    expect(statuses(first)).toEqual(both('loaded'));
    expect(first[0]).toMatchObject({ group: 'shop', delivery: first[1].delivery });

    const held = await p.deliver(2, 'id,state\n1,paid\n2,new\n', 'order_id,qty\n2,1\n9,1\n');
    expect(statuses(held)).toEqual(both('held'));
    expect(held[0].changeId).toBe(held[1].changeId);
    expect(p.alerts.map(({ event }) => event)).toEqual(['held']);
    expect(await p.counts()).toEqual([1, 1]);

    await p.deliver(3, 'id,state\n1,sent\n3,new\n');
    expect(statuses((await p.approve(held[0])).loads)).toEqual(both('loaded'));
    expect(await p.rows('select id, state from orders order by 1')).toEqual([
      [1, 'sent'],
      [2, 'new'],
      [3, 'new'],
    ]);

    const { loads, replays } = await unloadFiles(p.session, [held[0].id]);
    expect(statuses(loads), replays[0].reason).toEqual(both('unloaded'));
    expect(await p.counts()).toEqual([2, 2]);
    expect(p.commits).toEqual(Array(4).fill('LINES ORDERS'));
    expect(statuses(await retryLoad(p.session, held[1].id))).toEqual(both('held'));
  });

  it("commits nothing if any table's fence has moved", async () => {
    const p = await shop({ open });
    await p.deliver(1);
    const { warehouse } = p.session;

    const commit = warehouse.commit;
    const rivals = ['ORDERS', 'LINES'];
    const seen = [];
    warehouse.commit = async (transaction) => {
      seen.push(await p.counts());
      if (rivals.length > 0) await raiseFence(warehouse, rivals.shift());
      return commit(transaction);
    };
    expect(statuses(await p.deliver(2))).toEqual(both('loaded'));
    expect(seen).toEqual(Array(3).fill([1, 1]));
    expect(await p.counts()).toEqual([2, 2]);
    expect(await listLoads(warehouse)).toHaveLength(4);
    expect(await listChanges(warehouse)).toEqual([]);
  });
}
