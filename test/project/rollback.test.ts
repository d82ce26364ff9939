import { describe, expect, test } from 'vitest';
import { getChange, listChanges, transition } from '../../src/ledger/changes.ts';
import { listDecisions } from '../../src/ledger/decisions.ts';
import { changesToFormat3 } from '../../src/ledger/format-3-changes.ts';
import { raiseFence } from '../../src/ledger/lease.ts';
import { rollBackChange } from '../../src/load/review.ts';
import { LeaseLost } from '../../src/model/errors.ts';
import { FAULTS, injector } from '../support/faults.ts';
import { project } from '../support/project.ts';
import { declaring } from './declared.ts';

/** A change that renamed COLOUR and added WEIGHT, which reached the view V. */
async function renamed(settings: object = { mode: 'history', key: 'id' }) {
  const p = await project();
  p.feed(settings);
  await p.load('id,colour\n1,red\n2,tan\n');
  await p.sql('create view v as select * from t');
  const held = await p.load('id,color,weight\n3,red,1\n4,tan,2\n', { status: 'held' });
  await p.approve(held);
  return Object.assign(p, { held, id: held.changeId });
}

async function everything({ session: { warehouse }, rows }, table = 't') {
  const views = (await warehouse.catalog().around()).map(({ text }) => text);
  const columns = (await warehouse.run(`select * from ${table} limit 0`)).columns;
  const ledger = [await listChanges(warehouse), await listDecisions(warehouse)];
  return [columns, await rows(`select * from ${table} order by id`), views, ledger];
}

describe('a rollback that is refused changes nothing', () => {
  test('if a newer view needs the column', async () => {
    const p = await renamed();
    await p.sql('create view w as select id, weight from v');
    const before = await everything(p);
    await expect(rollBackChange(p.session, p.id)).rejects.toThrow('was not rolled back');
    expect(await everything(p)).toEqual(before);
  });

  test.each([{}, undefined])(
    'if the renamed column cannot be split, and force then takes only the alias (%#)',
    async (settings) => {
      const p = await renamed(settings);
      p.write('t/2.csv', 'something else');
      await p.session.store.remove(await p.session.store.list('pinned/'));
      const before = await everything(p);
      await expect(rollBackChange(p.session, p.id)).rejects.toThrow('add --force');
      expect(await everything(p)).toEqual(before);

      expect((await rollBackChange(p.session, p.id, { force: true })).status).toBe('rolled_back');
      expect(await p.types('v')).not.toHaveProperty('WEIGHT');
      expect((await p.load('id,color,weight\n5,red,1\n', { status: null })).drift).not.toEqual([]);
    },
  );

  test('if a value that came since does not fit the old type', async () => {
    const p = await declaring();
    await p.apply('id number(9,0), code number(9,0), town varchar');
    await p.sql("insert into people values (1, 7, 'Oslo')");
    const change = await p.apply('id number(9,0), code varchar, city varchar');
    await p.accept(change, { renames: [{ from: 'town', to: 'city' }] });
    await p.sql("insert into people values (2, 'A7', 'Rome')");
    const before = await everything(p, 'people');
    await expect(p.undo(change)).rejects.toThrow('nothing was rolled back');
    expect(await everything(p, 'people')).toEqual(before);
  });

  test('if a newer view needs a column that apply added beside a drop', async () => {
    const p = await declaring();
    await p.apply('id number(9,0), town varchar');
    await p.sql('create view v as select * from people');
    const change = await p.accept(await p.apply('id number(9,0), note varchar'));
    await p.sql('create view w as select id from v where note is null');
    const before = await everything(p, 'people');
    await expect(p.undo(change)).rejects.toThrow(/not rolled back.\nW: /);
    expect(await everything(p, 'people')).toEqual(before);
  });
});

test('a split does not need the files from before the rename', async () => {
  const p = await renamed({});
  p.write('t/1.csv', 'something else');
  await p.session.store.remove(await p.session.store.list('pinned/'));
  await rollBackChange(p.session, p.id);
  expect(await p.rows('select count(colour), count(color) from t')).toEqual([[2, 2]]);
});

test('a rollback that was cut short says that it is owed, and repeating it finishes it', async () => {
  const p = await renamed();
  const { SwapRows } = p.steps;
  p.steps.SwapRows = () => Promise.reject(new Error('killed'));
  await expect(rollBackChange(p.session, p.id)).rejects.toThrow('Run the rollback again');
  expect(await p.change(p.held)).toMatchObject({ status: 'applied', owed: 'rollback' });
  p.steps.SwapRows = SwapRows;
  await rollBackChange(p.session, p.id);
  expect(await p.change(p.held)).toMatchObject({ status: 'rolled_back', owed: undefined });
  expect(await p.rows('select id, colour, color from v where id in (1, 3) order by id')).toEqual([
    [1, 'red', null],
    [3, null, 'red'],
  ]);
  expect(await p.types('v')).not.toHaveProperty('WEIGHT');
});

