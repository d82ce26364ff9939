import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { loadFiles } from '../../../src/load/files.ts';
import { runReplay } from '../../../src/load/replay/run.ts';
import { rollBackChange } from '../../../src/load/review.ts';
import { unloadFiles } from '../../../src/load/unload.ts';
import { approvedRepairs } from '../../../src/project/approved-repairs.ts';
import { readConfig } from '../../../src/project/config/read.ts';
import { fixSettings } from '../../../src/project/fix-settings.ts';
import { repairFeed } from '../../../src/project/repair.ts';
import { serveLlm } from '../../propagate/shop.ts';
import { amount, CONVERSIONS, pick } from '../../schema/conversions.ts';
import { project } from '../../support/project.ts';

const MERGE = { mode: 'merge', key: ['id'] };
const cents = (i) => Math.round(amount(i) * 100);
const [DOLLARS, CENTS] = [{ price: amount }, { price: cents }];

function file(columns, count = 40, from = 0) {
  const rows = Array.from({ length: count }, (_, at) => [
    from + at,
    ...Object.values(columns).map((make) => `"${make(from + at)}"`),
  ]);
  return `${[['id', ...Object.keys(columns)], ...rows].join('\n')}\n`;
}

/** A feed whose second file has the first one's rows in another form. */
async function changed(before, after, settings = {}, open = undefined) {
  const p = await project(open);
  p.config({ feeds: { t: { ...MERGE, ...settings }, u: MERGE } });
  await p.load(file(before));
  return { ...p, held: await p.load(file(after, 45), { status: 'held' }) };
}

/** Each conversion gives the table that an unchanged file would, on either warehouse. */
export function conversionCases(open?, conversions = CONVERSIONS) {
  test.each(conversions)('%s: %s', async (kind, _, before, after, sql) => {
    const p = await changed(before, after, {}, open);
    expect(p.held.repairs[0]).toMatchObject({ kind, sql, rows: expect.any(Array) });
    await p.approve(p.held, { repairs: [] });
    await p.load(file(before, 45), { feed: 'u' });
    const rowsOf = (table) => p.rows(`select ${Object.keys(before)} from ${table} order by id`);
    expect(await rowsOf('t')).toEqual(await rowsOf('u'));
  });
}

