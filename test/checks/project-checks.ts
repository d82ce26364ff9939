import { describe, expect, test } from 'vitest';
import { checkProject } from '../../src/project/check.ts';
import { differences } from '../../src/project/diff.ts';
import { inventoryOf } from '../../src/project/inventory.ts';
import { project } from '../support/project.ts';

const HOUR = 3_600_000;

/** What `check` and `diff` must do on either warehouse. */
export function projectCheckCases(open?) {
  describe('check', () => {
    const check = (p, options = {}) => checkProject(p.session, { comments: true, ...options });

    test('coverage counts tests by kind and descriptions by column, for the tables that match', async () => {
      const p = await project(open);
      await p.load('id,v\n1,a\n');
      await p.load('id,v\n1,a\n', { feed: 'stray' });
      const coverage = [{ match: 't*', tests: { unique: 1, 'not_null|accepted_values': 2 }, descriptions: true }];
      p.config({ coverage, feeds: { t: { columns: { id: { tests: ['not_null'], description: 'Key' } } } } });
      const lacks = [
        'It needs 1 unique test, and has 0.',
        'It needs 2 not_null or accepted_values tests, and has 1.',
        'It needs 2 column descriptions, and has 1. Without one: V.',
      ];
      expect((await check(p)).coverage).toEqual([{ table: 'T', status: 'error', lacks }]);
      expect((await p.session.warehouse.describe({ schema: 'PUBLIC', name: 'T' })).columns[0].comment).toBe('Key');

      const columns = { id: { tests: ['unique', 'not_null'] }, v: { tests: ['not_null'], description: 'Value' } };
      p.config({ coverage: [...coverage, { tests: 1 }], feeds: { t: { columns } } });
      expect(await check(p)).toMatchObject({
        coverage: [
          { table: 'T', status: 'passed' },
          { table: 'STRAY', lacks: ['It needs 1 test, and has 0.'] },
        ],
        mistakes: [],
        warnings: [],
      });
    });

    test('a pattern that matches nothing, and a test that cannot run, are mistakes', async () => {
      const p = await project(open);
      await p.load('id,v\n1,a\n');
      p.config({ coverage: { match: 'nope*', tests: 1 }, feeds: { t: { columns: { gone: { tests: ['unique'] } } } } });
      expect((await check(p)).mistakes).toEqual([
        expect.stringContaining('"nope*" matches no feed'),
        expect.stringContaining('T has no column gone'),
      ]);
    });

    test('a quiet feed alerts once at each limit, and again only after it has come back', async () => {
      const p = await project(open);
      p.feed({ freshness: { warnAfter: '12h', error_after: { count: 2, period: 'day' } } });
      const start = Date.now();
      const at = async (hours) => {
        p.session.now = () => new Date(start + hours * HOUR);
        const { freshness } = await check(p, { alert: true });
        return `${freshness[0].status} ${p.alerts.splice(0).length}`;
      };
      const arrive = (hours) =>
        p.load(`id,v\n${hours},a\n`, { arrivedAt: new Date(start + hours * HOUR).toISOString() });
      expect([await at(0), await at(0)]).toEqual(['error 1', 'error 0']);
      await arrive(0);
      const seen = [await at(11), await at(13), await at(14), await at(49), await at(99)];
      expect(seen).toEqual(['passed 0', 'warn 1', 'warn 0', 'error 1', 'error 0']);
      await arrive(100);
      expect([await at(101), await at(113)]).toEqual(['passed 0', 'warn 1']);
    });
  });

  describe('diff', () => {
    async function compared(a, b) {
      const p = await project(open);
      await p.sql(`create schema a; create schema b; ${a}; ${b}`);
      const { warehouse } = p.session;
      const found = differences(
        await inventoryOf(warehouse, 'a'),
        await inventoryOf(warehouse, `${warehouse.catalog().database}.b`),
      );
      await expect(inventoryOf(warehouse, 'nope')).rejects.toThrow('There is no schema or database nope');
      return found.map(({ object, column = '', kind, breaking }) =>
        `${breaking ? '✗' : '✓'} ${kind} ${object} ${column}`.trim(),
      );
    }

    test('additions and widenings pass', async () => {
      const found = await compared(
        'create table a.t (n number(5,0), s varchar(5), d date, k integer not null)',
        'create table b.t (k integer, n number(9,2), s varchar, d timestamp_ntz, more date); create view b.v as select 1 as one',
      );
      expect(found).toEqual([
        '✓ widened T N',
        '✓ widened T S',
        '✓ widened T D',
        '✓ widened T K',
        '✓ added T MORE',
        '✓ added V',
      ]);
    });

    test('whatever B lacks, narrows or retypes is breaking', async () => {
      const found = await compared(
        'create table a.t (n number(9,2), m number(9,2), s varchar(9), k integer, x integer, gone date); create view a.v as select 1 as one',
        'create table b.t (n number(9,1), m number(8,2), s varchar(5), k integer not null, x varchar)',
      );
      expect(found).toEqual([
        '✗ retyped T N',
        '✗ narrowed T M',
        '✗ narrowed T S',
        '✗ narrowed T K',
        '✗ retyped T X',
        '✗ missing T GONE',
        '✗ missing V',
      ]);
    });
  });
}