test('a kill after any write of a rollback is finished by repeating it, and is one decision', async () => {
  for (let at = 0, struck = true; struck; at++) {
    const p = await declaring();
    await p.apply('id number(9,0), town varchar');
    await p.sql("insert into people values (1, 'Oslo'); create view v as select * from people");
    const change = await p.accept(await p.apply('id number(9,0), note varchar'));
    struck = await injector(p.session)({ ...FAULTS['a kill'], at, when: 'after' }, () => p.undo(change));
    if ((await getChange(p.session.warehouse, change.id)).status === 'applied') await p.undo(change);
    expect(await p.rows('select * from v'), `write ${at}`).toEqual([[1, 'Oslo']]);
    expect((await listDecisions(p.session.warehouse)).map(({ action }) => action)).toEqual(['approve', 'rollback']);
  }
});

test('a rollback that format 2 left half done is finished after the upgrade', async () => {
  const p = await declaring();
  const { warehouse } = p.session;
  await p.apply('id number(9,0), town varchar');
  await p.sql("insert into people values (1, 'Oslo'); create view v as select * from people");
  const change = await p.accept(await p.apply('id number(9,0)'));
  const { remodel } = warehouse;
  warehouse.remodel = () => Promise.reject(new Error('killed'));
  await expect(p.undo(change)).rejects.toThrow('killed');
  warehouse.remodel = remodel;
  const stored = await listChanges(warehouse);
  for (const { ID, DETAIL } of await warehouse.query('SELECT "ID", "DETAIL" FROM DRIFTLINE.CHANGES')) {
    const { origin, undo: { left, inverse, ...undo } = {}, declared, ...rest } = JSON.parse(DETAIL);
    const old = JSON.stringify({ ...rest, undo: inverse && undo, declared: { ...declared, inverse } });
    await warehouse.query(
      `UPDATE DRIFTLINE.CHANGES SET "DETAIL" = ${warehouse.dialect.literal(old)} WHERE "ID" = '${ID}'`,
    );
  }
  for (const statement of await changesToFormat3(warehouse)) await warehouse.query(statement);
  expect([await listChanges(warehouse), await changesToFormat3(warehouse)]).toEqual([stored, []]);
  await p.undo(change);
  expect(await p.rows('select * from v')).toEqual([[1, 'Oslo']]);
});

test('a second approval leaves the record of what the first one did', async () => {
  const p = await project();
  p.feed({ onDrift: 'review' });
  await p.load('id,qty\n1,1\n');
  await p.sql('create view a as select id from t; create view b as select qty from t');
  const held = await p.load('id,qty,hue\n2,1,red\n', { status: 'held' });
  await p.approve(held, { skip: ['A'] });
  const first = await p.change(held);
  await p.load('id,qty,hue,size\n3,1,red,9\n', { yes: true });
  await expect(p.approve(held, { ddl: { A: 'create view a as select id, hue from t' } })).rejects.toThrow(
    'out of date',
  );
  await rollBackChange(p.session, (await listChanges(p.session.warehouse))[0].id);

  await p.approve(held, { ddl: { A: 'create or replace view a as select id, hue from t' }, skip: ['B'] });
  const second = await p.change(held);
  expect(second).toMatchObject({ columns: first.columns, decidedAt: first.decidedAt, drift: first.drift });
  expect(second.objects.map(({ action }) => action)).toEqual(['rewritten', 'rewritten']);
  await rollBackChange(p.session, held.changeId);
  expect([await p.types('a'), await p.types('b')].map(Object.keys)).toEqual([['ID'], ['QTY']]);
});

test('a change moves only under the lease, and only from the status that was expected', async () => {
  const { session, id } = await renamed();
  const { warehouse } = session;
  const change = await getChange(warehouse, id);
  const lost = await raiseFence(warehouse, 'T');
  const lease = await raiseFence(warehouse, 'T');
  const failed = { ...change, status: 'failed' };
  await expect(transition(warehouse, lost, ['applied'], failed)).rejects.toThrow(LeaseLost);
  await expect(transition(warehouse, lease, ['pending'], failed)).rejects.toThrow('is now applied');
  expect(await getChange(warehouse, id)).toEqual(change);
});
