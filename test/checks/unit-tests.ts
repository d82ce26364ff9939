import { describe, expect, test } from 'vitest';
import { runUnitTest, worldOf } from '../../src/checks/unit/run.ts';
import { readConfig } from '../../src/project/config/read.ts';
import { project } from '../support/project.ts';

const WAREHOUSE = `
create schema raw;
use schema public;
create table raw.customers (id integer, name varchar);
create table orders (id integer, customer integer, amount number(10,2), placed date, state varchar);
insert into orders values (99, 1, 1000, '2030-01-01', 'paid');
create view paid as select id, customer, amount, placed from public.orders where state = 'paid';
create view totals (who, total, latest) as
  select c.name, sum(p.amount), max(p.placed) from paid p left join raw.customers c on c.id = p.customer group by 1`;

async function runAll(p, yaml) {
  p.write('tests/models.yml', yaml);
  p.session.config = readConfig(p.dir);
  const world = await worldOf(p.session);
  const results = [];
  for (const one of p.session.config.unitTests) results.push(await runUnitTest(world, one));
  return results;
}

/** What unit tests must do on either warehouse. */
export function unitTestCases(open?) {
  describe('unit tests', () => {
    test('rows come as dictionaries, CSV or a fixture, and no real row is read', async () => {
      const p = await project(open);
      await p.sql(WAREHOUSE);
      p.write('tests/fixtures/people.csv', 'id,name\n1,"O\'Hara, A"\n2,007\n');
      const results = await runAll(
        p,
        `
unit_tests:
  - name: through_a_view
    model: totals
    given:
      - input: ref('orders')
        format: csv
        rows: |
          customer,amount,state,placed
          1,1.5,paid,2031-01-02
          1,2,paid,null
          2,4,paid,
          2,8,open,
      - {input: "source('raw', 'customers')", fixture: people}
    expect:
      rows:
        - {who: 007, total: 4}
        - {WHO: "O'Hara, A", total: 3.50, latest: 2031-01-02}
  - name: a_view_as_input
    model: ref('totals')
    given:
      - {input: paid, rows: [{amount: 1}]}
      - {input: customers, rows: []}
    expect: {rows: [{who: null, total: 1}]}
  - name: nothing_in
    model: public.paid
    given: [{input: orders, rows: []}]
    expect: {rows: []}
`,
      );
      expect(results.map(({ status, error, diff }) => error ?? diff ?? status)).toEqual(['passed', 'passed', 'passed']);
      expect(await p.rows('select id from orders')).toEqual([[99]]);
    });

    test('a failure gives the rows that differ, counting repeats and never rounding', async () => {
      const p = await project(open);
      await p.sql(WAREHOUSE);
      const given = '[{input: orders, rows: [{id: 1, state: paid}, {id: 1, state: paid}, {id: 2, state: paid}]}]';
      const [some, none] = await runAll(
        p,
        `
unit_tests:
  - {name: some, model: paid, given: ${given}, expect: {rows: [{id: 1}, {id: 2.4}]}}
  - {name: none, model: paid, given: ${given}, expect: {rows: []}}
`,
      );
      expect(some).toMatchObject({ status: 'failed', at: 'tests/models.yml, line 3' });
      expect(some.diff.missing).toEqual([['2.4']]);
      expect(some.diff.unexpected.sort()).toEqual([['1'], ['2']]);
      expect(none.diff.unexpected).toHaveLength(3);
    });

    test('whatever is unknown is an error at its line', async () => {
      const p = await project(open);
      await p.sql(WAREHOUSE);
      const one = ([model, input, row, expected], index) =>
        `  - name: t${index}\n    model: ${model}\n    given:\n      - input: ${input}\n        rows: [${row}]\n    expect:\n      rows: [${expected}]\n`;
      const cases = [
        ['nope', 'orders', '', ''],
        ['paid', 'nope', '', ''],
        ['paid', 'orders', '{nope: 1}', ''],
        ['paid', 'orders', '', '{nope: 1}'],
        ['paid', 'orders', '{id: 1.5}', ''],
        ['totals', 'orders', '', ''],
      ];
      const results = await runAll(p, `unit_tests:\n${cases.map(one).join('')}`);
      expect(results.map(({ error }) => error?.replace('tests/models.yml, ', ''))).toEqual([
        'line 3: nope is not a view, a dynamic table or a feed that has a transform.',
        'line 12: the model does not read nope. It reads ORDERS.',
        'line 20: ORDERS has no column nope. It has ID, CUSTOMER, AMOUNT, PLACED, STATE.',
        'line 29: paid has no column nope. It has ID, CUSTOMER, AMOUNT, PLACED.',
        'line 34: ID: "1.5" does not fit the column, which is integer(38).',
        expect.stringMatching(/^line 37: the model reads RAW.CUSTOMERS, which is not given/),
      ]);
    });

    test("a feed's transform is tested before its first file, and after it", async () => {
      const p = await project(open);
      p.write(
        't.sql',
        "select id, price * qty as total, coalesce(note, 'none') as note from {{ stage }} where qty > 0",
      );
      p.feed({ transform: 't.sql' });
      const yaml = `
unit_tests:
  - name: passes
    model: t
    given:
      - input: {{ stage }}
        rows: [{price: 1.25, qty: 2}, {price: 1, qty: 0}]
    expect: {rows: [{id: null, total: 2.5, note: none}]}
  - {name: fails, model: t, given: [{input: stage, rows: [{price: 1, qty: 1}]}], expect: {rows: [{total: 2}]}}
  - {name: typo, model: t, given: [{input: stage, rows: [{prize: 1}]}], expect: {rows: []}}
`;
      const outcomes = async () => (await runAll(p, yaml)).map(({ status, error }) => error ?? status);
      const expected = ['passed', 'failed', expect.stringContaining('the stage has no column prize')];
      expect(await outcomes()).toEqual(expected);
      await p.load('id,price,qty,note\n1,9.99,1,a\n');
      expect(await outcomes()).toEqual(expected);
    });
  });
}
