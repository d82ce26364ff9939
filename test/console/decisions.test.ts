import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { serveLlm } from '../propagate/shop.ts';
import { kinds } from '../support/project.ts';
import { consoles } from './server.ts';
import { BAD_EDIT, drifted, emptyProject, GOOD_EDIT, heldShop, orders, VIEWS } from './shop.ts';

const serve = consoles();

async function review(settings) {
  const shop = await heldShop(settings);
  const api = await serve(shop);
  const { changeId } = shop;
  return { ...shop, ...api, approval: { changeId }, view: () => api.ask('change', { id: changeId }) };
}

const fates = ({ objects }) => Object.fromEntries(objects.map(({ name, action }) => [name, action]));

describe('a trial', () => {
  test('refuses a wrong edit, previews a right one, and changes nothing', async () => {
    const { ask, approval, view, columns } = await review();
    const before = await view();
    expect((await ask('check', { approval, object: 'CLEAN', ddl: BAD_EDIT })).faults.join()).toContain('amount > 0');
    const { faults, preview } = await ask('check', { approval, object: 'CLEAN', ddl: GOOD_EDIT });
    expect(faults).toEqual([]);
    expect(preview.columns.map(({ name }) => name)).toEqual(['ID', 'COLOUR', 'AMOUNT', 'REGION']);
    expect(preview.rows).toHaveLength(20);
    expect(await columns('clean')).toEqual(['ID', 'COLOUR', 'AMOUNT']);
    expect(await view()).toEqual(before);
  });

  test('takes the other choices into account', async () => {
    const { ask, approval } = await review();
    const big = { object: 'BIG', ddl: 'create view big as select id, amount, region from clean where amount > 100' };
    expect((await ask('check', { approval, ...big })).faults).toEqual([]);
    expect((await ask('check', { approval: { ...approval, skip: ['CLEAN'] }, ...big })).faults).not.toEqual([]);
  });

  test('gives the LLM the hint, and proves its draft', async () => {
    const { llm, requests } = await serveLlm(() => GOOD_EDIT);
    const { ask, approval, view } = await review({ llm });
    expect((await view()).hasLlm).toBe(true);
    expect(await ask('draft', { approval, object: 'CLEAN', hint: 'sign it' })).toMatchObject({
      ddl: GOOD_EDIT,
      faults: [],
    });
    expect(requests[0].messages.at(-1).content).toContain('sign it');
  });
});

describe('another pairing', () => {
  test('is planned from the held file, which stays held and can then be approved that way', async () => {
    const { ask, changeId, view, columns, dir } = await review();
    const before = await view();
    expect(kinds(before.change)).toEqual(['added REGION', 'renamed COLOUR']);
    fs.rmSync(`${dir}/orders`, { recursive: true });
    const approval = { changeId, renames: [] };
    const plan = await ask('planApproval', { approval });
    expect(kinds(plan)).toEqual(['added COLOR', 'added REGION', 'missing COLOUR']);
    expect(plan.holds).toEqual([]);
    expect(plan.hazards).toEqual(['BY_COLOUR groups on COLOUR, which would be NULL in the new rows.']);
    expect(await view()).toEqual(before);
    expect(await ask('approve', { approval, shown: plan.shown })).toMatchObject({
      status: 'applied',
      loads: [{ rowsLoaded: 40 }],
    });
    expect(await columns('clean')).toEqual(['ID', 'COLOUR', 'AMOUNT', 'COLOR', 'REGION']);
    expect((await view()).change.objects).toEqual(plan.objects);
  });

  test('that needs a change of type says so, and is approved only with that accepted', async () => {
    const shop = emptyProject({ feeds: { orders: { onDrift: 'review' } } });
    await shop.load('orders/1.csv', orders(0));
    const { changeId } = await shop.load('orders/2.csv', 'id,colour,note\n1,red,late\n2,blue,lost\n');
    const { ask } = await serve(shop);
    const approval = { changeId, renames: [{ from: 'AMOUNT', to: 'NOTE' }] };
    const { holds, questions, shown } = await ask('planApproval', { approval });
    expect([holds, questions]).toMatchObject([[], [{ finding: expect.stringContaining('AMOUNT is a decimal') }]]);
    const accepted = questions.map(({ key }) => key);
    const { loads } = await ask('approve', { approval: { ...approval, accepted }, shown });
    expect(loads).toMatchObject([{ status: 'loaded' }]);
    const amounts = await shop.sql('select amount from orders where id = 1 order by 1');
    expect(amounts.rows).toEqual([['-5.00'], ['late']]);
  });
});

