import { describe, expect, test } from 'vitest';
import { journalOf } from '../../src/ledger/journal.ts';
import { SqlError, Transient } from '../../src/model/errors.ts';
import { checkDdl } from '../../src/propagate/decisions.ts';
import { planDownstream, propagate, shield } from '../../src/propagate/index.ts';
import { privacy, sensitivity } from '../../src/schema/sensitive.ts';
import { approveDownstream, rollBack } from '../support/decisions.ts';
import { openShop } from './shop.ts';

const PLAIN = 'create view v as select id, shop from sales where amount > 0';
const DECIMAL = { kind: 'decimal', digits: 18, scale: 4 };

/** Makes the warehouse fail on statements that match, `times` times. */
function failOn({ warehouse }, pattern, error, times = Number.POSITIVE_INFINITY) {
  const { run } = warehouse;
  warehouse.run = (sql) => (pattern.test(sql) && times-- > 0 ? Promise.reject(error) : run(sql));
}

describe('a new column', () => {
  test('goes through every schema and depth, in dependency order, and passes all three checks', async () => {
    const shop = await openShop(`create schema silver; create schema gold;
      create dynamic table silver.clean target_lag = '1 minute' warehouse = wh comment = 'tidy' as
        with base as (select id, shop, amount from public.sales) select id, upper(shop) as code, amount from base;
      create view silver.ids as select * from clean;
      create view gold.a (key comment 'the key', code) as select c.id, i.code from silver.clean c join silver.ids i using (id);
      create view gold.totals as select code, sum(amount) total from silver.clean group by code;
      create view gold.best as select * from totals;
      create view unrelated as select shop as sales from shops`);
    const { objects, hazards, of } = await shop.change();
    expect(objects.map(({ name, action }) => `${name} ${action}`)).toEqual([
      'SILVER.CLEAN rewritten',
      'GOLD.TOTALS unchanged',
      'SILVER.IDS rewritten',
      'GOLD.BEST unchanged',
      'GOLD.A rewritten',
    ]);
    expect(of['GOLD.A'].checks).toEqual(['tree', 'compiles', 'rows']);
    expect(of['GOLD.A'].after).toContain("view gold.a (key comment 'the key', code, region)");
    expect(of['GOLD.TOTALS'].reason).toBe('REGION would change its grain (GROUP BY).');
    expect(hazards).toEqual(['The dynamic table SILVER.CLEAN will refresh in full, because it is replaced.']);
    expect(await shop.sql('select region from gold.a where key = 2')).toEqual([['r2']]);
  });

  test('is not held up by a view that was broken already', async () => {
    const shop = await openShop('create view v as select s.* from sales s, archive; drop table archive');
    const { holds, of } = await shop.change();
    expect([holds, of.V.action, of.V.reason]).toEqual([
      [],
      'needs_review',
      'It does not compile, with or without this change.',
    ]);
  });

  test('changes nothing while it is only planned', async () => {
    const shop = await openShop('create view v as select distinct * from sales');
    const before = await shop.warehouse.catalog().around();
    expect((await shop.plan({ add: ['REGION'] })).objects[0].action).toBe('rewritten');
    expect(await shop.warehouse.catalog().around()).toEqual(before);
    expect(await shop.sql('select count(*) from driftline.journal')).toEqual([['0']]);
  });

  test('never shows in, or changes, a shielded view, even between the ALTER and the rewrites', async () => {
    const shop = await openShop(`create view v as select * from sales;
      create view n as select id, manager from sales natural join shops`);
    const before = await shop.rows('select * from n');
    const { of } = await shop.change({ add: ['REGION', 'CARD_NUMBER'] }, async () => {
      expect(await shop.columns('v')).toEqual(['ID', 'SHOP', 'AMOUNT', 'SOLD']);
      expect(await shop.rows('select * from n')).toEqual(before);
    });
    expect(await shop.columns('v')).toEqual(['ID', 'SHOP', 'AMOUNT', 'SOLD', 'REGION']);
    expect(of.V.reason).toContain('CARD_NUMBER is sensitive');
  });

  test('takes the place of the NULL that stood in for it, once the other branch has it too', async () => {
    const shop = await openShop(`create view v as select id from archive union all select id from sales;
      create view above as select * from v; create view totals as select region, count(*) n from (select null region, id from sales union all select 'x', id from archive) group by 1`);
    const edit = await shop.edit({ add: ['REGION'] });
    const archive = { ...edit, table: { schema: 'PUBLIC', name: 'ARCHIVE' } };
    const plan = await planDownstream(shop.context, archive, 'first');
    await shop.sql("alter table archive add column region varchar; update archive set region = 'old'");
    await propagate(shop.context, 'first', archive, plan);
    const { id, of } = await shop.change();
    expect(await shop.rows('select id, region from above where id in (0, 2)')).toEqual(['["0","old"]', '["2","r2"]']);
    expect(of.TOTALS.action).toBe('unchanged');
    await rollBack(shop.context, id);
    expect(await shop.rows('select id, region from above where id in (0, 2)')).toEqual(['["0","old"]', '["2",null]']);
  });
});

