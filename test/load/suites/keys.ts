import { describe, expect, test } from 'vitest';
import { feedWith } from './changes.ts';

const MERGE = { mode: 'merge', key: ['id'] };

export function keyRules(open) {
  describe('keys', () => {
    test.each([undefined, 'select id, v from {{ stage }}', "select 'n' || id as id, v from {{ stage }}"])(
      '1.1 and 1.10 are two (transform: %s)',
      async (transform) => {
        const p = await feedWith(open, MERGE, transform);
        expect((await p.load('id,v\n1.1,a\n1.10,b\n')).warnings.join()).toMatch(/ID is text.*"1.1" and "1.10"/);
        expect((await p.rows('select v from t order by 1')).flat()).toEqual(['a', 'b']);
      },
    );

    test('1.10 in a later file does not swallow 1.1', async () => {
      const p = await feedWith(open, MERGE);
      await p.load('id,v\n1.1,a\n1.25,b\n');
      await p.load('id,v\n1.25,c\n');
      const held = await p.load('id,v\n1.10,d\n', { status: 'held' });
      expect(held.reason).toMatch(/"1.10" would be one key with "1.1".*columns\.ID\.type/);
      await p.approve(held);
      expect(await p.rows('select id, v from t order by 2')).toEqual([
        ['1.1', 'a'],
        ['1.25', 'c'],
        ['1.10', 'd'],
      ]);
    });

    test('are numbers when declared so, and 7.0 is the key 7', async () => {
      const p = await feedWith(open, { ...MERGE, key: ['id', 'size'], columns: { size: { type: 'decimal' } } });
      await p.load('id,size,v\n7,1.5,a\n');
      await p.load('id,size,v\n7.0,1.50,b\n');
      expect(await p.rows('select v from t')).toEqual([['b']]);
    });

    test.each(['4006381333931', 'A-1'])('that a spreadsheet has shortened are rejected beside %s', async (whole) => {
      const p = await feedWith(open, { ...MERGE, maxRejected: 1 });
      await p.load(`id,v\n${whole},a\n`);
      const load = await p.load('id,v\n4.00638E+12,b\n1e+05,c\n');
      expect((await p.rejected(load)).map(({ reason }) => reason)).toEqual([
        expect.stringMatching(/lost its last digits/),
      ]);
      await p.load('id,v\n4.00638E+12,d\n4.00638E+12,e\n', { status: 'held' });
      expect((await p.rows('select v from t order by 1')).flat()).toEqual(['a', 'c']);
    });

    test.each([
      [{}, '1,a,1\n1,b,1\n1,b,1\n2,c,1\n', /^1 row was dropped.*"1".*orderBy/],
      [{}, '1,a,1\n1,a,1\n', /^$/],
      [{ orderBy: 'n' }, '1,a,1\n1,b,2\n', /^$/],
      [{ orderBy: 'n' }, '1,a,2\n1,b,2\n', /^1 row was dropped/],
    ])('that repeat under %j in %j give the warning %s', async (settings, rows, warning) => {
      const p = await feedWith(open, { ...MERGE, ...settings });
      expect((await p.load(`id,v,n\n${rows}`)).warnings.join()).toMatch(warning);
    });

    test('that are computed do not change when an input widens', async () => {
      const p = await feedWith(open, MERGE, "select shop || '-' || line as id, v from {{ stage }}");
      await p.load('shop,line,v\na,1,old\n');
      const held = await p.load('shop,line,v\na,2.5,half\n', { status: 'held' });
      expect(held).toMatchObject({ needsFix: true, reason: expect.stringMatching(/other keys.*LINE\.type/) });
      p.feed({ ...MERGE, transform: 'shape.sql', columns: { line: { type: 'text' } } });
      await p.approve(held);
      await p.load('shop,line,v\na,1,new\n');
      expect(await p.rows('select id, v from t order by 1')).toEqual([
        ['a-1', 'new'],
        ['a-2.5', 'half'],
      ]);
    });

    test('that are computed as numbers let an input widen', async () => {
      const p = await feedWith(open, MERGE, 'select line * 10 as id, v from {{ stage }}');
      await p.load('line,v\n1,old\n');
      await p.load('line,v\n1,new\n2.5,half\n');
      expect(await p.rows('select id, v from t order by 1')).toEqual([
        [10, 'new'],
        [25, 'half'],
      ]);
    });

    test('that are computed need each input', async () => {
      const p = await feedWith(open, MERGE, "select a || coalesce(b, '') as id, v from {{ stage }}");
      await p.load('a,b,v\nx,y,1\n');
      expect((await p.load('a,v\nx,2\n', { status: 'held' })).needsFix).toBe(true);
    });
  });

  describe('a computed column', () => {
    test.each(['merge', 'history'])('is not blanked by a missing input under %s', async (mode) => {
      const sql = 'select id, gross, gross - fee as net, upper(note) as remark from {{ stage }}';
      const p = await feedWith(open, { ...MERGE, mode }, sql);
      await p.load('id,gross,fee,note\n1,10,2,hi\n');
      await p.load('id,gross,fee\n1,11,2\n');
      const held = await p.load('id,gross\n1,12\n', { status: 'held' });
      expect(held.reason).toMatch(/FEE is missing.*computes NET/);
      await p.approve(held);
      expect(await p.rows('select net, remark from t where gross = 12')).toEqual([[9, 'HI']]);
    });
  });
}
