import { project } from '../support/project.ts';

/** A feed with every kind of column, test and calendar, and two that have had no file. */
export async function contractedShop() {
  const p = await project();
  p.config({
    feeds: {
      t: {
        mode: 'merge',
        key: ['order_id'],
        owner: 'ada',
        description: 'Orders from the shops.',
        freshness: { due: '0 6 * * 1-5', zone: 'Europe/Oslo', except: ['2031-12-25'] },
        tests: [
          { 'dbt_utils.unique_combination_of_columns': { combination_of_columns: ['order_id', 'land'] } },
          { 'dbt_utils.expression_is_true': { expression: 'amount < 1000' } },
        ],
        columns: {
          land: {
            aliases: ['country'],
            tests: [{ accepted_values: { values: ['NO', 'DE'] } }, { pattern: { regex: '[A-Z]+' } }],
          },
          amount: { tests: [{ accepted_range: { min_value: 0 } }, { not_null: { severity: 'warn' } }] },
          due: { format: 'DD.MM.YYYY', required: true },
          email: { protect: 'drop' },
        },
      },
      lines: { fixed: { id: 4, note: 9 }, freshness: { warnAfter: '12h' } },
      bare: {},
    },
  });
  await p.load(
    'Order ID;Land;Amount;Placed;Due;Paid;At;Note;Email\n1;NO;2,5;25/04/2031;01.05.2031;true;2031-05-19T08:00:00Z;;ada@example.com\n',
  );
  return p;
}
