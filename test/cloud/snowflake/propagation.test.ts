import { describe, expect, it } from 'vitest';
import { checkLlm } from '../../../src/hosts/aws/doctor/llm.ts';
import { runScan } from '../../../src/hosts/local/scan.ts';
import { journalOf } from '../../../src/ledger/journal.ts';
import { lineageOf } from '../../../src/sql/lineage.ts';
import { SALES } from '../../propagate/shop.ts';
import { rollBack } from '../../support/decisions.ts';
import { shopOnSnowflake } from './project.ts';

const PLAIN = 'create view v as select id, shop from sales where amount > 0';

it('leaves a column out of views that are shared or public, and keeps EXECUTE AS USER', async () => {
  const shop =
    await shopOnSnowflake(`${PLAIN}; create view shared as select id from sales; create view wide as select id from sales;
    grant select on view v to role analyst; grant select on view shared to share s; grant select on view wide to role public;
    create dynamic table d target_lag = '1 day' warehouse = w execute as user loader as select id from sales`);
  const { of } = await shop.change();
  expect([of.V, of.SHARED, of.WIDE, of.D].map(({ reason }) => reason.split(',')[0])).toEqual([
    'Gains REGION.',
    'It is in a share',
    'It is granted to PUBLIC',
    'Gains REGION.',
  ]);
  expect(of.D.after).toContain('execute as user loader');
  expect(await shop.columns('wide')).toEqual(['ID']);
});

describe('lineage', () => {
  const chain = Array.from(
    { length: 7 },
    (_, i) => `create view v${i + 1} as select id from ${i ? `v${i}` : 'sales'}`,
  ).join(';');

  it.each([
    ['asks GET_LINEAGE again past its five levels', '', 2],
    [
      'is found from the definitions where there is no GET_LINEAGE',
      "ALTER ACCOUNT SET EMULATED_EDITION = 'STANDARD';",
      1,
    ],
  ])('%s', async (_, edition, calls) => {
    const shop = await shopOnSnowflake(edition + chain);
    const { objects } = await lineageOf(shop.warehouse, SALES);
    expect(objects.map(({ name, depth }) => `${name} ${depth}`)).toEqual(
      [1, 2, 3, 4, 5, 6, 7].map((n) => `V${n} ${n}`),
    );
    expect(await shop.sent(/GET_LINEAGE/)).toHaveLength(calls);
  });

  it('reaches into another database', async () => {
    const [home, other] = [await shopOnSnowflake(''), await shopOnSnowflake('')];
    await other.sql(`create view far as select id from ${home.database}.public.sales`);
    expect((await home.change()).objects).toMatchObject([
      { name: `${other.database}.PUBLIC.FAR`, action: 'rewritten' },
    ]);
    expect(await other.columns('far')).toEqual(['ID', 'REGION']);
  });
});

describe("a rewrite of GET_DDL's text", () => {
  it('extends its column list, and keeps the grants, owner, comments, policy and SECURE', async () => {
    const shop = await shopOnSnowflake(`create schema gold;
      create secure view gold.v (key COMMENT 'the key', place WITH MASKING POLICY M) COMMENT='for finance' as select id, shop from public.sales;
      grant ownership on view gold.v to role analyst`);
    const [{ after }] = (await shop.plan({ add: ['REGION'] })).objects;
    const { objects } = await shop.change({ add: ['REGION'], approval: { changeId: 'c', ddl: { 'GOLD.V': after } } });
    expect(objects[0].checks).toEqual(['tree', 'compiles', 'rows']);
    expect(await shop.sent(/^(create or replace|GRANT)/)).toEqual([
      `create or replace secure view ${shop.database}.GOLD.V(\n\tKEY COMMENT 'the key',\n\tPLACE WITH MASKING POLICY M,\n\tREGION\n) COPY GRANTS COMMENT='for finance'\n as select id, shop, region from public.sales;`,
      `GRANT OWNERSHIP ON VIEW "${shop.database}"."GOLD"."V" TO ROLE "ANALYST" COPY CURRENT GRANTS`,
    ]);
    expect(await shop.sql('select region from gold.v where key = 2')).toEqual([['r2']]);
  });

  it("keeps a dynamic table's settings and star, and names the refreshes and the stale stream", async () => {
    const shop =
      await shopOnSnowflake(`create dynamic table d target_lag = '1 minute' warehouse = WH as select *, 1 one from sales;
      create dynamic table totals target_lag = 'DOWNSTREAM' warehouse = WH as select count(*) n from d;
      create view v as select id from d; create stream s on view v`);
    const { of, hazards } = await shop.change();
    expect(of.D.after).toMatch(
      `target_lag = '1 minute' refresh_mode = AUTO initialize = ON_CREATE warehouse = WH\n as select`,
    );
    expect(hazards).toEqual([
      'The dynamic table D will refresh in full, because it is replaced.',
      'The dynamic table TOTALS will refresh in full, because D changes under it.',
      'A stream on V will go stale, and must be created again.',
    ]);
  });

  it('is rolled back through the proof', async () => {
    const shop = await shopOnSnowflake(
      `${PLAIN}; create view star as select * from sales; create view above as select * from v`,
    );
    const { id } = await shop.change();
    expect(await shop.columns('above')).toEqual(['ID', 'SHOP', 'REGION']);
    await rollBack(shop.context, id);
    expect([await shop.columns('above'), await shop.columns('star')]).toEqual([
      ['ID', 'SHOP'],
      ['ID', 'SHOP', 'AMOUNT', 'SOLD'],
    ]);
  });

  it('is not tried on an object that the role cannot replace whole, which holds the load only if it is harmed', async () => {
    const shop = await shopOnSnowflake(`create view masked (id WITH MASKING POLICY HIDDEN) as select id from sales;
      create view theirs as select * from sales; grant ownership on view theirs to role stranger`);
    const { of, holds } = await shop.change();
    expect([of.MASKED.reason, of.THEIRS.reason]).toEqual([
      expect.stringContaining('APPLY'),
      expect.stringContaining('STRANGER'),
    ]);
    expect(holds).toEqual([expect.stringMatching(/^THEIRS would break/)]);
  });
});

