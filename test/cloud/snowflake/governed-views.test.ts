import { describe, expect, it } from 'vitest';
import { checkLineage } from '../../../src/hosts/aws/doctor/governance.ts';
import { rollBack } from '../../support/decisions.ts';
import { shopOnSnowflake } from './project.ts';

const DYNAMIC = "create dynamic table d target_lag = '1 minute' warehouse = WH";
const REPLACES = /^create or replace/i;

describe('a view that the role cannot see', () => {
  const THEIRS = 'create view theirs as select * from sales; grant ownership on view theirs to role outsider';

  it('holds the change until a person skips it', async () => {
    const shop = await shopOnSnowflake(THEIRS);
    const { holds, objects } = await shop.change();
    expect(holds).toEqual([expect.stringContaining('--skip HIDDEN_READERS_OF_SALES')]);
    expect(objects).toMatchObject([{ action: 'needs_review', reason: expect.stringContaining('RESOLVE ALL') }]);
    const approval = { changeId: 'c_1', skip: ['HIDDEN_READERS_OF_SALES'] };
    expect((await shop.change({ add: ['REGION'], approval })).holds).toEqual([]);
  });

  it('is named once the role has RESOLVE ALL', async () => {
    const shop = await shopOnSnowflake(`${THEIRS}; grant resolve all on account to role driftline`);
    expect((await shop.change()).holds).toEqual([expect.stringMatching(/^THEIRS would break/)]);
  });
});

it('passes over lineage that leaves Snowflake', async () => {
  const shop = await shopOnSnowflake("create view v as select id from sales; call emulated_export('V')");
  expect(await shop.change()).toMatchObject({ holds: [], objects: [{ name: 'V', action: 'rewritten' }] });
  expect(await shop.sent(/"null"/)).toEqual([]);
});

describe('a dynamic table', () => {
  it.each([
    [`${DYNAMIC} immutable where (id < 3) as select id from sales`, 'frozen rows'],
    [`${DYNAMIC} initialize = on_schedule as select id from sales`, 'would be empty'],
    [`${DYNAMIC} as select id from sales; alter dynamic table d suspend`, 'suspended'],
    [`${DYNAMIC} as select * from sales; alter dynamic table d suspend`, 'suspended'],
  ])('is left for review after: %s', async (script, reason) => {
    const shop = await shopOnSnowflake(script);
    expect((await shop.change()).of.D).toMatchObject({
      action: 'needs_review',
      reason: expect.stringContaining(reason),
    });
    expect(await shop.sent(REPLACES)).toEqual([]);
  });

  it.each(['as select * from sales', 'immutable where (id < 3) as select * from sales where id > 0'])(
    'is refreshed before its readers are rewritten, and not replaced, when it is: %s',
    async (query) => {
      const shop = await shopOnSnowflake(`${DYNAMIC} ${query}; create view v as select id from d`);
      expect(await shop.change()).toMatchObject({ holds: [], hazards: [] });
      expect(await shop.sent(/^(create or replace|alter dynamic)/i)).toEqual([
        `ALTER DYNAMIC TABLE "${shop.database}"."PUBLIC"."D" REFRESH`,
        expect.stringMatching(/^create or replace view/),
      ]);
      expect(await shop.columns('v')).toEqual(['ID', 'REGION']);
    },
  );

  it('is still replaced to keep a sensitive column out of its star, and to roll a column back', async () => {
    const shop = await shopOnSnowflake(`${DYNAMIC} as select * from sales`);
    await rollBack(shop.context, (await shop.change()).id);
    expect(await shop.columns('d')).not.toContain('REGION');
    const other = await shopOnSnowflake(`${DYNAMIC} as select * from sales`);
    await other.change({ add: ['SSN'] });
    expect(await other.columns('d')).not.toContain('SSN');
  });
});

describe('a replaced view', () => {
  it('keeps its change tracking, and goes back to a database role', async () => {
    const shop = await shopOnSnowflake(`create view v change_tracking = true comment = 'c' as select id from sales;
      grant ownership on view v to database role marts`);
    await shop.change();
    expect(await shop.columns('v')).toEqual(['ID', 'REGION']);
    expect(await shop.warehouse.query(`SHOW VIEWS IN DATABASE ${shop.database}`)).toMatchObject([
      { CHANGE_TRACKING: 'ON', OWNER: 'MARTS', OWNER_ROLE_TYPE: 'DATABASE_ROLE' },
    ]);
  });

  it("is, in a managed access schema, only ever the role's own", async () => {
    const shop = await shopOnSnowflake(`create view own as select id from sales; create view v as select id from sales;
      grant ownership on view v to role analyst; alter schema public enable managed access`);
    expect((await shop.change()).of).toMatchObject({
      OWN: { action: 'rewritten' },
      V: { action: 'needs_review', reason: expect.stringContaining('managed access') },
    });
    expect(await shop.columns('v')).toEqual(['ID']);
  });
});

it("gives a statement that works for SYSADMIN's view, where granting that role would make a cycle", async () => {
  const shop = await shopOnSnowflake(
    'create view v as select id from sales; grant ownership on view v to role sysadmin',
  );
  await expect(shop.sql('GRANT ROLE SYSADMIN TO ROLE DRIFTLINE')).rejects.toThrow('Cyclic');
  const { objects } = await shop.plan({ add: ['REGION'] });
  await shop.sql(/run: (.*)\.$/.exec(objects[0].reason)[1]);
  expect((await shop.change()).of.V.action).toBe('rewritten');
});

it.each([
  ['', /can see every view/],
  ["ALTER ACCOUNT SET EMULATED_EDITION = 'STANDARD'", /would break unannounced/],
  ['create view v as select 1 a from sales; grant ownership on view v to role outsider', /hold each change to SALES/],
])("doctor's word on lineage after %j is %s", async (script, words) => {
  const { warehouse, context } = await shopOnSnowflake(script, { feeds: { sales: {} } });
  expect(await checkLineage(warehouse, context.config).catch(({ message }) => message)).toMatch(words);
});
