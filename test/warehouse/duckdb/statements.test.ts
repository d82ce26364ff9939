import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { definitions } from '../../../src/adapters/duckdb/definitions.ts';
import { openDuckDb } from '../../../src/adapters/duckdb/index.ts';
import type { Warehouse } from '../../../src/model/ports/warehouse.ts';
import { openLaptop } from './laptop.ts';

let warehouse: Warehouse;
let folder: string;
const T = { schema: 'PUBLIC', name: 'T' };
const sql = async (script: string) =>
  (await warehouse.run(script)).rows.map((row) => row.map((cell) => cell ?? '∅').join(' ')).join('|');
const fails = (script: string, message: string | RegExp) => expect(warehouse.run(script)).rejects.toThrow(message);

beforeEach(async () => {
  ({ warehouse, folder } = await openLaptop());
  await sql("create table t (id int, note varchar(5)); insert into t values (1, 'a'), (2, 'b')");
});
afterEach(() => warehouse.close());

describe('tables', () => {
  it('enforce NOT NULL, lengths and checks, and no key', async () => {
    await sql(`create or replace transient table k (id number(18,0) primary key, code char(2) unique, t_id int references t (id) on delete cascade,
      qty int check (qty > 0), constraint two unique (id, code) rely) cluster by (id) comment = 'Keys' data_retention_time_in_days = 0`);
    expect(await sql("insert into k values (1, 'a', 9, 1), (1, 'a', 9, 1)")).toBe('2');
    await fails("insert into k values (null, 'a', 1, 1)", 'NOT NULL');
    await fails("insert into k values (1, 'abc', 1, 1)", "'abc' is too long for CODE");
    await fails("insert into k values (1, 'a', 1, 0)", 'CHECK');
    await fails('insert into k values (1)', 'expecting 4 but got 1');
  });

  it('fill defaults and identities, which a clone carries on', async () => {
    await sql(`create table a (id int autoincrement start 10 increment 5, n number(5,1) default 1.25 not null, seen timestamp default current_timestamp(), x int);
      insert into a (x) values (1); insert into a (n, x) values (default, 2); create table b clone a; create table c like a;
      alter table a add column y varchar(3) default 'y'; insert into a (x) values (3); insert into b (x) values (3); insert into c (x) select 3`);
    expect(await sql('select id, n, seen is null, y from a order by x')).toBe(
      '10 1.3 false y|15 1.3 false y|20 1.3 false y',
    );
    expect(await sql('select (select max(id) from b), (select max(id) from c)')).toBe('20 10');
    await sql('drop table a; drop table b');
  });

  it('draw defaults from a sequence', async () => {
    await sql(
      'create sequence q start = 5 increment = 2; create table u (id int default q.nextval, a int); insert into u (a) values (1)',
    );
    expect(await sql("insert into u values (q.nextval, 2); select id from identifier('public.u') order by a")).toBe(
      '5|7',
    );
    await sql('drop table u; drop sequence q');
    await fails('drop sequence q', 'does not exist');
  });

  it('refuse a 19th digit in a column of 18, however it came', async () => {
    await warehouse.addColumns(T, [{ name: 'N', type: { kind: 'integer', digits: 18 } }]);
    await expect(warehouse.query('UPDATE T SET N = 1000000000000000000')).rejects.toThrow('DECIMAL(18,0)');
  });

  it('take their types from a query, which may read the table that it replaces', async () => {
    await sql(
      'create or replace table t as select id / 4 as part, note from t; create table u (a, b varchar) as select * from t',
    );
    expect(
      await sql(
        "select column_name, data_type, character_maximum_length, numeric_scale from information_schema.columns where table_name = 'T' order by ordinal_position",
      ),
    ).toBe('PART NUMBER ∅ 6|NOTE TEXT 5 ∅');
    expect(await sql('select a, b from u order by 1')).toBe('0.250000 a|0.500000 b');
  });

  it('are altered within the limits that Snowflake sets', async () => {
    await sql(`alter table t add column a int, b date comment 'B'; alter table t add column if not exists a int; alter table t drop column a;
      alter table t rename column note to memo; alter table t alter column memo set data type varchar(9), column id set not null;
      comment on column t.id is 'It''s the key'; comment on table t is 'Things'; alter table t add primary key (id); alter table t rename to u`);
    expect(await sql("select get_ddl('table', 'u')")).toBe(
      "create or replace TABLE U (\n\tID NUMBER(38,0) NOT NULL COMMENT 'It''s the key',\n\tMEMO VARCHAR(9),\n\tB DATE COMMENT 'B',\n\tprimary key (ID)\n)COMMENT='Things'\n;",
    );
    expect(await sql('describe table u')).toMatch(/^ID NUMBER\(38,0\) COLUMN N ∅ Y N/);
    expect(await sql('select * from u order by 1')).toBe('1 a ∅|2 b ∅');
    await fails('alter table u modify memo varchar(2)', 'cannot change column');
    await fails('alter table u alter id type number(38,2)', 'cannot change column');
    await fails('alter table u add column c int not null', 'NOT NULL');
    await fails('alter table u add column memo int', 'duplicate column');
    await fails('create table "u" (a int)', 'differ only in case');
  });

  it('swap, and move between schemas', async () => {
    await sql('create schema raw; create table raw.u (x int); alter table t swap with raw.u');
    expect(await sql('use schema raw; select count(note) from u')).toBe('2');
    expect(await sql("show tables like 'u' in schema raw")).toMatch(/ U LAPTOP RAW TABLE +2 N$/);
    await sql('drop schema raw');
    await fails('select * from raw.u', 'does not exist');
  });

  it('last only for the script when temporary', async () => {
    expect(await sql('create temp table x as select * from t; select count(*) from x')).toBe('2');
    await fails('select * from x', 'does not exist');
  });

  it('refuse the local time of a column that was given offsets', async () => {
    await sql("create table z (seen timestamp_tz); insert into z values ('2031-01-15 10:00:00Z')");
    expect(await sql('select hour(seen) from z')).toBe('10');
    await sql("insert into z values ('2031-01-15 10:00:00 +02:00')");
    await fails('select hour(seen) from z', 'CONVERT_TIMEZONE');
    expect(await sql("select min(hour(convert_timezone('UTC', seen))) from z")).toBe('8');
  });

  it('remember their streams', async () => {
    await sql('create stream s on table t');
    expect(await warehouse.hasStreams(T)).toBe(true);
    await fails('select * from s', /stream.*not supported/i);
    await sql('drop stream s');
    expect(await warehouse.hasStreams(T)).toBe(false);
  });
});

