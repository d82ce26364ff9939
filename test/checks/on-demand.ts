import { describe, expect, test } from 'vitest';
import { testData } from '../../src/checks/data/on-demand.ts';
import { runUnitTest, worldOf } from '../../src/checks/unit/run.ts';
import { checkProject } from '../../src/project/check.ts';
import { project } from '../support/project.ts';

const outcomes = (results) =>
  results.map(({ table, name, status, failures }) => `${table} ${name} ${status} ${failures}`);

/** What the checks must do outside a load, on either warehouse. */
export function onDemandCases(open?) {
  describe('checks on demand', () => {
    const check = (p, only?) => checkProject(p.session, { comments: false, only });

    test('data tests judge tables and views as they are, and one mistake does not stop the rest', async () => {
      const p = await project(open);
      await p.load('id,v\n1,a\n');
      await p.sql("insert into t (id, v) values (1, 'b'); create view w as select id, v from t");
      const columns = { id: { tests: ['unique', 'not_null'] }, gone: { tests: ['not_null'] } };
      p.config({
        feeds: { t: { columns }, later: { columns: { id: { tests: ['unique'] } } } },
        watch: [
          { table: 'w*', columns: { v: { tests: [{ accepted_values: ['a'], severity: 'warn' }] } } },
          { table: 'nope', tests: ['select 1'] },
        ],
      });
      expect(outcomes(await testData(p.session))).toEqual([
        'T unique(id) failed 2',
        'T not_null(id) passed 0',
        'T not_null(gone) error 0',
        'LATER unique(id) skipped 0',
        'W accepted_values(v) warn 1',
        'NOPE sql_1 error 0',
      ]);
      expect(await testData(p.session, ['w'])).toMatchObject([{ rows: [{ values: { ID: '1', V: 'b' } }] }]);
      await expect(testData(p.session, ['w', 'typo'])).rejects.toThrow('matches typo');
    });

    test('ranges, expressions, patterns and row counts find their rows, and pass over NULL', async () => {
      const p = await project(open);
      await p.load('n,top,day,code\n0,5,2031-01-01,AB\n5,5,2030-12-31,xAB1\n6,5,,\n,5,2031-02-01,ab\n');
      await p.sql('create view some_rows as select n from t where n > 0; create view all_rows as select n from t');
      const range = (name, options) => ({ 'dbt_utils.accepted_range': { name, ...options } });
      p.feed({
        columns: {
          n: {
            tests: [
              range('closed', { min_value: 0, max_value: 5 }),
              range('open', { min_value: 0, max_value: 'top', inclusive: false }),
              { expression_is_true: '> 0' },
            ],
          },
          day: { tests: [range('dates', { min_value: '2031-01-01' })] },
          code: {
            tests: [
              { pattern: '[A-Z]{2}' },
              { 'dbt_expectations.expect_column_values_to_match_regex': { regex: 'B\\d$', name: 'anywhere' } },
            ],
          },
        },
        tests: [
          { expression_is_true: { expression: 'n <= top', where: 'top = 5' } },
          { equal_rowcount: { compare_model: "ref('some_rows')" } },
          { equal_rowcount: 'all_rows' },
        ],
      });
      expect(outcomes(await testData(p.session))).toEqual([
        'T closed failed 1',
        'T open failed 3',
        'T expression_is_true(n > 0) failed 1',
        'T dates failed 1',
        'T pattern(code) failed 2',
        'T anywhere failed 2',
        'T expression_is_true(n <= top) failed 1',
        'T equal_rowcount(some_rows) failed 2',
        'T equal_rowcount(all_rows) passed 0',
      ]);
      // In a load, the view is counted as it would be afterwards.
      const { failedTests } = await p.load('n,top,day,code\n9,5,2031-01-01,AB\n', { status: 'held' });
      expect(failedTests.map(({ name, failures }) => `${name} ${failures}`)).toEqual(
        expect.arrayContaining(['closed 2', 'equal_rowcount(some_rows) 2']),
      );
      expect(failedTests.map(({ name }) => name)).not.toContain('equal_rowcount(all_rows)');
    });

    test('loaded_at_field takes the age from the rows', async () => {
      const p = await project(open);
      await p.sql(`create table e (seen timestamp_ntz, zoned timestamp_tz, day date, n integer);
        insert into e values ('2031-01-01 00:00:00', '2031-01-01 14:00:00+02:00', '2031-01-01', 1),
          ('2031-01-01 23:00:00', null, null, 2)`);
      p.session.now = () => new Date('2031-01-02T00:00:00Z');
      const limits = { warnAfter: '2h', errorAfter: '20h' };
      const entry = (field, filter?) => ({ table: 'e', freshness: { ...limits, loaded_at_field: field, filter } });
      const beside = { table: 'e', loaded_at_field: 'seen', freshness: limits };
      p.config({ watch: [beside, entry('seen', 'n = 1'), entry('zoned'), entry('day'), entry('n'), entry('gone')] });
      const { freshness } = await check(p);
      expect(freshness.map(({ status, lastFileAt }) => `${status} ${lastFileAt}`)).toEqual([
        'passed 2031-01-01T23:00:00.000Z',
        'error 2031-01-01T00:00:00.000Z',
        'warn 2031-01-01T12:00:00.000Z',
        'error 2031-01-01T00:00:00.000Z',
        'error undefined',
        'error undefined',
      ]);
      expect(freshness.at(-1).message).toContain('gone cannot be read');
    });

    test("coverage takes tests' names, exemptions, a list of tables, and a table's own description", async () => {
      const p = await project(open);
      await p.load('id\n1\n');
      await p.sql(`create table noted (id integer comment 'Key') comment = 'Notes'; create table old (id integer);
        create view v as select id from t`);
      p.write('tests/v.yml', 'unit_tests: [{name: keeps_ids, model: v, given: [], expect: {rows: []}}]');
      p.config({
        feeds: { t: { columns: { id: { description: 'Key' } }, tests: [{ name: 'no_refunds', sql: 'select 1' }] } },
        watch: ['noted', 'old', 'v'],
        coverage: [
          { except: 'v', required_docs: true, required_tests: { 'no_*': 1 } },
          { match: 'v', tests: { keeps_ids: 1, no_refunds: 1 } },
          { match: 'noted', required_tests: null },
          { match: 'old', exempt: true },
        ],
      });
      expect((await check(p)).coverage).toEqual([
        { table: 'T', status: 'error', lacks: ['It needs a description of its own.'] },
        { table: 'NOTED', status: 'passed', lacks: [] },
        { table: 'OLD', status: 'passed', lacks: [] },
        { table: 'V', status: 'error', lacks: ['It needs 1 test named no_refunds, and has 0.'] },
      ]);
      expect(await check(p, ['noted'])).toMatchObject({ coverage: [{ table: 'NOTED' }], mistakes: [] });
      await expect(check(p, ['typo'])).rejects.toThrow('typo matches no feed');
    });

    test('a unit test takes its rows from SQL', async () => {
      const p = await project(open);
      await p.sql(
        'create table s (id integer, day date, x varchar); create view v as select id * 2 as twice, day from s',
      );
      p.write('tests/fixtures/days.sql', "select 1 as id, '2031-01-02'::date as day union all select 2, null;\n");
      const expecting = (name, rows) => ({
        name,
        model: 'v',
        given: [{ input: 's', format: 'sql', fixture: 'days' }],
        expect: { format: 'sql', rows },
      });
      const unit_tests = [
        expecting('right', "select 4 as twice, null as day union all select 2, '2031-01-02'"),
        expecting('wrong', 'select 4 as twice'),
        expecting('broken', 'select nope'),
      ];
      p.write('tests/v.yml', JSON.stringify({ unit_tests }));
      p.config({});
      const world = await worldOf(p.session);
      const statuses = [];
      for (const unit of p.session.config.unitTests) statuses.push((await runUnitTest(world, unit)).status);
      expect(statuses).toEqual(['passed', 'failed', 'error']);
    });
  });
}