describe('Cortex', () => {
  const llm = { propagation: { engine: 'llm' } };

  it('is the default, sees no value, and has its tokens recorded', async () => {
    const shop = await shopOnSnowflake(
      `${PLAIN}; call emulated_cortex('${PLAIN.replace('shop', 'shop, region')}')`,
      llm,
    );
    const { id, of } = await shop.change();
    expect(of.V).toMatchObject({ action: 'rewritten', engine: 'llm' });
    expect((await journalOf(shop.warehouse, id))[0]).toMatchObject({ step: 'draft', outcome: 'proven', tokens: 120 });
    expect(await shop.sent(/AI_COMPLETE/)).toEqual([expect.not.stringMatching(/north|2031/)]);
  });

  it("sets the session's statement timeout back", async () => {
    const { context, warehouse } = await shopOnSnowflake('');
    const timeout = () => warehouse.query("SHOW PARAMETERS LIKE 'STATEMENT_TIMEOUT_IN_SECONDS' IN SESSION");
    const before = await timeout();
    await checkLlm(context);
    expect([Number(before[0].VALUE) > 60, await timeout()]).toEqual([true, before]);
  });

  it('is tried by doctor, which names the mend for a model that the region lacks', async () => {
    const { context } = await shopOnSnowflake('');
    expect(await checkLlm(context)).toBe('Cortex answered, with the model claude-sonnet-5.');
    const config = { ...context.config, llm: { provider: 'cortex', model: 'retired-model' } };
    await expect(checkLlm({ ...context, config })).rejects.toMatchObject({
      status: 'warning',
      message: expect.stringContaining('CROSS_REGION'),
    });
  });

  it.each([
    ['NULL', undefined, 'returned NULL'],
    ['CUT', undefined, 'was cut off'],
    ['OK', 'retired-model', 'CORTEX_ENABLED_CROSS_REGION'],
  ])('leaves the object for review on the reply %s from the model %s', async (reply, model, reason) => {
    const shop = await shopOnSnowflake(`${PLAIN}; call emulated_cortex('${reply}')`, {
      ...llm,
      llm: { provider: 'cortex', model },
    });
    expect((await shop.change()).of.V).toMatchObject({
      action: 'needs_review',
      reason: expect.stringContaining(reason),
    });
  });
});

it('a scan sends only SHOW until it finds something, and then carries it and alerts', async () => {
  const shop = await shopOnSnowflake(
    `create view v as select * from sales; create table fed (a int, _load_id varchar)`,
    { watch: ['S*'] },
  );
  await runScan(shop.context);
  expect(await runScan(shop.context)).toMatchObject({ watched: 3, baselined: 0, changes: [] });
  expect(await shop.sent(/^(?!SHOW |ALTER SESSION)/)).toEqual([]);
  await shop.sql('alter table sales add column region varchar');
  expect((await runScan(shop.context)).changes).toMatchObject([
    { status: 'applied', objects: [{ action: 'rewritten' }] },
  ]);
  expect(shop.alerts).toMatchObject([{ event: 'drift', table: 'SALES' }]);
});