test.each([
  [
    'SSN CUSTOMER_SSN SSN_LAST4 PASSWORD USER_PASSWORD_HASH CARD_NUMBER CREDIT_CARD CARDNUMBER CC_NUM CVV API_KEY SOCIAL_SECURITY_NUMBER IBAN',
    true,
  ],
  ['EMAIL E_MAIL WORK_EMAIL EMAIL_ADDRESS EMAIL2 PHONE MOBILE_PHONE PHONE_NUMBER TELEPHONE MOBILE BIRTHDAY', true],
  ['SALARY BASE_SALARY SALARY_EUR HOME_ADDRESS STREET_ADDRESS ADDRESS ADDRESS_LINE_1', true],
  ['BILLINGEMAIL CUSTOMER_MOBILE CONTACT_NUMBER HOURLY_WAGE EMPLOYEE_ADDRESS', true],
  ['EMAILS_SENT EMAIL_OPT_IN VOICEMAIL PHONE_MODEL HEADPHONE IS_MOBILE AUTOMOBILE_NO HOTEL_NO ADDRESS_TYPE', false],
  ['REGION CLASSNAME SHIPPING COMPANY PASS_RATE SECRETARY CARD_NOTE DISCOUNT SPAN ADOBE_ID ACC_NO', false],
])('by default, whether %s are sensitive is %s', (names, expected) => {
  const isSensitive = sensitivity({ propagation: {} });
  expect(names.split(' ').filter((name) => isSensitive(name) !== expected)).toEqual([]);
});

test("a contact's values stay private whatever propagation.exclude is set to", () => {
  const isPrivate = privacy({ propagation: { exclude: ['HUE'] } }, { columns: {} }, []);
  expect(['EMAIL', 'SSN', 'HUE', 'SHOP'].filter(isPrivate)).toEqual(['EMAIL', 'SSN', 'HUE']);
});

describe('a missing column', () => {
  test.each([
    ['select id from base where twice > 0', 'V filters on AMOUNT'],
    ['select b.id from base b join archive a on a.amount = b.twice', 'V joins on AMOUNT'],
    ['select twice, count(*) n from base group by 1', 'V groups on AMOUNT'],
    ['select twice, count(*) n from base group by all', 'V groups on AMOUNT'],
    ['select id from archive where amount in (select twice from base)', 'V filters on AMOUNT'],
    ['select id, sum(twice) total from base group by all', undefined],
    ['select b.twice from base b join archive a on a.id = b.id where a.amount > 0', undefined],
  ])('traced through a view to `%s` gives the hold %s', async (query, hold) => {
    const shop = await openShop(
      `create view base as select id, amount * 2 as twice from sales; create view v as ${query}`,
    );
    const { holds } = await shop.plan({ missing: ['AMOUNT'] });
    expect(holds).toEqual(hold ? [`${hold}, which would be NULL in the new rows.`] : []);
    expect((await shop.plan({ missing: ['AMOUNT'], approval: { changeId: 'c' } })).holds).toEqual([]);
  });
});

describe('a retyped column', () => {
  test('refreshes the objects that show it, and no others', async () => {
    const shop = await openShop(`${PLAIN}; create view w as select amount from sales;
      create dynamic table d (total) target_lag = downstream warehouse = wh as select max(amount) from w`);
    const { of, holds } = await shop.change({ retype: { AMOUNT: DECIMAL } });
    expect([holds, of.V.action, of.W.action]).toEqual([[], 'unchanged', 'rewritten']);
    await shop.sql('insert into sales (amount) values (99.1234)');
    expect(await shop.sql('select * from d')).toEqual([['99.1234']]);
  });

  test('holds when it becomes text under SQL that computes with it, but not under SQL that passes it on', async () => {
    const shop = await openShop(`${PLAIN}; create view w as select amount, count(amount) n from sales group by amount`);
    const { holds } = await shop.plan({ retype: { AMOUNT: { kind: 'text' } } });
    expect(holds).toEqual([expect.stringMatching(/^V would break .* AMOUNT, which becomes text.*--skip V/)]);
  });

  test('holds when the wider type would change text that a view makes of it', async () => {
    const shop = await openShop("create view v as select 'n' || id as label from sales");
    expect((await shop.plan({ retype: { ID: DECIMAL } })).holds[0]).toContain('it makes text of ID');
  });

  test('holds for such text in a view that drops duplicates too', async () => {
    const shop = await openShop(`create view v as select md5(id || shop) as k from sales
      qualify row_number() over (partition by id order by sold) = 1`);
    expect((await shop.plan({ retype: { ID: DECIMAL } })).holds[0]).toContain('it makes text of ID');
  });
});