describe('a stale plan', () => {
  test.each([
    ['create or replace view big as select id from clean', 'BIG was edited.'],
    ['create view late as select id from big', 'LATE is new downstream of ORDERS.'],
    ['drop view big', 'BIG is no longer downstream of ORDERS.'],
    ['alter table orders add column note text', 'ORDERS gained the column NOTE.'],
  ])('is refused after %s, until it is made again', async (statement, reason) => {
    const { ask, post, approval, view, sql, columns } = await review();
    const { shown, stale } = await view();
    expect(stale).toEqual([]);
    await sql(statement);
    const refusal = { status: 409, body: { error: reason } };
    expect(await post('planApproval', { approval, shown })).toEqual(refusal);
    expect(await post('approve', { approval, shown })).toEqual(refusal);
    // Opening the page again does not make the stored plan any newer.
    const reopened = await view();
    expect(reopened.stale).toEqual([reason]);
    expect(await post('approve', { approval, shown: reopened.shown })).toEqual(refusal);
    expect(await columns('orders')).not.toContain('REGION');

    const plan = await ask('planApproval', { approval });
    expect((await ask('approve', { approval, shown: plan.shown })).status).toBe('applied');
    expect((await view()).change.objects).toEqual(plan.objects);
  });

  test('is refused once another file has joined it, and so is a rejection', async () => {
    const { post, approval, changeId, view, load } = await review();
    const { shown } = await view();
    await load('orders/3.csv', drifted(200));
    const refusal = { status: 409, body: { error: '1 more file joined the change.' } };
    expect(await post('approve', { approval, shown })).toEqual(refusal);
    expect(await post('reject', { id: changeId, shown })).toEqual(refusal);
    const { body } = await post('reject', { id: changeId, shown: (await view()).shown });
    expect(body.loads.map(({ status }) => status)).toEqual(['skipped', 'skipped']);
  });

  test('is what the second of two approvals at once meets', async () => {
    const { post, approval, view, sql } = await review();
    const { shown } = await view();
    const answers = await Promise.all([post('approve', { approval, shown }), post('approve', { approval, shown })]);
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 409]);
    expect((await sql('select count(*) from orders')).rows).toEqual([['80']]);
  });
});

describe('a decision', () => {
  test('that would be refused says why, and force lifts that', async () => {
    const { ask, changeId } = await review();
    const approval = { changeId, ddl: { BIG: 'create view big as select id from clean' } };
    expect((await ask('planApproval', { approval })).holds.join()).toContain('The DDL for BIG was refused');
    expect((await ask('planApproval', { approval: { ...approval, force: true } })).holds).toEqual([]);
  });

  test('that no approval can settle is refused before it is given', async () => {
    const shop = emptyProject({ feeds: { orders: { mode: 'merge', key: 'id' } } });
    await shop.load('orders/1.csv', orders(0));
    const { changeId } = await shop.load('orders/2.csv', 'colour,amount\nred,1.50\n');
    const { ask } = await serve(shop);
    expect((await ask('planApproval', { approval: { changeId, force: true } })).holds.join()).toContain(
      'ID is missing',
    );
  });

  test('to roll back is planned first, and refused if a view has changed since', async () => {
    const { ask, post, approval, changeId: id, view, sql, columns } = await review();
    await ask('approve', { approval, shown: (await view()).shown });
    const plan = await ask('planRollback', { id });
    expect(fates(plan)).toEqual({ CLEAN: 'rewritten', BIG: 'rewritten', BY_COLOUR: 'unchanged' });
    expect(await columns('big')).toContain('REGION');
    await sql('create view late as select id from big');
    expect((await post('rollback', { id, shown: plan.shown, force: false })).status).toBe(409);
    const { replay } = await ask('rollback', { id, shown: (await ask('planRollback', { id })).shown, force: false });
    // Undoing the rename gives its values a new column, which goes downstream like any other.
    expect(kinds(replay)).toEqual(['added COLOR']);
    expect(await columns('big')).toEqual(['ID', 'AMOUNT', 'COLOR']);
  });

  test('can be made on what a scan found', async () => {
    const shop = emptyProject({ propagation: { onScan: 'review' } });
    await shop.load('orders/1.csv', orders(0));
    await shop.sql(VIEWS);
    const { ask } = await serve(shop);
    await ask('scan', { dryRun: false });
    await shop.sql('alter table orders add column region text');
    expect((await ask('scan', { dryRun: true })).changes).toHaveLength(1);
    expect((await ask('changes')).total).toBe(0);
    const [{ id }] = (await ask('scan', { dryRun: false })).changes;
    const { shown, stale } = await ask('change', { id });
    expect(stale).toEqual([]);
    await ask('approve', { approval: { changeId: id, skip: ['BIG'] }, shown });
    expect(await shop.columns('clean')).toContain('REGION');
    expect(await shop.columns('big')).not.toContain('REGION');
  });
});
