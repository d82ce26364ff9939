import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { offerPath } from '../../src/hosts/local/offer.ts';
import { ledger, TABLES } from '../../src/ledger/tables.ts';
import { loadFiles } from '../../src/load/files.ts';
import { lines, onDuckDb } from '../support/project.ts';
import { feedWith } from './suites/changes.ts';

const sha = (text) => createHash('sha256').update(text).digest('hex');
const PLAIN = /000-00-|@example/;
const PROTECTED = { columns: { ssn: { protect: 'drop' }, email: { protect: 'hash' } } };
const people = (header) => `${header}\n${lines(6, (i) => `${i},rope,000-00-000${i},p${i}@example.com`)}`;

/** Everything that the warehouse holds, and that the team was told. */
async function everything(p) {
  const tables = [];
  for (const table of ['t', ...Object.keys(TABLES).map(ledger)]) tables.push(await p.rows(`select * from ${table}`));
  return JSON.stringify([tables, p.alerts]);
}

describe('nulls', () => {
  test.each([
    'id,cost,due,note\n1, -- ,0000,--\n2,5,2031-01-25,0000\n',
    gzipSync('id;cost;due;note\n1;"--";0000;--\n2;5;2031-01-25;0000\n'),
    '[{"id":1,"cost":"--","due":"0000","note":"--"},{"id":2,"cost":5,"due":"2031-01-25","note":"0000"}]',
  ])('are NULL in every column or in one, and do not decide a type (%#)', async (content) => {
    const p = await feedWith(onDuckDb, { nulls: '--', columns: { due: { nulls: ['0000'] } } });
    await p.load(content);
    expect(await p.rows('select cost, due, note from t order by id')).toEqual([
      [null, null, null],
      [5, '2031-01-25', '0000'],
    ]);
    expect(await p.types()).toMatchObject({ COST: 'integer', DUE: 'date' });
  });
});

describe('protect', () => {
  test('keeps the plain value out of tables, rejected rows, left-out lines and alerts', async () => {
    const p = await feedWith(onDuckDb, {
      columns: { ...PROTECTED.columns, qty: { type: 'integer' } },
      maxRejected: '80%',
    });
    p.session.hashSalt = async () => 'pepper';
    const load = await p.load(`Sent for boss@example.com

id,SSN,qty,Email,note,ssn
1,000-00-0001,1, a@example.com ,"one, ""two""
three",000-00-0001
2,000-00-0002,lots,b@example.com,x,000-00-0002
3,000-00-0003,1,c@example.com,x,000-00-0003,extra
4,000-00-0004,1,,x,000-00-0004
`);
    expect(await p.rows('select email, note from t order by id')).toEqual([
      [sha('peppera@example.com'), 'one, "two"\nthree'],
      [null, 'x'],
    ]);
    expect(Object.keys(await p.types())).toEqual(['ID', 'QTY', 'EMAIL', 'NOTE']);
    expect((await p.rejected(load)).map(({ raw }) => raw)).toEqual([
      expect.stringMatching(/^2,lots,/),
      expect.stringMatching(/withheld/),
    ]);
    expect(await everything(p)).not.toMatch(/000-00-|@example|pepper/);
  });

  test('rejects a row of the right width whose protected value is in another column', async () => {
    const p = await feedWith(onDuckDb, { ...PROTECTED, maxRejected: 2 });
    const load = await p.load(`id,item,ssn,email,note,ref
1,rope,000-00-0001,a@example.com,x,111-11-1111
2,000-00-0002,b@example.com,x,y,
3,rope,000-00-0003,long,c@example.com,
4,rope,unknown,d@example.com,x,111-11-1114
5,rope,000-00-0005,e@example.com,x,
`);
    expect((await p.rejected(load)).map(({ reason }) => reason)).toEqual(
      Array(2).fill(expect.stringMatching(/wrong column/)),
    );
    expect(await p.rows('select id from t order by 1')).toEqual([[1], [4], [5]]);
    expect(await everything(p)).not.toMatch(PLAIN);
  });

  test('serves JSON, and hashes a protected object whole', async () => {
    const p = await feedWith(onDuckDb, { ...PROTECTED, maxRejected: 1 });
    await p.load(
      '{"id":1,"ssn":{"n":"000-00-0001"},"email":"a@example.com"}\n{"id":2,"email":b@example.com}\n{"id":3}\n',
    );
    expect(await p.rows('select email from t order by id')).toEqual([[sha('a@example.com')], [null]]);
    expect(await everything(p)).not.toMatch(PLAIN);
  });

  test('follows a hashed column through a rename', async () => {
    const p = await feedWith(onDuckDb, PROTECTED);
    await p.load(people('id,item,ssn,email'));
    const held = await p.load(people('id,item,ssn,contact'), { status: 'held' });
    await p.approve(held, { renames: [{ from: 'EMAIL', to: 'contact' }] });
    await p.load(`${people('id,item,ssn,contact')}7,rope,000-00-0007,p1@example.com\n`);
    expect(await p.rows(`select count(*) from t where email = '${sha('p1@example.com')}'`)).toEqual([[4]]);
    expect(await everything(p)).not.toMatch(PLAIN);
  });

  test('holds a new header where a dropped one has gone, until a setting says what it is', async () => {
    const p = await feedWith(onDuckDb, PROTECTED);
    await p.load(people('id,item,ssn,email'));
    await p.load('id,item,email\n1,rope,a@example.com\n');
    const held = await p.load(people('id,item,tax_no,email'), { yes: true, status: 'held' });
    expect(held.reason).toMatch(/"tax_no" may be that column.*columns\.SSN\.aliases/);
    await p.load('ann,rope,000-00-0001,a@example.com\nbob,rope,000-00-0002,b@example.com\n', {
      yes: true,
      status: 'held',
    });
    p.feed({ columns: { ...PROTECTED.columns, ssn: { protect: 'drop', aliases: ['tax_no'] } } });
    expect((await p.approve(held)).loads[0].status).toBe('loaded');
    expect(await everything(p)).not.toMatch(PLAIN);
  });

  test('holds a first file whose header only resembles the protected one, and warns if none does', async () => {
    const p = await feedWith(onDuckDb, PROTECTED);
    await p.load(people('id,item,Customer SSN,email'), { status: 'held' });
    expect((await p.load('id,email\n1,a@example.com\n')).warnings.join()).toMatch(/SSN is protected, but/);
  });

  test('holds a file under another salt', async () => {
    const p = await feedWith(onDuckDb, PROTECTED);
    await p.load(people('id,item,ssn,email'));
    p.session.hashSalt = async () => 'other';
    const held = await p.load('id,item,ssn,email\n9,rope,1,a@example.com\n', { status: 'held' });
    expect(held.reason).toMatch(/DRIFTLINE_HASH_SALT/);
  });
});

test("exclude passes over a folder's files, and skips one that is named", async () => {
  const p = await feedWith(onDuckDb, { exclude: ['drafts/**', '*.BAK.csv'] });
  const [, draft] = ['t/a.csv', 't/drafts/b.csv', 't/c.bak.csv'].map((name) => p.write(name, `id\n${name}\n`));
  const offering = { config: p.session.config, project: p.dir, feed: 't' };
  const loads = await loadFiles(
    p.session,
    [`${p.dir}/t`, draft].flatMap((given) => offerPath(offering, given)),
  );
  expect(loads).toMatchObject([
    { file: 't/a.csv', status: 'loaded' },
    { status: 'skipped', reason: expect.stringMatching(/exclude/) },
  ]);
});
