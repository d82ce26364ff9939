import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { contractOf } from '../../src/project/contract.ts';
import { printableYaml } from '../../src/project/printable-yaml.ts';
import { contractedShop } from './contracted-shop.ts';

test("a contract has the sender's headers, with what the settings ask and the files have shown", async () => {
  const p = await contractedShop();
  const contract = await contractOf(p.session, 't');
  const yaml = printableYaml(contract);
  const { schema, slaProperties } = parse(yaml, { version: '1.1' });
  const has = (property, value) => expect.arrayContaining([{ property, value }]);
  expect(schema[0].properties).toMatchObject([
    { name: 'Order ID', logicalType: 'integer', primaryKey: true, required: true },
    { name: 'Land', quality: [{ arguments: { validValues: ['NO', 'DE'] }, mustBe: 0 }, { metric: 'invalidValues' }] },
    { name: 'Amount', logicalTypeOptions: { minimum: 0 }, customProperties: has('decimalSeparator', ',') },
    { name: 'Placed', logicalType: 'date', customProperties: has('dateOrder', 'day first') },
    { name: 'Due', required: true, logicalTypeOptions: { format: 'dd.MM.yyyy' } },
    { name: 'Paid', logicalType: 'boolean' },
    { name: 'At', logicalType: 'timestamp', logicalTypeOptions: { timezone: true } },
    { name: 'Note', customProperties: has('typeIsOpen', true) },
    { name: 'email', classification: 'restricted' },
  ]);
  expect(schema[0].properties[2].required).toBeUndefined();
  expect(schema[0].quality[0].arguments).toEqual({ properties: ['Order ID', 'Land'] });
  expect(schema[0].customProperties).toEqual(has('delimiter', ';'));
  expect(slaProperties).toMatchObject([{ schedule: '0 6 * * 1-5', valueExt: 'Europe/Oslo' }]);
  expect(yaml).not.toContain('example.com');
  expect(await contractOf(p.session, 'lines')).toMatchObject({
    status: 'draft',
    schema: [{ properties: [{ name: 'id' }, { name: 'note' }] }],
    slaProperties: [{ property: 'frequency', value: 12, unit: 'h' }],
  });
});