describe('rows', () => {
  it('are updated and deleted, also by a join', async () => {
    expect(await sql("update t set t.note = v.n || t.note from (select 1 id, 'x' n) v where v.id = t.id")).toMatch(
      /^1/,
    );
    expect(await sql('delete from t a using (select 2 id) b where a.id = b.id')).toBe('1');
    expect(await sql('insert overwrite into t select id + 1, note from t; select * from t')).toBe('2 xa');
    expect(await sql('truncate table t; select count(*) from t')).toBe('0');
  });

  it('merge, unless two source rows would update one', async () => {
    const merge = (values: string) => `merge into t using (select * from values ${values}) s (id, note) on t.id = s.id
      when matched and s.note is null then delete when matched then update set note = s.note when not matched then insert (id, note) values (id, note)`;
    await fails(merge("(1, 'x'), (1, 'y')"), 'Duplicate row');
    expect(await sql(merge("(1, 'x'), (2, null), (3, 'z'), (3, 'z')"))).toBe('2 1 1');
    expect(await sql('select * from t order by 1')).toBe('1 x|3 z|3 z');
  });

  it('follow transactions, which DDL commits and the end of a script rolls back', async () => {
    expect(await sql('begin; delete from t; rollback; select count(*) from t')).toBe('2');
    await sql('begin transaction; delete from t where id = 1; create table u (a int); rollback; begin; delete from t');
    await fails('begin; delete from t; select 1 / 0', 'Division');
    expect(await sql('select id from t')).toBe('2');
  });
});

