import { describe, expect, it } from 'vitest';
import { reportOn } from '../../../src/load/report/index.ts';
import { nextCommands } from '../../../src/wording/next-commands.ts';
import { lines, project } from '../../support/project.ts';

export const problemsOf = async (p, load) =>
  (await reportOn(p.session, load.id)).problems.map(({ place, column, value }) => [place, column, value]);

/** What a report asks of the warehouse, on either. */
export function reportSuite(open?) {
  describe('a report', () => {
    it("has each bad cell of a held file under the sender's header and line, and changes nothing", async () => {
      const p = await project(open);
      p.feed({ mode: 'merge', key: ['id'] });
      await p.load('id,note,qty,day\n1,a,1,2031-05-19\n');
      const rows = '1,"two\nlines",#REF!,soon\n\n,b,2,2031-05-20\n3,c,many,2031-05-20\n4,d,4,2031-05-20,x\n';
      const held = await p.load(`Stock report\n\nID,Note,Qty,Day\n${rows}`, { status: 'held' });
      expect(held.reason).toContain('line 4, row 1: "soon"');
      const ledger = 'select id, status, finished_at, kept from driftline.loads order by 1';
      const [before, alerts] = [await p.rows(ledger), p.alerts.length];
      const { problems } = await reportOn(p.session, held.id);
      expect(problems.map(({ line, column, value, reason }) => [line, column, value, reason])).toEqual([
        [4, 'Qty', '#REF!', "It must be a whole number, such as 42. Found: a spreadsheet's error cell."],
        [4, 'Day', 'soon', 'It must be a date, such as 2031-05-19.'],
        [7, 'ID', undefined, 'A value is required.'],
        [8, 'Qty', 'many', 'It must be a whole number, such as 42.'],
        [9, undefined, '4,d,4,2031-05-20,x', 'The row cannot be read: it has 5 fields where 4 are expected.'],
      ]);
      expect([await p.rows(ledger), p.alerts.length]).toEqual([before, alerts]);
      expect((await p.approve(held)).loads[0].status).toBe('loaded');
    });

    it('has the rows that share a key and differ, but not those that only repeat', async () => {
      const p = await project(open);
      p.feed({ mode: 'merge', key: ['id'], columns: { qty: { type: 'integer' } } });
      const load = await p.load('ID,qty\n1,1\n2,2\n2,2\n3,3\n1,\n');
      expect(await problemsOf(p, load)).toEqual([
        ['line 2', 'ID', '1'],
        ['line 6', 'ID', '1'],
      ]);
      const held = await p.load('ID,qty\n4,x\n5,1\n5,2\n6,y\n', { status: 'held' });
      expect((await problemsOf(p, held)).map(([place]) => place)).toEqual(['line 2', 'line 3', 'line 4', 'line 5']);
      const { load: stored } = await reportOn(p.session, held.id);
      expect(stored).toMatchObject({ rowsRejected: 0, rowsUnfit: 2 });
      expect(nextCommands({ load: stored }).map(({ purpose }) => purpose)).toContain('Tell the sender');
    });

    it("has a loaded file's rejected cells and every row that fails a test, without counting its rows twice", async () => {
      const p = await project(open);
      const tests = [{ accepted_values: { values: ['a'], severity: 'warn' } }];
      const id = { tests: [{ unique: { severity: 'warn' } }] };
      p.feed({ maxRejected: 1, columns: { id, qty: { type: 'integer' }, n: { type: 'integer' }, tier: { tests } } });
      const load = await p.load(
        `id,Qty,n,Tier\n\n${lines(14, (i) => `${i},${i === 2 ? 'x,y' : '1,1'},${i > 2 ? 'b' : 'a'}`)}1,1,1,a\n`,
      );
      expect(await p.rejected(load)).toMatchObject([{ row: 2, line: 4 }]);
      expect(load.warnings.join()).toContain('line 5, row 3: "b"');
      expect(await problemsOf(p, load)).toEqual([
        ['line 3', 'id', '1'],
        ['line 4', 'Qty', 'x'],
        ['line 4', 'n', 'y'],
        ...Array.from({ length: 12 }, (_, at) => [`line ${at + 5}`, 'Tier', 'b']),
        ['line 17', 'id', '1'],
      ]);
      const held = await (async () => {
        p.feed({ columns: { id: { tests: ['unique'] } } });
        return p.load('id,Qty,n,Tier\n20,1,1,a\n3,1,1,a\n', { status: 'held' });
      })();
      expect(await problemsOf(p, held)).toEqual([['line 3', 'id', '3']]);
    });
  });
}