export function repairCases() {
  const prices = async (p) => (await p.rows('select price from t order by id')).flat();
  const dollars = (count) => Array.from({ length: count }, (_, i) => Number(amount(i)));

  describe('a proposed repair', () => {
    test('holds later files under one change, outlasts a replay and an unload, and is rolled back', async () => {
      const p = await changed(DOLLARS, CENTS);
      const [{ key, before, after }] = p.held.repairs[0].rows;
      expect([before, after].map(Number)).toEqual([Number(amount(key)), cents(key)]);
      expect((await p.load(file(CENTS, 50), { status: 'held' })).changeId).toBe(p.held.changeId);
      await p.approve(p.held, { repairs: [] });
      const last = await p.load(file(CENTS, 55));
      expect((await runReplay(p.session, { feed: 't', cause: 'replay' })).status).toBe('replayed');
      await unloadFiles(p.session, [last.id]);
      expect(await prices(p)).toEqual(dollars(50));
      await rollBackChange(p.session, p.held.changeId);
      expect((await prices(p)).slice(0, 2)).toEqual([cents(0), cents(1)]);
    });

    test('is found in the middle of a batch', async () => {
      const p = await project();
      p.feed(MERGE);
      const offers = [];
      for (const [at, columns] of [DOLLARS, DOLLARS, DOLLARS, DOLLARS, CENTS].entries())
        offers.push(await p.offer(file(columns, 40 + at)));
      expect((await loadFiles(p.session, offers)).map(({ status }) => status)).toEqual([
        'loaded',
        'loaded',
        'loaded',
        'loaded',
        'held',
      ]);
    });

    test('is not asked about again once the file has loaded as it is, nor at all under onAnomaly: off', async () => {
      const p = await project();
      p.config({ feeds: { t: MERGE, u: { ...MERGE, onAnomaly: 'off' } } });
      await p.load(file(DOLLARS, 80));
      await p.load(file(CENTS), { yes: true });
      await p.load(file(CENTS, 40, 40));
      expect((await prices(p)).slice(39, 41)).toEqual([cents(39), cents(40)]);
      for (const columns of [DOLLARS, CENTS]) await p.load(file(columns), { feed: 'u' });
    });

    test('is asked about again once the file that loaded as it is has been unloaded', async () => {
      const p = await changed(DOLLARS, CENTS);
      await p.approve(p.held);
      await unloadFiles(p.session, [p.held.id]);
      await p.approve(await p.load(file(CENTS, 50), { status: 'held' }), { repairs: [] });
      expect(await prices(p)).toEqual(dollars(50));
    });

    test('ends when the sender goes back, in files that share rows or not', async () => {
      for (const from of [0, 45]) {
        const p = await changed(DOLLARS, CENTS);
        await p.approve(p.held, { repairs: [] });
        const back = await p.load(file(DOLLARS, 48 - from, from), { status: 'held' });
        expect(back.reason).toContain('seems to have gone back');
        await p.approve(back);
        await p.load(file(DOLLARS, 50));
        await runReplay(p.session, { feed: 't', cause: 'replay' });
        expect(await prices(p)).toEqual(dollars(50));
      }
    });

    test.each([MERGE, { mode: 'history', key: ['id'] }])(
      'leaves a file that passed the held one as it loaded, under $mode',
      async (settings) => {
        const p = await changed(DOLLARS, CENTS, settings);
        const passing = await p.load(file(DOLLARS, 50));
        await p.load(file(CENTS, 55), { status: 'held' });
        const { loads } = await p.approve(p.held, { repairs: [] });
        const { warnings } = loads.find(({ id }) => id === p.held.id);
        expect(warnings).toContainEqual(expect.stringContaining(`--from ${passing.id}`));
        await p.load(file(CENTS, 60));
        expect(await prices(p)).toEqual(dollars(60));
        await runReplay(p.session, { feed: 't', cause: 'replay' });
        expect(await prices(p)).toEqual(dollars(60));
      },
    );

    test.each([
      ['the new unit', CENTS, { repairs: [] }, 'held'],
      ['the old unit', DOLLARS, { repairs: [] }, 'loaded'],
      ['the old unit, once the new one is accepted', DOLLARS, undefined, 'loaded'],
    ])('judges a late file in %s', async (_, columns, approval, status) => {
      const p = await project();
      p.feed({ mode: 'history', key: ['id'] });
      await p.load(file(DOLLARS), { name: '2031-01-01.csv' });
      await p.approve(await p.load(file(CENTS, 45), { name: '2031-01-05.csv', status: 'held' }), approval);
      const late = await p.load(file(columns, 50), { name: '2031-01-03.csv', status });
      if (status === 'held') await p.approve(late, { repairs: [] });
      const then = await p.rows("select price from t where _valid_from < '2031-01-05' order by id");
      expect(then.flat()).toEqual(dollars(50));
    });

    test('goes on after one file in the old unit, if a later file has loaded under it', async () => {
      const p = await changed(DOLLARS, CENTS, { mode: 'history' });
      await p.approve(p.held, { repairs: [] });
      const back = await p.load(file(DOLLARS, 50), { status: 'held' });
      await p.load(file(CENTS, 48));
      await p.approve(back);
      await p.load(file(CENTS, 55));
      expect(await prices(p)).toEqual(dollars(55));
      await runReplay(p.session, { feed: 't', cause: 'replay' });
      expect(await prices(p)).toEqual(dollars(55));
    });

    test('rejects a value that it cannot convert, with the row as it was sent', async () => {
      const words = pick(2, 'open', 'paid', 'sent');
      const p = await changed({ state: pick(2, 'O', 'P', 'S') }, { state: words }, { maxRejected: 1 });
      await p.approve(p.held, { repairs: [] });
      const load = await p.load(file({ state: (i) => (i === 46 ? 'void' : words(i)) }, 47));
      expect(await p.rejected(load)).toEqual([
        { row: 47, line: 48, reason: 'STATE: its repair cannot convert "void"', raw: '46,void' },
      ]);
      await p.load(file({ state: (i) => (i > 46 ? 'void' : words(i)) }, 50), { status: 'held' });
    });

    test("gives way to a person's own, which must work", async () => {
      const p = await changed(DOLLARS, CENTS);
      for (const sql of ['cost / 100', 'no_such_function(price)']) {
        const { loads } = await p.approve(p.held, { repairs: [{ column: 'price', sql }] });
        expect(loads).toMatchObject([{ status: 'held', needsFix: true }]);
      }
      const { loads } = await p.approve(p.held, { repairs: [{ column: 'price', sql: 'price * 0.01' }] });
      expect(loads).toMatchObject([{ status: 'loaded', repairs: [{ kind: 'other', shared: 40, agree: 40 }] }]);
      await p.load(file(CENTS, 50));
      expect(await prices(p)).toEqual(dollars(50));
    });

    test('shows no value of a sensitive column', async () => {
      const [a, b] = [pick(1, 'ann@x.org', 'bo@x.org', 'cy@x.org'), pick(2, 'Oslo', 'Gent')];
      const { held } = await changed({ email: a, town: b }, { email: b, town: a });
      expect([held.repairs.length, JSON.stringify(held.repairs)]).toEqual([
        2,
        expect.not.stringMatching(/x\.org|Oslo/),
      ]);
    });

    test('comes from the LLM where no rule fits, if the shared rows prove it', async () => {
      const minutes = (i) => 10 + ((i * 37) % 400);
      const clock = (i) => `${Math.floor(minutes(i) / 60)}h${minutes(i) % 60}`;
      const right = "try_to_number(split_part(took, 'h', 1)) * 60 + try_to_number(split_part(took, 'h', 2))";
      for (const [reply, found] of [
        [right, [right]],
        [right.replace('60', '100'), []],
        ['(select 1)', []],
      ]) {
        const { llm, requests } = await serveLlm(() => reply);
        const p = await project();
        p.config({ llm, feeds: { t: MERGE } });
        await p.load(file({ took: minutes }));
        const { repairs = [] } = await p.load(file({ took: clock }), { status: 'held' });
        expect(repairs.map(({ sql }) => sql)).toEqual(found);
        expect(requests[0].messages[1].content).toMatch(/^[^0-8]*9a99[^0-8]*$/);
      }
    });
  });

  describe('repair', () => {
    async function appended() {
      const p = await project();
      const loads = [];
      for (const [id, price] of ['2.50', 350, 450, '5.50'].entries())
        loads.push(await p.load(`id,price,note\n${id},${price},a\n`));
      const repair = (sql, more = {}) =>
        repairFeed(p.session, {
          feed: 't',
          repairs: [{ column: 'price', sql }],
          from: loads[1].id,
          until: loads[2].id,
          ...more,
        });
      return { ...p, loads, repair };
    }

    test('changes only its column in its files, and a rollback undoes it', async () => {
      const p = await appended();
      await p.sql("update t set note = 'by hand'; update t set price = 9 where id = 0");
      expect((await p.repair('price / 100', { dryRun: true })).replay.difference).toMatchObject({ rowsChanged: 2 });
      const { changes } = await p.repair('price / 100');
      expect([await prices(p), await p.rows('select distinct note from t')]).toEqual([
        [9, 3.5, 4.5, 5.5],
        [['by hand']],
      ]);
      expect((await p.repair('price / 100')).changes[0].id).toBe(changes[0].id);
      await rollBackChange(p.session, changes[0].id);
      expect(await prices(p)).toEqual([9, 350, 450, 5.5]);
      expect((await p.repair('price / 100')).changes[0].status).toBe('applied');
    });

    test.each([
      ['merge', MERGE, ''],
      ['history', { mode: 'history', key: ['id'] }, 'where _valid_to is null'],
    ])('of a key under %s moves its rows, and undoes no hand edit', async (_, settings, current) => {
      const p = await project();
      p.feed({ ...settings, onAnomaly: 'off' });
      await p.load('id,v,note\n1,a,x\n2,b,x\n3,c,x\n4,d,x\n');
      const wrong = await p.load('id,v,note\n101,A,x\n105,E,x\n');
      await p.sql("update t set note = 'by hand' where id in (2, 101, 105); delete from t where id = 3");
      const rows = async () => (await p.rows(`select id || v || ' ' || note from t ${current} order by id`)).flat();
      const repairs = [{ column: 'id', sql: 'id - 100' }];
      const { changes } = await repairFeed(p.session, { feed: 't', repairs, from: wrong.id });
      expect(await rows()).toEqual(['1A by hand', '2b by hand', '4d x', '5E by hand']);
      await rollBackChange(p.session, changes[0].id);
      expect(await rows()).toEqual(['1a x', '2b by hand', '4d x', '101A by hand', '105E by hand']);
    });

    test('of a slice moves its rows, and leaves other slices as they are', async () => {
      const p = await project();
      p.feed({ mode: 'replace', replaceBy: ['shop'], onAnomaly: 'off' });
      await p.load('shop,v\n1,a\n2,b\n2,c\n');
      const wrong = await p.load('shop,v\n10,A\n');
      await p.sql("delete from t where v = 'c'");
      await repairFeed(p.session, { feed: 't', repairs: [{ column: 'shop', sql: 'shop / 10' }], from: wrong.id });
      expect((await p.rows('select shop || v from t order by 1')).flat()).toEqual(['1A', '2b']);
    });

    test('changes nothing if a value cannot be converted, or the SQL is wrong', async () => {
      const p = await appended();
      expect((await p.repair('case price when 350 then 3.5 end')).replay.status).toBe('held');
      await expect(p.repair('cost / 100')).rejects.toThrow('has had a column COST');
      await expect(p.repair('sum(price)')).rejects.toThrow('cannot be a repair');
      expect(await prices(p)).toEqual([2.5, 350, 450, 5.5]);
    });

    test('is written into the settings, which then agree with the ledger and stop a rollback', async () => {
      const p = await appended();
      const { changes } = await p.repair('price / 100');
      const settings = p.write('driftline.yml', '# Our partners\nfeeds:\n  t: # the shop\n');
      fixSettings(p.dir, await approvedRepairs(p.session));
      p.session.config = readConfig(p.dir);
      expect(readFileSync(settings, 'utf8')).toMatch(
        /# Our partners.*# the shop.*until: t\/3.csv\s+sql: price \/ 100/s,
      );
      expect(await approvedRepairs(p.session)).toEqual([]);
      await runReplay(p.session, { feed: 't', cause: 'replay' });
      await expect(rollBackChange(p.session, changes[0].id)).rejects.toThrow('Take it out there first');
      p.config({});
      await rollBackChange(p.session, changes[0].id);
      expect(await prices(p)).toEqual([2.5, 350, 450, 5.5]);
    });

    test('in the settings applies from the file that it names', async () => {
      const p = await project();
      p.feed({ columns: { price: { repairs: [{ from: 't/2.csv', until: 't/3.csv', sql: 'price / 100' }] } } });
      const offers = [];
      for (const [id, price] of ['2.50', 350, 450, '5.50'].entries())
        offers.push(await p.offer(`id,price\n${id},${price}\n`));
      await loadFiles(p.session, offers);
      expect(await prices(p)).toEqual([2.5, 3.5, 4.5, 5.5]);
    });
  });

  test('files with the very same unreadable rows wait under one change', async () => {
    const p = await project();
    await p.load('id,n\n1,1\n');
    const held = [];
    for (const [at, bad] of ['x', 'x', 'y'].entries())
      held.push(await p.load(`id,n\n${at + 2},2\n9,${bad},extra\n${at + 20},3\n`, { status: 'held' }));
    expect(held.map(({ changeId }) => changeId === held[0].changeId)).toEqual([true, true, false]);
    expect((await p.approve(held[0])).loads.map(({ status }) => status)).toEqual(['loaded', 'loaded']);
  });

  test('one bad value among many is offered maxRejected before text', async () => {
    const p = await project();
    p.feed({ mode: 'replace' });
    await p.load(file(DOLLARS, 300));
    const { reason } = await p.load(file({ price: (i) => (i === 107 ? 'ask' : amount(i)) }, 300, 100), {
      status: 'held',
    });
    expect(reason).toContain('set maxRejected: 1');
  });
}
