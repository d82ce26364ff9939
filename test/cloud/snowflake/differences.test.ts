// What Snowflake has and a laptop has not: collations, virtual columns, transient tables, functions and shortened floats.

import { describe, expect, it } from 'vitest';
import { testData } from '../../../src/checks/data/on-demand.ts';
import { runUnitTest, worldOf } from '../../../src/checks/unit/run.ts';
import { runReplay } from '../../../src/load/replay/run.ts';
import { unloadFiles } from '../../../src/load/unload.ts';
import { createPreview } from '../../../src/project/preview/index.ts';
import { declaring } from '../../project/declared.ts';
import { project } from '../../support/project.ts';
import { onSnowflake } from './project.ts';

const CASELESS = "alter schema public set DEFAULT_DDL_COLLATION = 'en-ci'";

describe('under an inherited collation', () => {
  it("keeps keys apart that differ in case, also in a later column and after the table's rebuild", async () => {
    const p = await project(onSnowflake());
    await p.sql(CASELESS);
    p.feed({ mode: 'merge', key: ['id'] });
    await p.load('id,n\naB1,1\n');
    await p.load('id,n,note\nAb1,1.5,x\n');
    await p.load('id,n,note,tag\nAB1,2,y,z\n');
    expect(await p.rows('select id, n from t order by n')).toEqual([
      ['aB1', 1],
      ['Ab1', 1.5],
      ['AB1', 2],
    ]);
    const { columns } = await p.session.warehouse.describe({ schema: 'PUBLIC', name: 'T' });
    expect(columns.filter(({ collation }) => collation)).toEqual([]);
  });

  it("merges a person's table under the collation of its key, and sees a change of case elsewhere", async () => {
    const p = await project(onSnowflake());
    await p.sql(`${CASELESS}; create table t (id varchar, note varchar)`);
    p.feed({ mode: 'merge', key: ['id'] });
    await p.load('id,note\naB1,x\nAb1,y\nc,z\n', { yes: true });
    expect(await p.load('id,note\nAB1,w\nab1,Y\nc,z\n', { yes: true })).toMatchObject({ rowsUpdated: 1 });
    expect(await p.rows('select id, note from t order by 1')).toEqual([
      ['Ab1', 'Y'],
      ['c', 'z'],
    ]);
  });

  it.each(['merge', 'history'])('keeps keys apart under %s in a table that an earlier release made', async (mode) => {
    const p = await project(onSnowflake());
    await p.sql(CASELESS);
    const { warehouse } = p.session;
    const { createTable } = warehouse;
    warehouse.createTable = (table, columns) =>
      createTable(table, table.schema === 'PUBLIC' ? columns.map((one) => ({ ...one, collation: 'en-ci' })) : columns);
    p.feed({ mode, key: ['id'] });
    const rows = async () =>
      (await p.rows(`select id || note from t ${mode === 'history' ? 'where _valid_to is null' : ''}`)).flat().sort();
    await p.load('id,note\naB1,x\n');
    await p.load('id,note\nAb1,y\naB1,x\n');
    const { id } = await p.load('id,note\nAb1,Y\nAB1,z\n');
    expect(await rows()).toEqual(['AB1z', 'Ab1Y', 'aB1x']);
    await unloadFiles(p.session, [id], {});
    expect(await rows()).toEqual(['Ab1y', 'aB1x']);
  });

  it('lets apply turn collated text into numbers', async () => {
    const p = await declaring(onSnowflake());
    await p.sql(CASELESS);
    await p.apply('code varchar');
    await p.sql("insert into people values ('7')");
    expect(await p.accept(await p.apply('code integer'))).toMatchObject({ status: 'applied' });
    expect(await p.rows('select code from people')).toEqual([[7]]);
  });

  it("reads, tests and rebuilds a person's table, which keeps its collation", async () => {
    const p = await project(onSnowflake());
    await p.sql(`${CASELESS}; create table t (n int, code varchar)`);
    p.feed({ columns: { code: { tests: [{ pattern: '[a-z]+' }] } } });
    await p.load('n,code\n1,a\n');
    await expect(p.sql("select regexp_like(CODE, 'a') from t")).rejects.toThrow('collation');
    await expect(p.sql("select trim(CODE, '0') from t")).rejects.toThrow('collation');
    await p.load('n,code\n1.5,b\n', { yes: true });
    await p.load('n,code\n2,C\n', { status: 'held' });
    expect(await testData(p.session)).toMatchObject([{ status: 'passed' }]);
    await p.sql("alter table t add column later varchar; update t set later = 'x'");
    expect(await p.rows("select n from t where code = 'B' and later = 'X'")).toEqual([[1.5]]);
  });
});

it('replays a transient table that has a virtual column', async () => {
  const p = await project(onSnowflake());
  await p.load('id,v\n1,a\n2,b\n');
  const { columns } = await p.session.warehouse.describe({ schema: 'PUBLIC', name: 'T' });
  const names = columns.map(({ name }) => name);
  const stored = columns.map(({ name, type }) => `${name} ${p.session.warehouse.dialect.type(type)}`);
  await p.sql(`create transient table u (${stored}, twice int as (id * 2));
    insert into u (${names}) select * from t where id = 1; update u set v = 'edited'; alter table u swap with t`);
  expect(await runReplay(p.session, { feed: 't', cause: 'replay' })).toMatchObject({ status: 'replayed' });
  expect(await p.rows('select v, twice from t order by id')).toEqual([
    ['a', 2],
    ['b', 4],
  ]);
});

it('passes a unit test on a float that Snowflake sends with ten digits', async () => {
  const p = await project(onSnowflake());
  await p.sql('create table t (x float); create view v as select x / 3 as third from t');
  expect(await p.rows('select 1::float / 3')).toEqual([[0.3333333333]]);
  const unit = (third) => ({
    name: `t${third}`,
    model: 'v',
    given: [{ input: 't', rows: [{ x: 1 }] }],
    expect: { rows: [{ third }] },
  });
  p.write('tests/u.yml', JSON.stringify({ unit_tests: [unit(1 / 3), unit(0.3333333333)] }));
  p.config({});
  const world = await worldOf(p.session);
  const results = [];
  for (const test of p.session.config.unitTests) results.push((await runUnitTest(world, test)).status);
  expect(results).toEqual(['passed', 'failed']);
});

describe('a preview', () => {
  it('samples a table that has a virtual column', async () => {
    const p = await project(onSnowflake());
    await p.sql(`create table people (id int, boss int, twice int as (id * 2));
      insert into people (id, boss) values (1, null), (2, 1), (3, null)`);
    const tests = [{ relationships: { to: 'people', field: 'id' } }];
    p.config({ watch: [{ table: 'people', columns: { boss: { tests } } }] });
    await createPreview(p.session, 'cut', { samples: [['people', 'id = 2']] });
    expect(await p.rows('select twice from cut.people order by 1')).toEqual([[2], [4]]);
  });

  it('has the views that call a function of their own schema', async () => {
    const p = await project(onSnowflake());
    await p.load('n\n4\n');
    await p.sql(`create function taxed(n int) returns int as $$ n * 2 $$;
      create view v as select abs(taxed(n)) as gross from t`);
    const { objects } = await createPreview(p.session, 'trial', {});
    expect(objects.map(({ name, reason }) => name ?? reason)).toEqual(['TRIAL.T', 'TRIAL.V']);
    expect(await p.rows('select gross from trial.v')).toEqual([[8]]);
  });
});