describe("a person's DDL", () => {
  const approve = (ddl, force = false) => ({ add: ['REGION'], approval: { changeId: 'c', ddl: { V: ddl }, force } });
  const looser = 'create view v as select id, shop, region from sales where amount > -5';

  test('is applied if it proves', async () => {
    const shop = await openShop(PLAIN);
    const { of } = await shop.change(
      approve('create view v as select s.id, shop, s.region from sales s where (amount > 0)'),
    );
    expect([of.V.engine, await shop.columns('v')]).toEqual(['person', ['ID', 'SHOP', 'REGION']]);
  });

  test('that changes existing columns is refused with how, taken with force, and rolled back', async () => {
    const shop = await openShop(`${PLAIN}; create view above as select * from v`);
    const before = await shop.rows('select * from above');
    expect((await shop.change(approve(looser))).holds).toEqual([
      'The DDL for V was refused: WHERE `amount > 0` becomes WHERE `amount > -5`; the existing columns differ in 1 of the rows compared. If that is what you mean, add --force.',
    ]);
    const { id } = await shop.change(approve(looser, true));
    expect(await shop.sql('select region from above where id = 4')).toEqual([['r4']]);
    await rollBack(shop.context, id);
    expect(await shop.rows('select * from above')).toEqual(before);
  });

  test.each([
    [`${looser}; drop table shops`, 'more than one statement'],
    [looser.replace('view v', 'view other'), 'it creates OTHER, not V'],
    [looser.replace('shop,', 'nothing,'), 'it does not compile'],
    ['create view v as select id, region from sales', 'ABOVE would break'],
  ])('`%s` is refused even with force', async (ddl, reason) => {
    const shop = await openShop(`${PLAIN}; create view above as select shop from v`);
    expect((await shop.change(approve(ddl, true))).holds.join()).toContain(reason);
  });

  test('can be checked and previewed without a change, and applied to an object that was skipped', async () => {
    const shop = await openShop(`${PLAIN}; create view above as select * from v`);
    const { id } = await shop.change({ add: ['REGION'], approval: { changeId: 'c', skip: ['V'] } });
    const ddl = PLAIN.replace('shop', 'shop, region');
    const trial = await checkDdl(shop.context, id, 'V', ddl);
    expect([trial.faults, trial.preview.rows.length, await shop.columns('v')]).toEqual([[], 4, ['ID', 'SHOP']]);
    await approveDownstream(shop.context, { changeId: id, ddl: { V: ddl } });
    expect(await shop.columns('above')).toEqual(['ID', 'SHOP', 'REGION']);
  });

  test('that brings a second column later has the star above it created again', async () => {
    const shop = await openShop(`${PLAIN}; create view above as select * from v`);
    const { id } = await shop.change({ ...approve(PLAIN.replace('shop', 'shop, a')), add: ['A', 'B'] });
    await approveDownstream(shop.context, { changeId: id, ddl: { V: PLAIN.replace('shop', 'shop, a, b') } });
    expect(await shop.columns('above')).toEqual(['ID', 'SHOP', 'A', 'B']);
  });

  test('for an object that is not downstream is refused', async () => {
    const shop = await openShop(PLAIN);
    const { holds } = await shop.plan({ add: ['REGION'], approval: { changeId: 'c', skip: ['TYPO'] } });
    expect(holds[0]).toContain('TYPO is not downstream of SALES');
  });
});

