import { beforeEach, describe, expect, it, vi } from 'vitest';
import { SnowflakeConnection as Session } from '../../../src/adapters/snowflake/connection.ts';
import { Transient } from '../../../src/model/errors.ts';
import { ownTable } from '../../../src/model/object-names.ts';
import type { Conversion, Warehouse } from '../../../src/model/ports/warehouse.ts';
import { type Account, newAccount } from './account.ts';

const table = { schema: 'PUBLIC', name: 'T' };
const backup = ownTable('T_BEFORE');
// Doubling shows whether a repeat converts a second time.
const conversions: Conversion[] = [{ column: 'N', type: { kind: 'decimal', digits: 12, scale: 2 }, value: '"N" * 2' }];

let account: Account;
let warehouse: Warehouse;
beforeEach(async () => {
  vi.restoreAllMocks();
  account = await newAccount();
  warehouse = account.open();
});

const ddlOf = async (name: string) => String((await warehouse.query(`SELECT GET_DDL('TABLE', '${name}') AS D`))[0]?.D);
const tables = async () => (await warehouse.query("SHOW TABLES LIKE '%' IN SCHEMA PUBLIC")).map((row) => row.NAME);

describe('rebuilding a Snowflake table', () => {
  it('changes the type and nothing else in its definition', async () => {
    await warehouse.run(`CREATE TRANSIENT TABLE T (
      "a, (b)" VARCHAR(9) NOT NULL WITH MASKING POLICY GOV.P.HIDE COMMENT 'it''s (a), DEFAULT',
      N NUMBER(5,0) NOT NULL DEFAULT 7 WITH TAG (GOV.T.UNIT='kg') COMMENT 'weight',
      CONSTRAINT K PRIMARY KEY (N)
    ) CLUSTER BY (N) DATA_RETENTION_TIME_IN_DAYS = 0 COMMENT='orders; all' WITH ROW ACCESS POLICY GOV.P.MINE ON (N);
    INSERT INTO T VALUES ('x', 1)`);
    const before = await ddlOf('T');
    await warehouse.rebuild(table, conversions, backup);
    expect(await ddlOf('T')).toBe(
      before.replace('NUMBER(5,0)', 'NUMBER(12,2)').replace('DEFAULT 7', 'DEFAULT CAST(7 AS NUMBER(12,2))'),
    );
    expect(await ddlOf('DRIFTLINE.T_BEFORE')).toBe(before.replace('TABLE T ', 'TABLE T_BEFORE '));
    expect((await warehouse.run('SELECT * FROM T')).rows).toEqual([['x', '2.00']]);
    expect(await warehouse.query("SHOW TABLES LIKE 'T' IN SCHEMA PUBLIC")).toMatchObject([{ RETENTION_TIME: '0' }]);
    expect(await tables()).toEqual(['T']);
  });

  it('goes on counting an identity column from its last value', async () => {
    await warehouse.run(
      'CREATE TABLE T (ID INT autoincrement start 1 increment 1, N INT); INSERT INTO T (N) VALUES (5), (6)',
    );
    await warehouse.rebuild(table, conversions, backup);
    expect((await warehouse.run('INSERT INTO T (N) VALUES (7); SELECT ID FROM T ORDER BY ID')).rows).toEqual([
      ['1'],
      ['2'],
      ['3'],
    ]);
  });

  it.each([
    [
      'a tag is hidden from the role',
      `CREATE TABLE T (N INT, S VARCHAR WITH TAG ("#UNKNOWN_TAG"='y'))`,
      /Grant the role APPLY/,
    ],
    [
      'a foreign key points at it',
      'CREATE TABLE T (N INT); CREATE TABLE U (M INT, FOREIGN KEY (M) REFERENCES T (N))',
      /from U/,
    ],
    ['a value does not convert', 'CREATE TABLE T (N INT); INSERT INTO T VALUES (999999999999)', /has not been changed/],
  ])('refuses when %s, and leaves the table alone', async (_, script, reason) => {
    await warehouse.run(script);
    const before = [await ddlOf('T'), await tables()];
    await expect(warehouse.rebuild(table, conversions, backup)).rejects.toThrow(reason);
    expect([await ddlOf('T'), await tables()]).toEqual(before);
  });

  it('does not swap out rows that were written meanwhile', async () => {
    await warehouse.run('CREATE TABLE T (N INT); INSERT INTO T VALUES (1)');
    const { execute } = Session.prototype;
    vi.spyOn(Session.prototype, 'execute').mockImplementation(async function (this: Session, sql, how) {
      if (sql.startsWith('INSERT INTO "PUBLIC"')) await account.open().query('INSERT INTO T VALUES (2)');
      return execute.call(this, sql, how);
    });
    await expect(warehouse.rebuild(table, conversions, backup)).rejects.toThrow(Transient);
    vi.restoreAllMocks();
    await warehouse.rebuild(table, conversions, backup);
    expect((await warehouse.run('SELECT N FROM T ORDER BY N')).rows).toEqual([['2.00'], ['4.00']]);
  });

  it('does not let a stale attempt swap once another has begun', async () => {
    await warehouse.run('CREATE TABLE T (N INT); INSERT INTO T VALUES (1)');
    const { execute } = Session.prototype;
    let overtaken = false;
    vi.spyOn(Session.prototype, 'execute').mockImplementation(async function (this: Session, sql, how) {
      if (overtaken && sql.startsWith('INSERT')) throw new Transient('cut off with its new table empty');
      if (sql.includes(' SWAP WITH ')) {
        overtaken = true;
        await expect(account.open().rebuild(table, conversions, backup)).rejects.toThrow(Transient);
      }
      return execute.call(this, sql, how);
    });
    await expect(warehouse.rebuild(table, conversions, backup)).rejects.toThrow(/has not been changed/);
    expect(await warehouse.query('SELECT N FROM T')).toEqual([{ N: '1' }]);
  });

  it('converts once and keeps the old rows, whichever statement it is cut off after', async () => {
    const { execute } = Session.prototype;
    let cuts = 0;
    for (let finished = false; !finished; cuts++) {
      await warehouse.run(
        'CREATE OR REPLACE TABLE T (N INT); INSERT INTO T VALUES (1); DROP TABLE IF EXISTS DRIFTLINE.T_BEFORE',
      );
      let left = cuts;
      vi.spyOn(Session.prototype, 'execute').mockImplementation(function (this: Session, sql, how) {
        return left-- > 0 ? execute.call(this, sql, how) : Promise.reject(new Transient('cut off'));
      });
      finished = await warehouse.rebuild(table, conversions, backup).then(
        () => true,
        () => false,
      );
      vi.restoreAllMocks();
      expect(await warehouse.query('SELECT N FROM T')).toHaveLength(1);
      await warehouse.rebuild(table, conversions, backup);
      const { rows } = await warehouse.run('SELECT T.N, B.N FROM T, DRIFTLINE.T_BEFORE AS B');
      expect([rows, await tables()]).toEqual([[['2.00', '1']], ['T']]);
    }
    expect(cuts).toBeGreaterThan(10);
  });
});

describe('a table that a rebuild would cut off from its readers', () => {
  it.each([
    ['CREATE TABLE T (N INT); CREATE TABLE U (N INT); CREATE STREAM S ON TABLE U', false],
    ['CREATE TABLE T (N INT); CREATE STREAM S ON TABLE T', true],
    // The stream that turned this on may be one that the role cannot see.
    ['CREATE TABLE T (N INT) CHANGE_TRACKING = TRUE', true],
  ])('after %s, has streams: %s', async (script, expected) => {
    await warehouse.run(script);
    expect(await warehouse.hasStreams(table)).toBe(expected);
  });
});

it('widening a column keeps its collation', async () => {
  await warehouse.run("CREATE TABLE T (S VARCHAR(2) COLLATE 'en-ci')");
  await warehouse.widen(table, { name: 'S', type: { kind: 'text', length: 9 } });
  expect(await ddlOf('T')).toContain("S VARCHAR(9) COLLATE 'en-ci'");
});