describe('views', () => {
  it('keep their text and columns when the warehouse is opened again', async () => {
    const text =
      "create secure view v (a comment 'A', \"b\") copy grants comment = 'V' as\nSELECT id, -- the key\n  note from t -- end";
    await sql(`-- before\n${text}\n; grant select on v to role r`);
    await warehouse.close();
    warehouse = await openDuckDb(folder);
    expect(await definitions(warehouse)).toEqual([
      { name: { schema: 'PUBLIC', name: 'V' }, kind: 'view', text, columns: ['A', 'b'] },
    ]);
    expect(await sql(`${await sql("select get_ddl('view', 'v')")} select "b" from v where a = 1`)).toBe('a');
    expect(await sql('show views')).toMatch(
      / V LAPTOP PUBLIC V create or replace secure view V\(\n\tA COMMENT 'A'.* true$/s,
    );
  });

  it('state a later comment in their definition', async () => {
    await sql("create view v as select id from t; comment on view v is 'Later'");
    expect((await definitions(warehouse))[0].text).toContain("COMMENT='Later'");
  });

  it('find unqualified names in their own schema', async () => {
    await sql('create schema s; create table s.t as select 7 id; create view s.v as select id from t');
    expect(await sql('select * from s.v')).toBe('7');
  });

  it('break under a star when the table gains a column, as does all downstream, until they are replaced', async () => {
    await sql('create view v as select * from t; create view w as select id from v; create view x as select id from w');
    await warehouse.addColumns(T, [{ name: 'MORE', type: { kind: 'text' } }]);
    for (const view of ['v', 'w', 'x'])
      await fails(`select * from ${view} limit 0`, /002057.*declared 2 column\(s\), but view query produces 3/);
    await expect(warehouse.columnsOf('SELECT * FROM "PUBLIC"."X"')).rejects.toThrow('002057');
    await sql('create or replace view v as select * from t');
    expect(await sql('select count(*) from x')).toBe('2');
  });

  it('mend when a view two steps up is mended', async () => {
    await sql(`create table u (n number(5,0)); create view v as select * from t; create view w as select id from v;
      create view x as select id, n from w, u; alter table t add c int; alter table u alter n type number(9,0)`);
    await fails('select * from x', '002057');
    await sql('alter table t drop column c');
    expect(await sql('select count(*) from x')).toBe('0');
  });

  it('break when a name becomes ambiguous or goes, and mend when it is back', async () => {
    await sql('create table u (k int); create view v as select id, note from t, u; alter table u add note varchar');
    await fails('select * from v', "ambiguous column name 'NOTE'");
    await sql('drop table u');
    await fails('select * from v', "'U' does not exist");
    expect(await sql('create table u as select 1 k; select count(*) from v')).toBe('2');
  });

  it("follow a column's new type, at any depth", async () => {
    await sql('create view v as select id * 2 as n from t; create view w as select sum(n) as total from v');
    const type = { kind: 'decimal', digits: 18, scale: 2 } as const;
    await warehouse.rebuild(T, [{ column: 'ID', type, value: '"ID" + 0.25' }], { schema: 'DRIFTLINE', name: 'BACKUP' });
    expect(await sql('select * from w')).toBe('7.00');
  });

  it('stack deeply, each with CTEs of its own', async () => {
    const level = (n: number) => `create view v${n + 1} as with c as (select id + 1 as id from v${n}) select id from c`;
    await sql(`create view v0 as select id from t; ${Array.from({ length: 40 }, (_, n) => level(n)).join(';')}`);
    await fails('create view w as select id, count(*) n from v40', 'GROUP BY');
    expect(await sql('alter view v40 rename to top; select * from top order by 1')).toBe('41|42');
  });

  it("take the types in a dynamic table's list", async () => {
    await sql(
      'create or alter dynamic table d (id number(5,1), note) lag = downstream warehouse = wh as select * from t',
    );
    expect(await sql('select min(id) from d')).toBe('1.0');
  });

  it('refuse a depth that would overflow the stack', async () => {
    const levels = Array.from({ length: 500 }, (_, n) => `create view v${n + 1} as select id from v${n}`);
    await sql(`create view v0 as select id from t; ${levels.join(';')}`);
    expect(await sql('select count(*) from v300')).toBe('2');
    await fails('select * from v500', 'nested this deeply');
    await fails(`select ${'('.repeat(20_000)}1${')'.repeat(20_000)}`, 'nested this deeply');
  });

  it('cannot select from themselves', async () => {
    await sql('create view v as select id from t; create view w as select id from v');
    await fails('create or replace view v as select id from w', 'itself');
  });

  it('run dynamic tables, whose star follows the table unless they list their columns', async () => {
    await sql(`create dynamic table d warehouse = wh lag = '1 minute' as select * from t;
      create dynamic table e (a, b) target_lag = downstream refresh_mode = auto warehouse = wh as select * from t;
      alter table t add more int; alter dynamic table d refresh`);
    expect(await sql('select * from d where id = 1')).toBe('1 a ∅');
    expect(await sql("show dynamic tables like 'd'")).toContain('1 minute AUTO WH');
    await fails('select * from e', '002057');
    await fails('create dynamic table f as select 1 a', 'TARGET_LAG');
  });
});

it.each([
  ['create table t (a int)', 'already exists'],
  ['create or replace view t as select 1 a', 'already exists'],
  ['create function f() returns int as $$ 1 $$', 'CREATE FUNCTION is not supported'],
  ['create table g (a geography)', 'The type GEOGRAPHY'],
  ['create table m (a varchar with masking policy p)', 'MASKING POLICY'],
  ["alter session set timezone = 'Asia/Tokyo'", 'TIMEZONE'],
  ['copy into t from @s', 'The COPY statement'],
  ["attach 'other.db'", 'attach'],
])('refuses %s', (script, message) => fails(script, message));

it('takes the warehouses, roles and tags of a set-up script', async () => {
  await sql(`create database if not exists laptop; create warehouse wh warehouse_size = xsmall; create role analyst;
    create or replace tag pii; create table tagged (a int with tag (pii = 'x')); drop role analyst`);
  expect(await sql('select count(*) from tagged')).toBe('0');
  await fails('create database if not exists other', 'CREATE DATABASE is not supported');
});
