import { describe, expect, test } from 'vitest';
import { loadFiles } from '../../../src/load/files.ts';
import { retryLoad } from '../../../src/load/retry.ts';
import { rejectChange } from '../../../src/load/review.ts';
import { kinds, lines, project } from '../../support/project.ts';

export function driftRules(open) {
  async function started(first, feed) {
    const p = await project(open);
    if (feed) p.feed(feed);
    await p.load(first);
    return p;
  }
  const events = (p) => p.alerts.map(({ event }) => event);

  describe('under onDrift: evolve', () => {
    test('order and spelling are not drift', async () => {
      const p = await started('low_mark,Größe\n1,9\n');
      expect(kinds(await p.load('GROSSE,lowMark\n8,2\n'))).toEqual([]);
      expect(await p.rows('select low_mark, grosse from t order by 1')).toEqual([
        [1, 9],
        [2, 8],
      ]);
      expect(p.alerts).toEqual([]);
    });

    test('an added column is added, with one alert', async () => {
      const p = await started('id\n1\n');
      const load = await p.load('id,weight\n2,5\n');
      await p.load('id,weight\n3,6\n');
      expect(await p.change(load)).toMatchObject({
        status: 'applied',
        drift: [{ kind: 'added', column: 'WEIGHT', to: 'integer' }],
      });
      expect(await p.rows('select weight from t order by id')).toEqual([[null], [5], [6]]);
      expect(events(p)).toEqual(['drift']);
    });

    test('a missing column is reported once, and again only after it has come back', async () => {
      const p = await started('id,item,hue\n1,rope,red\n');
      const reports = [];
      for (const row of ['id,item\n2,a\n', 'id,item\n3,b\n', 'id,item,hue\n4,c,tan\n', 'id,item\n5,d\n'])
        reports.push(kinds(await p.load(row)));
      expect(reports).toEqual([['missing HUE'], [], [], ['missing HUE']]);
      expect((await p.rows('select hue from t order by id')).flat()).toEqual(['red', null, null, 'tan', null]);
    });

    test.each([
      ['integer to decimal', '4', '4.75', [4, 4.75]],
      ['more scale', '1.5', '1.1234567', [1.5, 1.1234567]],
      ['more digits', '4', '1'.padEnd(21, '0'), [4, 1e20]],
      ['date to timestamp', '2031-05-19', '2031-05-20 10:30:00', ['2031-05-19 00:00:00', '2031-05-20 10:30:00']],
    ])('%s widens the column', async (_, first, second, expected) => {
      const p = await started(`id,v,z\n1,${first},a\n`);
      expect(kinds(await p.load(`id,v,z\n2,${second},b\n`))).toEqual(['retyped V']);
      expect((await p.rows('select v from t order by id')).flat()).toEqual(expected);
      expect(Object.keys(await p.types())).toEqual(['ID', 'V', 'Z']);
    });

    test('one code among a thousand integers holds the file, and approval makes the column text', async () => {
      const p = await started('id,bin\n0,12.50\n');
      const held = await p.load(`id,bin\n${lines(999, (i) => `${i},5`)}1000,007\n`, { status: 'held' });
      expect(held.reason).toMatch(/BIN is a decimal, but 1 of 1000 values does not fit \(line 1001, row 1000: "007"/);
      await p.approve(held);
      expect(await p.rows('select bin from t where id in (0, 1000) order by id')).toEqual([['12.50'], ['007']]);
    });

    test('a file with fewer than half of the columns is held', async () => {
      const p = await started('a,b,c,d,e\n1,2,3,4,5\n');
      expect((await p.load('a,b,vendor\n1,2,x\n', { status: 'held' })).reason).toMatch(
        /only 2 of the last file's 5 columns/,
      );
    });

    test('a file that has lost its header cannot be approved', async () => {
      const p = await started('id,item\n1,rope\n');
      const held = await p.load('7,glue\n8,tape\n', { status: 'held' });
      expect((await p.approve(held)).loads.map(({ status }) => status)).toEqual(['held']);
      expect(await p.types()).toEqual({ ID: 'integer', ITEM: 'text' });
    });

    test('rows are rejected up to maxRejected, and beyond it wait for approval', async () => {
      const p = await started('id,item\n0,a\n', { maxRejected: 1, columns: { item: { required: true } } });
      expect((await p.load('id,item\n1,\n2,b\n')).rowsRejected).toBe(1);
      const held = await p.load('id,item\n3,\n4,\n5,c\n', { status: 'held' });
      expect((await p.approve(held)).loads).toMatchObject([{ status: 'loaded', rowsLoaded: 1, rowsRejected: 2 }]);
      expect(await p.rows('select count(*) from driftline.rejected')).toEqual([[3]]);
      expect(events(p)).toEqual(['rejected_rows', 'held', 'rejected_rows', 'decision']);
    });

    test.each([
      ['required', { columns: { hue: { required: true } } }, 'loaded'],
      ['under replace', { mode: 'replace' }, 'loaded'],
      ['a key', { mode: 'merge', key: ['hue'] }, 'held'],
    ])('a missing column that is %s holds the file', async (_, feed, approved) => {
      const p = await started('id,item,hue\n1,rope,red\n', feed);
      const held = await p.load('id,item\n2,tape\n', { status: 'held' });
      expect(kinds(held)).toEqual(['missing HUE']);
      expect((await p.approve(held)).loads[0].status).toBe(approved);
    });

    test('a late file does not lack a column that came after it', async () => {
      const p = await started('id,item\n1,a\n');
      const arrivedAt = new Date(Date.now() - 1).toISOString();
      await p.load('id,item,hue\n3,c,red\n');
      expect(kinds(await p.load('id,item\n2,b\n', { arrivedAt }))).toEqual([]);
      expect(events(p)).toEqual(['drift']);
    });
  });

  describe('a rename', () => {
    const FIRST = 'id,item,colour\n1,rope,red\n';

    test('holds its files under one change and one alert, while files that fit go on', async () => {
      const p = await started(FIRST);
      const held = await p.load('id,item,color\n2,tape,red\n', { status: 'held' });
      expect(held.drift).toEqual([
        { kind: 'renamed', column: 'COLOUR', from: 'colour', to: 'color', evidence: expect.any(Array) },
      ]);
      expect((await p.load('id,item,Color\n3,glue,tan\n', { status: 'held' })).changeId).toBe(held.changeId);
      await p.load('id,item,colour\n4,wire,blue\n');
      expect(events(p)).toEqual(['held']);

      expect((await p.approve(held)).loads.map(({ status }) => status)).toEqual(['loaded', 'loaded']);
      expect(kinds(await p.load('id,item,color\n5,nail,grey\n'))).toEqual([]);
      expect(kinds(await p.load('id,item,colour\n6,bolt,pink\n'))).toEqual([]);
      expect((await p.rows('select colour from t order by id')).flat()).toEqual([
        'red',
        'red',
        'tan',
        'blue',
        'grey',
        'pink',
      ]);
    });

    test('is not swapped for another plan once its header has become a column', async () => {
      const p = await started(FIRST);
      const held = await p.load('id,item,color\n2,tape,red\n', { status: 'held' });
      await p.load('id,item,colour,color\n3,glue,tan,7G\n');
      const [again] = (await p.approve(held)).loads;
      expect(again).toMatchObject({ status: 'held', reason: expect.stringContaining('now fills the column COLOR') });
      await p.approve(again);
      expect(await p.rows('select colour, color from t where id = 2')).toEqual([[null, 'red']]);
    });

    test('can be declined, which adds the column', async () => {
      const p = await started(FIRST);
      await p.approve(await p.load('id,item,color\n2,tape,red\n', { status: 'held' }), { renames: [] });
      expect(await p.rows('select colour, color from t order by id')).toEqual([
        ['red', null],
        [null, 'red'],
      ]);
    });

    test('can be named by a person, who is told of a name that is not there', async () => {
      const p = await started(FIRST, { onDrift: 'review' });
      const held = await p.load('id,item,Lack Nr\n2,tape,4711\n', { status: 'held' });
      await expect(p.approve(held, { renames: [{ from: 'shade', to: 'Lack Nr' }] })).rejects.toThrow(
        /shade is not a column.*COLOUR/,
      );
      await p.approve(held, { renames: [{ from: 'colour', to: 'lack_nr' }] });
      await p.load('id,item,Lack Nr\n3,glue,4712\n');
      expect((await p.rows('select colour from t order by id')).flat()).toEqual(['red', '4711', '4712']);
    });

    test('can be named for a column that went missing in an earlier file', async () => {
      const p = await project(open);
      await p.load('id,n,hue\n1,1,red\n');
      await p.load('id,n\n2,1\n');
      p.feed({ onDrift: 'review' });
      const held = await p.load('id,n,shade\n3,1,tan\n', { status: 'held' });
      await p.approve(held, { renames: [{ from: 'hue', to: 'shade' }] });
      expect(await p.rows('select hue from t order by id')).toEqual([['red'], [null], ['tan']]);
    });

    test("leaves a column to its own name when a file has that and the column's alias", async () => {
      const p = await project(open);
      p.feed({ columns: { id: { aliases: ['ref'] } } });
      await p.load('ref,n\n1,1\n');
      expect(kinds(await p.load('ref,id,n\n9,2,1\n'))).toEqual(['added REF']);
      await p.load('ref,id,n\n8,3,1\n');
      expect(await p.rows('select id, ref from t order by id')).toEqual([
        [1, null],
        [2, 9],
        [3, 8],
      ]);
    });

    test('is no drift when the header is a declared alias', async () => {
      const p = await started('order_no,item\n1,rope\n', {
        mode: 'merge',
        key: ['order_id'],
        columns: { order_id: { aliases: ['order_no'] } },
      });
      expect(kinds(await p.load('Order ID,item\n1,tape\n'))).toEqual([]);
      expect(await p.rows('select order_id, item from t')).toEqual([[1, 'tape']]);
    });
  });

  describe('a decision', () => {
    test('to reject skips the files and leaves the table', async () => {
      const p = await started('id\n1\n', { onDrift: 'review' });
      const held = await p.load('id,hue\n2,red\n', { status: 'held' });
      expect(await rejectChange(p.session, held.changeId)).toMatchObject({
        changes: [{ status: 'rejected' }],
        loads: [{ status: 'skipped' }],
      });
      await expect(p.approve(held)).rejects.toThrow(/is declined/);
      expect(await p.types()).toEqual({ ID: 'integer' });
    });

    test('to approve is checked against the table as it then is', async () => {
      const p = await started('id\n1\n', { onDrift: 'review' });
      const held = await p.load('id,hue\n2,red\n', { status: 'held' });
      await p.sql('alter table t add column hue number(9,0)');
      const { loads, changes } = await p.approve(held);
      expect(loads).toMatchObject([{ status: 'held', drift: [{ kind: 'retyped', column: 'HUE' }] }]);
      expect(changes.map(({ status }) => status)).toEqual(['rejected', 'pending']);
      expect((await p.types()).HUE).toBe('integer');
    });

    test('loads a held file once, even if it was sent again meanwhile', async () => {
      const p = await started('id\n1\n', { onDrift: 'review' });
      const held = await p.load('id,hue\n2,red\n', { status: 'held', name: 'a.csv' });
      expect((await p.load('id,hue\n2,red\n', { status: 'held', name: 'a.csv' })).id).toBe(held.id);
      await p.approve(held);
      expect(await p.rows('select id from t order by 1')).toEqual([[1], [2]]);
    });
  });

  test('onDrift: ignore leaves the table, rescues the values and alerts once', async () => {
    const p = await started('id,qty\n1,4\n', { onDrift: 'ignore', maxRejected: 1 });
    const load = await p.load('id,qty,hue\n2,5,magenta\n3,5.5,teal\n');
    await p.load('id,qty,hue\n4,6,\n');
    expect(await p.types('t', true)).toEqual({ ID: 'integer(18)', QTY: 'integer(18)' });
    expect(await p.rows('select source_row, column_name, value from driftline.rescued')).toEqual([
      [1, 'HUE', 'magenta'],
    ]);
    expect((await p.rejected(load)).map(({ raw }) => raw)).toEqual(['3,5.5,teal']);
    expect(events(p)).toEqual(['drift']);
  });

  test('onDrift: ignore does not miss the columns that it only rescued, and widens a number on approval', async () => {
    const p = await project(open);
    p.feed({ onDrift: 'ignore' });
    await p.load('id,qty\n1,2\n');
    await p.load('id,qty,a,b,c,d\n2,2,3,4,5,6\n');
    await p.load('id,qty\n3,2\n');
    await p.approve(await p.load('id,qty\n4,2.5\n', { status: 'held' }));
    expect(await p.types()).toEqual({ ID: 'integer', QTY: 'decimal' });
  });

  test('onDrift: fail changes nothing, and the load can be run again once the setting is changed', async () => {
    const p = await started('id\n1\n', { onDrift: 'fail' });
    const failed = await p.load('id,hue\n2,red\n', { status: 'failed' });
    expect([kinds(failed), events(p), await p.types()]).toEqual([['added HUE'], ['failed'], { ID: 'integer' }]);
    p.feed({});
    expect(await retryLoad(p.session, failed.id)).toMatchObject([{ id: failed.id, status: 'loaded' }]);
  });

  test("a dry run of a feed's first file shows its values and a likely key", async () => {
    const p = await project(open);
    const { columns, likelyKey } = await p.load('id,line_no,hue\n1,1,red\n1,2,\n', { dryRun: true });
    expect(columns.map(({ examples }) => examples)).toEqual([['1'], ['1', '2'], ['red']]);
    expect(likelyKey).toEqual(['ID', 'LINE_NO']);
  });

  test('a dry run shows the plan and leaves no trace', async () => {
    const p = await started('id\n1\n');
    const load = await p.load('id,hue\n2,red\n', { dryRun: true });
    expect(load.plan.actions).toEqual(['Add HUE as text.']);
    expect(
      await p.rows(
        'select (select count(*) from t), (select count(*) from driftline.loads), (select count(*) from driftline.changes)',
      ),
    ).toEqual([[1, 1, 0]]);
    expect([await p.types(), p.alerts]).toEqual([{ ID: 'integer' }, []]);
  });

  test('a file that fails does not stop the others', async () => {
    const p = await project(open);
    const files = await Promise.all(
      ['', 'id\n', Buffer.from([0, 1, 2, 0, 0, 255, 7, 0, 3]), 'id\n1\n'].map((content) => p.offer(content)),
    );
    expect((await loadFiles(p.session, files)).map(({ status }) => status)).toEqual([
      'failed',
      'failed',
      'failed',
      'loaded',
    ]);
  });

  test("a sender's text stays text", async () => {
    const p = await started('id,item\n1,rope\n');
    await p.load(`id,item,"x""); drop table t; --",$$,C1,_load_id\n2,it's \\,a,b,c,d\n`, { name: "o'k $$ \\.csv" });
    expect(
      await p.rows('select item, x_drop_table_t, dollar_dollar, c1, load_id, _source_file from t where id = 2'),
    ).toEqual([["it's \\", 'a', 'b', 'c', 'd', "t/o'k $$ \\.csv"]]);
  });

  describe('a table that the user made', () => {
    async function made(feed) {
      const p = await project(open);
      if (feed) p.feed(feed);
      await p.sql(`create table t (id number(3,0) not null, code varchar(3) comment 'kept', price number(5,2), origin varchar default 'feed');
        insert into t (id, code, price) values (1, 'abc', 1.5)`);
      return p;
    }

    test('gets no columns of Driftline, and fills its own defaults', async () => {
      const p = await made();
      expect(kinds(await p.load('id,code,price\n2,de,2.25\n'))).toEqual([]);
      expect(await p.rows('select * from t where id = 2')).toEqual([[2, 'de', 2.25, 'feed']]);
    });

    test('is widened in place for longer text and more digits', async () => {
      const p = await made();
      expect(kinds(await p.load('id,code,price\n20000,défgh,12345.5\n'))).toEqual([
        'retyped CODE',
        'retyped ID',
        'retyped PRICE',
      ]);
      expect(await p.rows('select id, code, price from t where id > 1')).toEqual([[20000, 'défgh', 12345.5]]);
    });

    test('is rebuilt for more scale only once approved, and stays what it was otherwise', async () => {
      const p = await made();
      const held = await p.load('id,code,price\n2,de,0.125\n', { status: 'held' });
      expect(held.reason).toMatch(/rebuilding T, which Driftline did not create/);
      await p.approve(held);
      expect(await p.rows('select * from t order by id')).toEqual([
        [1, 'abc', 1.5, 'feed'],
        [2, 'de', 0.125, 'feed'],
      ]);
      const { columns } = await p.session.warehouse.describe({ schema: 'PUBLIC', name: 'T' });
      expect(columns).toMatchObject([{ nullable: false }, { comment: 'kept' }, {}, { hasDefault: true }]);
      expect(await p.rows(`select price from driftline.t_before_${held.changeId}`)).toEqual([[1.5]]);
    });

    test('rejects a row that lacks a NOT NULL value', async () => {
      const p = await made({ maxRejected: 1 });
      expect(await p.rejected(await p.load('id,code,price\n2,a,1\nNA,b,1\n'))).toMatchObject([
        { row: 2, reason: 'ID has no value, but is NOT NULL' },
      ]);
    });

    test('is not written by a feed that a sender named', async () => {
      const p = await made();
      expect((await p.load('id,code,price\n2,a,1\n', { status: 'failed', senderNamed: true })).error).toMatch(
        /add the feed to driftline\.yml/,
      );
      p.feed({});
      await p.load('id,code,price\n2,a,1\n', { senderNamed: true });
    });

    test('cannot use onOverwrite: replace', async () => {
      const p = await made({ onOverwrite: 'replace' });
      expect((await p.load('id,code,price\n2,a,1\n', { status: 'failed' })).error).toMatch(/onOverwrite: append/);
    });
  });
}
