import { expect, test } from 'vitest';
import { projectGraph } from '../../console/server/graph.ts';
import { DbtGraph } from '../../src/propagate/index.ts';
import { lineageOf, upstreamOf } from '../../src/sql/lineage.ts';
import { SOURCE, withDbt } from './cases.ts';

const as = (materialized, sql) => [sql, { config: { materialized } }];

test.each(['table', 'incremental', 'ephemeral', 'view'])(
  'a file that lacks a column is held if a model of the kind %s groups on it, until it is approved',
  async (materialized) => {
    const p = await withDbt({
      staged: as('table', `select id, amount as size from ${SOURCE}`),
      sizes: as(materialized, "select size, count(*) n from {{ ref('staged') }} group by size"),
    });
    const held = await p.load('id\n2\n', { status: 'held' });
    expect(held.reason).toContain('The dbt model sizes groups on AMOUNT');
    expect((await p.change(held)).dbt.models).toContainEqual(
      expect.objectContaining({ name: 'sizes', action: 'needs_review' }),
    );
    await p.approve(held);
    await p.load('id\n3\n');
  },
);

test('a table that only adds the column up is named, and holds nothing', async () => {
  const p = await withDbt({ total: as('table', `select sum(amount) s from ${SOURCE}`) });
  const { hazards } = await p.change(await p.load('id\n2\n'));
  expect(hazards).toEqual(['The dbt model total aggregates AMOUNT, so its figures leave out the new rows.']);
});

test('a new type that changes the answers of a table holds the file', async () => {
  const p = await withDbt({ keyed: as('table', `select md5(amount::varchar) k from ${SOURCE}`) });
  expect((await p.load('id,amount\n2,1.5\n', { status: 'held' })).reason).toContain('It is the dbt model keyed');
});

test('lineage has every kind of model, and exposures', async () => {
  const p = await withDbt(
    {
      e: as('ephemeral', `select * from ${SOURCE}`),
      m: as('table', "select * from {{ ref('e') }}"),
      apart: 'select 1',
    },
    { exposures: { 'exposure.board': { name: 'board', depends_on: { nodes: ['model.m'] } } } },
  );
  const { warehouse, config } = p.session;
  const built = DbtGraph.built(config.dbtProject, warehouse.catalog().database);
  expect((await lineageOf(warehouse, { schema: 'PUBLIC', name: 'T' }, built)).objects).toEqual([
    { name: 'model e', kind: 'dbt ephemeral', reads: ['T'], depth: 1 },
    { name: 'M', kind: 'dbt table', reads: ['model e'], depth: 2 },
    { name: 'exposure board', kind: 'dbt exposure', reads: ['M'], depth: 3 },
  ]);
  const { nodes } = await projectGraph(p.session, { feed: 't' });
  expect(nodes.map(({ name }) => name)).toEqual(['t', 'T', 'model e', 'M', 'exposure board']);
  const above = await upstreamOf(warehouse, { schema: 'PUBLIC', name: 'M' }, built);
  expect(above.objects.map(({ name }) => name)).toEqual(['model e', 'T']);
});
