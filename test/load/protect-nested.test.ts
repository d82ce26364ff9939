import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { scanTable } from '../../src/propagate/scan-table.ts';
import { withMembers } from '../../src/schema/nested.ts';
import { lines, project } from '../support/project.ts';
import { replay } from './suites/undo.ts';

const sha = (text) => createHash('sha256').update(text).digest('hex');
const jsonl = (...records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

test.each([
  ['{"ssn":1,"a":2}', '{"a":2}'],
  ['{"a":12345678901234567890, "ssn":{"x":[1]}}', '{"a":12345678901234567890}'],
  ['[{"ssn":"a\\"b"},{"b":{"ssn":null,"ssn":2}},"ssn"]', '[{},{"b":{}},"ssn"]'],
  ['[{"a":1,"ssn":"900-1', '[{"a":1'],
])('a member is left out of %s, and the rest stays as it was written', (json, expected) => {
  expect(withMembers(json, ({ path }) => (path.at(-1) === 'ssn' ? null : undefined))).toBe(expected);
});

test('protection follows its path into a list, also under a plural name', async () => {
  const p = await project();
  p.feed({ columns: { holder_ssn: { protect: 'drop' }, holder_card_pin: { protect: 'hash' } } });
  const holder = (n) => ({ name: `P${n}`, ssn: `900-11-000${n}`, card: { pin: 1000 + n } });
  await p.load(jsonl({ id: 1, holder: holder(1) }));
  await p.load(jsonl({ id: 2, holder: holder(2) }, { id: 3, holder: [holder(3)], holders: [[holder(4)]] }));
  const left = (n) => ({ card: { pin: sha(String(1000 + n)) }, name: `P${n}` });
  expect(await p.rows('select holder, holders from t where id = 3')).toEqual([
    [JSON.stringify([left(3)]), JSON.stringify([[left(4)]])],
  ]);
  expect(JSON.stringify(await p.rows('select * from driftline.loads'))).not.toContain('900-11');
});

test.each([
  ['is seen to have no header', lines(7, (i) => `${i + 10},900-22-${1000 + i},${i}`)],
  ['starts with a row that passes for one', 'Ann,900-22-1000,rope\nBo,900-22-1001,nails\n'],
])('a first file that %s is held until the protected column has a place', async (_, content) => {
  const p = await project();
  p.feed({ columns: { ssn: { protect: 'drop' } } });
  const held = await p.load(content, { status: 'held' });
  expect(held.reason).toContain('columns.SSN.aliases');
  for (const table of ['loads', 'changes'])
    expect(JSON.stringify(await p.rows(`select * from driftline.${table}`))).not.toContain('900-22');
  p.feed({ csv: { header: false }, columns: { ssn: { protect: 'drop', aliases: ['COL_2'] } } });
  expect((await p.approve(held)).loads).toMatchObject([{ status: 'loaded' }]);
  expect(JSON.stringify(await p.rows('select * from t'))).not.toContain('900-22');
});

test('a list with a sensitive key stops at the table when a replay or a person adds its column', async () => {
  const p = await project();
  p.feed({ onDrift: 'ignore' });
  await p.load(jsonl({ id: 1 }));
  await p.load(jsonl({ id: 2, kin: [{ ssn: '900-11-0004' }], tags: ['a'] }));
  await p.sql('create view v as select id from t');
  p.feed({});
  await replay(p);
  await scanTable(p.session, 'T');
  await p.sql(
    `alter table t add column cards varchar, notes varchar; update t set cards = '[{"cvv":1}]', notes = '[1]'`,
  );
  await scanTable(p.session, 'T');
  expect(Object.keys(await p.types('v'))).toEqual(['ID', 'TAGS', 'NOTES']);
});