describe('applying', () => {
  const CHAIN = `create view a as select id from sales; create view b as select id from a;
    create view c as select * from b; create view other as select id from sales`;

  test('is finished by running it again, with no step done twice', async () => {
    const shop = await openShop(CHAIN);
    const edit = await shop.edit({ add: ['REGION'] });
    const plan = await planDownstream(shop.context, edit, 'c');
    await shop.alter(edit);
    failOn(shop, /view b/, new Transient('gone'), 1);
    await expect(propagate(shop.context, 'c', edit, plan)).rejects.toThrow('gone');
    await propagate(shop.context, 'c', edit, plan);
    const steps = (await journalOf(shop.warehouse, 'c')).filter(({ step }) => step === 'rewrite');
    expect(steps.map(({ object }) => object)).toEqual(['A', 'OTHER', 'B', 'C']);
    expect(await shop.columns('c')).toEqual(['ID', 'REGION']);
  });

  test('goes on around an object that the warehouse refuses, and logs the refusal', async () => {
    const shop = await openShop(CHAIN);
    failOn(shop, /replace view b/, new SqlError('Insufficient privileges'));
    const { id, of } = await shop.change();
    expect([of.A, of.B, of.C, of.OTHER].map(({ action }) => action)).toEqual([
      'rewritten',
      'needs_review',
      'unchanged',
      'rewritten',
    ]);
    expect(await shop.columns('c')).toEqual(['ID']);
    expect(await journalOf(shop.warehouse, id)).toContainEqual(
      expect.objectContaining({ object: 'B', engine: 'rules', outcome: 'failed', error: 'Insufficient privileges' }),
    );
  });

  test('does not overwrite an edit made after planning', async () => {
    const shop = await openShop(PLAIN);
    const { of } = await shop.change(undefined, () => shop.sql('create or replace view v as select sold from sales'));
    expect([of.V.action, await shop.columns('v')]).toEqual(['needs_review', ['SOLD']]);
  });

  test('undoes the shields if one is refused', async () => {
    const shop = await openShop(
      'create view a as select distinct * from sales; create view b as select distinct * from sales',
    );
    const edit = await shop.edit({ add: ['REGION'] });
    const plan = await planDownstream(shop.context, edit, 'c');
    failOn(shop, /view b/, new SqlError('no'));
    await expect(shield(shop.context, 'c', edit, plan)).rejects.toThrow('B could not be protected');
    expect((await shop.warehouse.catalog().around())[0].text).toContain('distinct *');
  });
});

describe('a rollback', () => {
  test('gives back the old text where that is right, spells out a star, and keeps the table', async () => {
    const shop = await openShop(
      `${PLAIN}; create view star as select * from sales; create view above as select * from v`,
    );
    const { id } = await shop.change();
    expect((await rollBack(shop.context, id)).status).toBe('rolled_back');
    expect((await shop.warehouse.catalog().around()).map(({ text }) => text.replace(' or replace', ''))).toEqual([
      'create view above as select * from v',
      'create view star as select id, shop, amount, sold from sales',
      PLAIN,
    ]);
    expect(await shop.columns('above')).toEqual(['ID', 'SHOP']);
    expect(await shop.sql('select count(region) from sales')).toEqual([['6']]);
    await expect(rollBack(shop.context, id)).rejects.toThrow('is rolled back');
  });

  test('keeps a column that a later change brought', async () => {
    const shop = await openShop(`${PLAIN}; create view star as select * from sales`);
    const { id } = await shop.change();
    await shop.change({ add: ['CHANNEL'] });
    await rollBack(shop.context, id);
    expect(await shop.columns('v')).toEqual(['ID', 'SHOP', 'CHANNEL']);
    expect(await shop.columns('star')).toEqual(['ID', 'SHOP', 'AMOUNT', 'SOLD', 'CHANNEL']);
  });

  test('is refused while a newer view needs the column from a rewritten one', async () => {
    const shop = await openShop(PLAIN);
    const { id } = await shop.change();
    await shop.sql(
      'create view direct as select region from sales; create view newer as select id from v where region is null',
    );
    await expect(rollBack(shop.context, id)).rejects.toThrow(
      /not rolled back.\nNEWER: [^\n]*\nIf the rollback is forced, NEWER will break[^\n]*\nFix or drop/,
    );
    await shop.sql('drop view newer');
    await rollBack(shop.context, id);
    expect(await shop.columns('direct')).toEqual(['REGION']);
  });

  test('that was interrupted is finished by the next', async () => {
    const shop = await openShop(`${PLAIN}; create view above as select id from v`);
    const { id } = await shop.change();
    failOn(shop, /view above/, new Transient('gone'), 1);
    await expect(rollBack(shop.context, id)).rejects.toThrow('gone');
    await rollBack(shop.context, id);
    expect(await shop.columns('above')).toEqual(['ID']);
  });
});

test.each([
  'select shop, sum(amount) t from (select * from sales union all select * from archive) group by 1',
  'with u as (select * from archive union all select * from sales) select distinct shop from u',
  'select * from shops where exists (select * from sales union all select * from archive)',
  'with recursive r as (select * from sales union all select id + 1, shop, amount, sold from r where id < 3) select count(*) n from r',
])('a UNION ALL of stars that the column does not leave keeps its branches level: %s', async (query) => {
  const shop = await openShop(`create view v as ${query}`);
  const before = await shop.rows('select * from v');
  expect((await shop.change()).of.V.action).toBe('rewritten');
  expect(await shop.rows('select * from v')).toEqual(before);
});
