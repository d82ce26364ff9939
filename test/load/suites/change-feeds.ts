// Rows that speak for only some columns, `orderBy` in its many spellings, and keys that change type.
import { describe, expect, it } from 'vitest';
import { loadFiles } from '../../../src/load/files.ts';
import { as, formatted, parquetOf, zip } from '../../formats/files.ts';
import { lines, project } from '../../support/project.ts';

const jsonl = (...records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');
const UNCHANGED = '__debezium_unavailable_value';

export function changeFeedRules(open) {
  const feed = async (settings) => {
    const p = await project(open);
    p.feed({ mode: 'merge', key: ['id'], onAnomaly: 'off', ...settings });
    return p;
  };
  const current = (mode) => `t${mode === 'history' ? ' WHERE _valid_to IS NULL' : ''}`;

  describe.each(['merge', 'history'])('under %s', (mode) => {
    const FIRST = jsonl(...[1, 2].map((id) => ({ id, qty: 1, state: 'new', note: 'a' })));
    const notes = async (p) => (await p.rows(`SELECT note FROM ${current(mode)} ORDER BY id`)).flat();

    it('asks once what a key that is left out means, when it first matters', async () => {
      const p = await feed({ mode });
      await p.load(`${FIRST}{"id":3,"qty":1,"state":"new"}\n`);
      await p.load(jsonl({ id: 3, qty: 2, state: 'new' }));
      const held = await p.load(jsonl({ id: 2, qty: 2, state: 'new', note: null }, { id: 1, qty: 2, state: 'new' }), {
        status: 'held',
      });
      expect(held.reason).toMatch(/record 2 leaves out NOTE.*omitted: null/s);
      await p.approve(held);
      await p.load(jsonl({ id: 3, note: 'c' }, { id: 1, qty: 3, state: 'new' }, { id: 3, qty: 5 }));
      expect(await notes(p)).toEqual(['a', null, 'c']);
    });

    it.each([
      ['keep', ['a', 'b']],
      [null, [null, 'b']],
    ])('follows omitted: %s, whatever else the file has', async (omitted, expected) => {
      const updates = [jsonl({ id: 1, qty: 2, state: 'new' }), jsonl({ id: 2, qty: 2, state: 'new', note: 'b' })];
      for (const files of [updates, [updates.join('')], [zip({ a: updates[0], b: updates[1] })]]) {
        const p = await feed({ mode, omitted });
        for (const file of [FIRST, ...files]) await p.load(file);
        expect(await notes(p)).toEqual(expected);
      }
    });

    it('carries values in the order of orderBy, and not across a deletion', async () => {
      const p = await feed({ mode, omitted: 'keep', orderBy: 'day', deleteWhen: "__op = 'd'" });
      const row = (id, day, more = {}) => ({ id, day: `2031-05-0${day}`, __op: 'u', ...more });
      await p.load(jsonl(...[1, 2, 3].map((id) => row(id, 3, { note: 'a' }))));
      const second = [
        row(1, 6),
        row(1, 5, { note: 'b' }),
        row(2, 4, { __op: 'd' }),
        row(2, 5),
        row(3, 1, { note: 'old' }),
        row(3, 4),
      ];
      await p.load(jsonl(...second));
      expect(await notes(p)).toEqual(['b', null, 'a']);
    });

    it('does not carry a value across a deletion when no record of the file has it', async () => {
      const p = await feed({ mode, omitted: 'keep', orderBy: 'day', deleteWhen: "op = 'd'" });
      const row = (id, day, op, more = {}) => ({ id, day: `2031-05-0${day}`, op, ...more });
      await p.load(jsonl(row(1, 1, 'c', { note: 'a' }), row(2, 1, 'c', { note: 'a' })));
      await p.load(jsonl(row(1, 2, 'd'), row(1, 3, 'c'), row(2, 2, 'u')));
      expect(await notes(p)).toEqual([null, 'a']);
    });

    it("keeps a value for Debezium's placeholder, in CSV too", async () => {
      const p = await feed({ mode, omitted: 'null' });
      await p.load('id,qty,note\n1,1,a\n2,1,a\n');
      await p.load(`id,qty,note\n1,2,${UNCHANGED}\n2,2,b\n2,3,${UNCHANGED}\n3,1,${UNCHANGED}\n`);
      expect(await notes(p)).toEqual(['a', 'b', null]);
    });

    it.each([
      ['_change_type', 'update_postimage', 'update_preimage', "_change_type = 'delete'"],
      ['action', 'UPDATE_AFTER', 'UPDATE_BEFORE', "action = 'DELETE'"],
      ['__$operation', '4', '3', '__$operation = 1'],
      ['METADATA$ACTION,METADATA$ISUPDATE', 'INSERT,true', 'DELETE,true', "METADATA$ACTION = 'DELETE'"],
    ])('never lets a pre-image in %s win', async (header, post, pre, deleteWhen) => {
      const p = await feed({ mode, orderBy: 'version', deleteWhen });
      const load = await p.load(`id,note,version,${header}\n1,new,7,${post}\n1,old,7,${pre}\n`);
      expect([await notes(p), load.warnings]).toEqual([['new'], []]);
    });

    it.each([
      ['2031-11-02 01:30:00 PDT', '2031-11-02 01:10:00 PST'],
      ['2031-05-01T02:30:00.1234567Z', '2031-05-01T02:30:00.1234568Z'],
      ['2031-05-01T04:30:00.123456789+02:00', '2031-05-01T02:30:01.5Z'],
      ['2031-05-01 02:30:00.1234567', '2031-05-01T02:30:00.12345671'],
    ])('takes %s for older than %s', async (older, newer) => {
      const p = await feed({ mode, orderBy: 'at' });
      await p.load(`id,at,note\n1,${newer},new\n1,${older},old\n2,${older},old\n3,${newer},new\n`);
      await p.load(`id,at,note\n2,${newer},new\n3,${older},old\n`);
      expect(await notes(p)).toEqual(['new', 'new', 'new']);
    });
  });

  it('keeps omitted values through a transform, in a batch, and under a null object only as null', async () => {
    const p = await project(open);
    p.write('t.sql', "SELECT id, UPPER(note) AS note, first || ' ' || last AS name FROM {{ stage }}");
    const keyed = { mode: 'merge', key: ['id'], omitted: 'keep', onAnomaly: 'off' };
    p.config({ feeds: { t: { ...keyed, transform: 't.sql' }, u: keyed } });
    await p.load(jsonl(...[1, 2].map((id) => ({ id, note: 'a', first: 'Ann', last: 'Lee' }))));
    await p.load(jsonl({ id: 1, first: 'Bo', last: 'Roe' }, { id: 2, note: 'b' }));
    expect(await p.rows('SELECT note, name FROM t ORDER BY id')).toEqual([
      ['A', 'Bo Roe'],
      ['B', 'Ann Lee'],
    ]);

    await p.load(jsonl(...[1, 2, 3].map((id) => ({ id, ship: { city: 'Oslo', zip: 'N1' } }))), { feed: 'u' });
    const batch = ['Bern', 'Rome'].map((city, at) =>
      jsonl({ id: 1, ship: at ? { zip: 'I1' } : { city, zip: 'C1' } }, { id: 4 + at, ship: { city } }),
    );
    await loadFiles(p.session, await Promise.all(batch.map((content) => p.offer(content, { feed: 'u' }))));
    await p.load(jsonl({ id: 2, ship: null }, { id: 3, ship: { city: 'Lyon' } }), { feed: 'u' });
    expect((await p.rows('SELECT ship_city, ship_zip FROM u WHERE id < 4 ORDER BY id')).map(String)).toEqual([
      'Bern,I1',
      ',',
      'Lyon,N1',
    ]);
  });

  it('keeps the text of a rejected record that leaves a key out', async () => {
    const p = await feed({ maxRejected: 1 });
    const load = await p.load(jsonl({ id: 1, note: 'a' }, { note: 'b' }));
    expect(await p.rejected(load)).toMatchObject([{ raw: ',b' }]);
  });

  it.each([
    ['2031-11-02 01:30:00 CST', '2031-11-02 01:10:00 CST'],
    ['2031-05-01T02:30:00.1234567Z', '2031-05-01T02:30:00.1234567'],
  ])('holds an orderBy of %s and %s, which name no instants to compare', async (one, other) => {
    const p = await feed({ orderBy: 'at' });
    expect((await p.load(`id,at\n1,${one}\n2,${other}\n`, { status: 'held' })).reason).toMatch(/do not sort as text/);
  });

  it('holds log positions in hex once they differ in length', async () => {
    const p = await feed({ orderBy: 'lsn' });
    await p.load('id,lsn\n1,0/FFFFFF8\n2,0/F1234A0\n');
    expect((await p.load('id,lsn\n1,0/10000008\n', { status: 'held' })).reason).toMatch(/do not sort as text/);
  });

  it.each([
    ['1936958400123', '1937044800', 'held'],
    ['1936958400', '1936872000123', 'held'],
    ['20310519120000', '20310520', 'held'],
    ['1936958400.25', '1936958400', 'held'],
    ['2031-05-19 12:30:00', '2031-05-19', 'held'],
    ['2031-05-19 12:30:05.250', '2031-05-19 12:30:05', 'held'],
    ['1936958400123', '1936872000123', 'loaded'],
    ['500', '2', 'loaded'],
    ['2031-05-19 12:30:00', '2031-05-19 09:00:00', 'loaded'],
    ['2031-05-19 12:30:00', '2031-05-20', 'loaded'],
  ])('with an orderBy of %s and then %s is %s', async (first, second, status) => {
    const p = await feed({ orderBy: 'at' });
    await p.load(`id,at,note\n1,${first},a\n`);
    const load = await p.load(`id,at,note\n1,${second},b\n`, { status });
    if (status === 'held') expect(load.reason).toMatch(/changed its unit or precision/);
  });

  it.each([
    ['a Parquet double', () => parquetOf('SELECT * FROM (VALUES (7::DOUBLE), (1378260489959724228::DOUBLE)) AS v(id)')],
    ['a Parquet float', () => parquetOf('SELECT * FROM (VALUES (7::FLOAT), (123456789::FLOAT)) AS v(id)')],
    ['JSON', () => '{"id":7}\n{"id":9.007199254740994e15}\n'],
    ['CSV', () => 'id\n7\n1378260489959724288.0\n'],
    ['a workbook', () => formatted([['id'], [7], [as('0', '4111111111111110')]])],
  ])('rejects a key that %s has rounded', async (_name, make) => {
    const p = await feed({ maxRejected: 1 });
    expect(
      await p.load(formatted([['id'], [as('0', '1378260489959724228')], [as('0', '4111111111111110')]])),
    ).toMatchObject({ rowsRejected: 0 });
    expect(await p.rejected(await p.load(await make()))).toMatchObject([
      { row: 2, reason: expect.stringMatching(/lost its last digits/) },
    ]);
  });

  describe('a key of days', () => {
    const days = (spell) => lines(3, (n) => `${spell(n + 12)},${n}`);
    const [iso, dotted] = [days((day) => `2031-01-${day}`), days((day) => `${day}.01.2031`)];

    it('that a total has made text is not doubled by another spelling', async () => {
      const p = await feed({ key: ['day'] });
      await p.load(`day,n\n${iso}Doses overall,9\n`);
      await p.load(`day,n\n${iso}2031-01-16,4\n`);
      const held = await p.load(`day,n\n${dotted}`, { status: 'held' });
      expect(held.reason).toMatch(/"13.01.2031" and "2031-01-13" would be two keys for one day/);
      await p.sql("DELETE FROM t WHERE day = 'Doses overall'");
      p.feed({ mode: 'merge', key: ['day'], columns: { day: { type: 'date' } } });
      await p.approve(held);
      expect([await p.types(), await p.rows('SELECT COUNT(*) FROM t')]).toEqual([{ DAY: 'date', N: 'integer' }, [[4]]]);
    });

    it('that is text is not doubled by days without separators', async () => {
      const p = await feed({ key: ['day'] });
      await p.load(`day,n\n${iso}Doses overall,9\n`);
      const held = await p.load(`day,n\n${days((day) => `203101${day}`)}`, { status: 'held' });
      expect(held.reason).toMatch(/"20310113" and "2031-01-13" would be two keys/);
    });

    it('that names months is not doubled by their first days', async () => {
      const p = await feed({ key: ['month'] });
      await p.load('month,n\n2031-05,1\n');
      const held = await p.load(
        formatted([
          ['month', 'n'],
          [as('yyyy-mm', 47_969), 2],
        ]),
        { status: 'held' },
      );
      expect(held.reason).toMatch(/"2031-05-01" and "2031-05" would be two keys/);
    });

    it('does not become text in a new spelling', async () => {
      const p = await feed({ key: ['day'] });
      await p.load(`day,n\n${iso}`);
      expect(await p.load(`day,n\n${dotted}Doses overall,9\n`, { status: 'held' })).toMatchObject({ needsFix: true });
    });

    it('does not become a date while two of its spellings are in the table', async () => {
      const p = await feed({ key: ['day'] });
      await p.load('day,n\n03/04/2031,1\n3/4/2031,2\n');
      const held = await p.load('day,n\n25/04/2031,3\n', { status: 'held' });
      expect(held.reason).toMatch(/keys "03\/04\/2031" and "3\/4\/2031" would be one/);
      await p.sql('DELETE FROM t WHERE n = 1');
      await p.approve(held);
      expect(await p.rows('SELECT day FROM t ORDER BY n')).toEqual([['2031-04-03'], ['2031-04-25']]);
    });
  });

  it('holds a latest.csv that corrects a whole column, and loads one with other dates', async () => {
    const p = await project(open);
    const file = (day, factor) =>
      `id,item,day,amount\n${lines(20, (i) => `${i},item ${i},2031-05-${day},${i * factor}`)}`;
    await p.load(file(19, 100), { name: 'latest.csv' });
    await p.load(file(20, 101), { name: 'latest.csv' });
    const held = await p.load(file(20, 1), { name: 'latest.csv', status: 'held' });
    expect(held.reason).toMatch(/except for their AMOUNT/);
    await p.approve(held);
    expect(await p.rows('SELECT COUNT(*), SUM(amount) FROM t')).toEqual([[40, 21_210]]);
  });
}
