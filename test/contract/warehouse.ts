import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import type { ColumnType, TypedName } from '../../src/model/columns.ts';
import { LeaseLost, SqlError } from '../../src/model/errors.ts';
import { type ObjectName, ownTable, qualified } from '../../src/model/object-names.ts';
import type { CopySource, Progress, Stage, Warehouse } from '../../src/model/ports/warehouse.ts';

interface Subject {
  warehouse: Warehouse;
  put(key: string, body: string | Buffer): Promise<void>;
}

const TEXT: ColumnType = { kind: 'text' };
const INTEGER: ColumnType = { kind: 'integer', digits: 18 };
const HUGE: ColumnType = { kind: 'integer', digits: 38 };
const MONEY: ColumnType = { kind: 'decimal', digits: 18, scale: 4 };
const WIDE: ColumnType = { kind: 'decimal', digits: 38, scale: 10 };
const kind = (name: string) => ({ kind: name }) as ColumnType;

/** What every warehouse must do. `open` is called once, and every test uses names of its own. */
export function warehouseContract(open: () => Promise<Subject>) {
  let warehouse: Warehouse;
  let put: Subject['put'];
  let count = 0;
  const run = Date.now().toString(36).toUpperCase();
  const fresh = (): ObjectName => ({ schema: 'PUBLIC', name: `T_${run}_${++count}` });
  const rows = async (sql: string) => (await warehouse.query(sql)).map((row) => Object.values(row));
  const value = async (sql: string) => (await warehouse.query(`SELECT ${sql} AS "V"`))[0].V;
  const text = (content: string) => warehouse.dialect.literal(content);
  const types = async (table: ObjectName) =>
    (await warehouse.describe(table))?.columns.map(({ name, type }) => ({ name, type }));

  async function settle(started: Promise<Progress>) {
    let progress = await started;
    while (progress.state === 'running') progress = await warehouse.poll(progress.handle);
    return progress;
  }

  async function tableOf(columns: Record<string, ColumnType>, values?: string) {
    const table = fresh();
    await warehouse.createTable(
      table,
      Object.entries(columns).map(([name, type]) => ({ name, type })),
    );
    if (values) await warehouse.query(`INSERT INTO ${qualified(table)} VALUES ${values}`);
    return table;
  }

  async function staged(body: string, width: number, path: CopySource['path'] = 'direct', delimiter = ',') {
    const stage: Stage = { table: ownTable(`STAGE_${fresh().name}`), width };
    const key = `scratch/contract/${stage.table.name}.csv`;
    const source: CopySource = path === 'direct' ? { path, key, delimiter } : { path, keys: [key] };
    await put(key, body);
    await warehouse.createStage(stage);
    const progress = await settle(warehouse.copy(stage, source));
    const fields = Array.from({ length: width }, (_, i) => `COALESCE("C${i + 1}", '') AS "C${i + 1}"`);
    const read = () => rows(`SELECT "_ROW", ${fields.join(', ')} FROM ${qualified(stage.table)} ORDER BY "_ROW"`);
    return { stage, source, progress, read };
  }

  beforeAll(async () => {
    ({ warehouse, put } = await open());
  });
  afterAll(() => warehouse.close());

  describe('query', () => {
    it('gives exact strings under upper-case keys', async () => {
      const [row] = await warehouse.query(`SELECT CAST('12345678901234567890123' AS DECIMAL(38,0)) AS big,
        CAST('10.50' AS DECIMAL(18,2)) AS price, TRUE AS yes, CAST(NULL AS VARCHAR) AS missing, CAST('2031-01-15' AS DATE) AS sold,
        CAST('2031-01-15 10:20:30' AS ${warehouse.dialect.type(kind('timestamp'))}) AS seen`);
      expect(row).toEqual({
        BIG: '12345678901234567890123',
        PRICE: '10.50',
        YES: true,
        MISSING: null,
        SOLD: '2031-01-15',
        SEEN: '2031-01-15 10:20:30',
      });
    });

    it('throws SqlError for a refused statement, and goes on working', async () => {
      await expect(warehouse.query(`SELECT * FROM ${qualified(fresh())}`)).rejects.toBeInstanceOf(SqlError);
      expect(await value('1')).toBe('1');
    });

    it('answers calls made at the same time', async () => {
      expect(await Promise.all(['1', '2', '3'].map(value))).toEqual(['1', '2', '3']);
    });
  });

  describe('dialect', () => {
    it.each(["it's", 'back\\slash\\', "\\'; DROP TABLE t; --", 'two\nlines\r\n', '$$ ? :1 "q"', 'é 漢 🙂', ''])(
      'writes %j as a literal',
      async (content) => expect(await value(text(content))).toBe(content),
    );

    it('matches only whole values', async () => {
      const matches = (content: string) => value(warehouse.dialect.matches(text(content), '[0-9]+|x'));
      expect(await Promise.all(['12', 'x', '12x', 'a12', '12\n', ''].map(matches))).toEqual([
        true,
        true,
        false,
        false,
        false,
        false,
      ]);
    });

    it('extracts a group, or NULL when it is empty or nothing matches', async () => {
      const extract = (content: string, group: number) =>
        value(warehouse.dialect.extract(text(content), '([a-z]*)-([0-9]+)', group));
      expect([
        await extract('ab-12', 1),
        await extract('ab-12 c-3', 2),
        await extract('-12', 1),
        await extract('ab', 1),
      ]).toEqual(['ab', '12', null, null]);
    });

    it('replaces every match with plain text', async () => {
      expect(await value(warehouse.dialect.replaceAll(text('1,234,567'), '[,]', ''))).toBe('1234567');
      expect(await value(warehouse.dialect.replaceAll(text('a-b'), '(-)', '\\1'))).toBe('a\\1b');
    });

    it.each<[string, ColumnType, string | null]>([
      ['-42', INTEGER, '-42'],
      ['999999999999999999', INTEGER, '999999999999999999'],
      ['1000000000000000000', INTEGER, null],
      ['1000', { kind: 'integer', digits: 3 }, null],
      ['9'.repeat(38), HUGE, '9'.repeat(38)],
      ['12 EUR', INTEGER, null],
      ['10.5000', MONEY, '10.5'],
      ['100', MONEY, '100'],
      ['-0.25', MONEY, '-0.25'],
      ['0', MONEY, '0'],
      ['0.5', { kind: 'decimal', digits: 2, scale: 2 }, '0.5'],
      ['1234567890123456789012345.0123456789', WIDE, '1234567890123456789012345.0123456789'],
      ['1.5e3', kind('float'), '1500'],
      ['51.50735123456', kind('float'), '51.50735123456'],
      ['-0.30000000000000004', kind('float'), '-0.30000000000000004'],
      ['0.7999999999999999', kind('float'), '0.7999999999999999'],
      ['0.00012345678901234567', kind('float'), '0.00012345678901234567'],
      ['1234567890123456', kind('float'), '1234567890123456'],
      ['1e16', kind('float'), '1e+16'],
      ['-1.25e-7', kind('float'), '-1.25e-07'],
      ['6.02214076e123', kind('float'), '6.02214076e+123'],
      ['0', kind('float'), '0'],
      ['x', kind('float'), null],
      ['true', kind('boolean'), 'true'],
      ['2032-02-29', kind('date'), '2032-02-29'],
      ['2031-02-29', kind('date'), null],
      ['23:59:01', kind('time'), '23:59:01'],
      ['2031-01-15 10:20:30', kind('timestamp'), '2031-01-15 10:20:30'],
      ['2031-01-15 10:20:30.123450', kind('timestamp'), '2031-01-15 10:20:30.12345'],
      ['2031-01-15 25:00:00', kind('timestamp'), null],
    ])('reads %s as %j and writes it as %s', async (content, type, expected) => {
      const { tryCast, toText } = warehouse.dialect;
      expect(await value(toText(tryCast(text(content), type), type))).toBe(expected);
    });

    it('reads an offset as part of the instant', async () => {
      const at = (content: string) => warehouse.dialect.tryCast(text(content), kind('timestamptz'));
      expect(await value(`${at('2031-01-15 10:00:00.000000+02:00')} = ${at('2031-01-15 08:00:00.000000+00:00')}`)).toBe(
        true,
      );
    });

    it('gives the constant for the band that a number is in', async () => {
      const names = ['a', "b'", 'c'].map(text);
      const at = (number: number) => value(warehouse.dialect.band(names, String(number), 1e9));
      expect([await at(-3), await at(999_999_999), await at(1e9), await at(2e9 + 5)]).toEqual(['a', 'a', "b'", 'c']);
    });

    it.each([3, 300])('finds a value among %i texts', async (length) => {
      const odd = 'o\'"\\,\né';
      const list = warehouse.dialect.texts([odd, ...Array.from({ length: length - 1 }, (_, at) => String(at))]);
      const has = (content: string) => value(`CASE WHEN ${text(content)} IN (${list}) THEN 'yes' ELSE 'no' END`);
      expect([await has(odd), await has('1'), await has('01')]).toEqual(['yes', 'yes', 'no']);
    });

    it('tells the time in UTC, now or later', async () => {
      const later = Date.parse(`${String(await value(warehouse.dialect.now(86_400))).replace(' ', 'T')}Z`);
      expect(Math.abs(later - Date.now() - 86_400_000)).toBeLessThan(600_000);
    });
  });

  describe('tables', () => {
    it('describes nothing for a table that is not there', async () => {
      expect(await warehouse.describe(fresh())).toBeUndefined();
      expect(await warehouse.describe({ schema: 'NO_SUCH_SCHEMA', name: 'T' })).toBeUndefined();
    });

    it('creates a table and its schema, with every type and any name', async () => {
      const table = { schema: `S_${run}`, name: 'odd "name"' };
      const plain = ['float', 'boolean', 'date', 'time', 'timestamp', 'timestamptz'].map(kind);
      const columns: TypedName[] = [
        TEXT,
        { kind: 'text', length: 7 } as const,
        INTEGER,
        HUGE,
        MONEY,
        WIDE,
        ...plain,
      ].map((type, i) => ({ name: `C${i}`, type }));
      columns.push({ name: 'select "x"; --', type: TEXT });
      await warehouse.createTable(table, columns);
      expect(await warehouse.describe(table)).toEqual({
        kind: 'table',
        columns: columns.map((column) => ({ ...column, nullable: true, hasDefault: false })),
      });
      expect(await warehouse.hasStreams(table)).toBe(false);
    });

    it('leaves a table that is there as it is', async () => {
      const table = await tableOf({ A: INTEGER }, '(1)');
      await warehouse.createTable(table, [{ name: 'B', type: TEXT }]);
      expect(await warehouse.query(`SELECT * FROM ${qualified(table)}`)).toEqual([{ A: '1' }]);
    });

    it("describes a person's table in Snowflake's terms", async () => {
      const table = fresh();
      await warehouse.run(
        `create table ${table.name.toLowerCase()} (id int not null, code varchar(5) default 'x' comment 'The code', "Price" number(7,2), ratio float)`,
      );
      expect((await warehouse.describe(table))?.columns).toEqual([
        { name: 'ID', type: HUGE, nullable: false, hasDefault: false },
        { name: 'CODE', type: { kind: 'text', length: 5 }, nullable: true, hasDefault: true, comment: 'The code' },
        { name: 'Price', type: { kind: 'decimal', digits: 7, scale: 2 }, nullable: true, hasDefault: false },
        { name: 'RATIO', type: kind('float'), nullable: true, hasDefault: false },
      ]);
    });

    it('tells a view from a table', async () => {
      const [table, view] = [await tableOf({ A: INTEGER }), fresh()];
      await warehouse.run(`create view ${view.name} as select a from ${table.name}`);
      expect(await warehouse.describe(view)).toMatchObject({ kind: 'view', columns: [{ name: 'A' }] });
    });

    it('adds columns last, passing over those that are there', async () => {
      const table = await tableOf({ A: INTEGER }, '(1)');
      const added = [
        { name: 'B', type: MONEY },
        { name: 'C', type: { kind: 'text', length: 3 } as const },
      ];
      await warehouse.addColumns(table, added.slice(0, 1));
      await warehouse.addColumns(table, added);
      expect(await types(table)).toEqual([{ name: 'A', type: INTEGER }, ...added]);
      expect(await rows(`SELECT * FROM ${qualified(table)}`)).toEqual([['1', null, null]]);
    });

    it('widens text and numbers in place, as often as it is asked', async () => {
      const table = await tableOf({ A: { kind: 'text', length: 2 }, B: { kind: 'integer', digits: 2 } }, "('ab', 12)");
      const wider = [
        { name: 'A', type: TEXT },
        { name: 'B', type: HUGE },
      ];
      for (const column of [...wider, ...wider]) await warehouse.widen(table, column);
      await warehouse.query(`INSERT INTO ${qualified(table)} VALUES ('abcdef', 123456)`);
      expect(await types(table)).toEqual(wider);
      expect(await rows(`SELECT * FROM ${qualified(table)} ORDER BY 1`)).toEqual([
        ['ab', '12'],
        ['abcdef', '123456'],
      ]);
    });

    it('rebuilds a column and keeps the rest, and a backup, even when run twice', async () => {
      const [table, backup] = [fresh(), ownTable(`BACKUP_${fresh().name}`)];
      await warehouse.run(`create table ${table.name} (id number(9,0) not null, qty number(9,0) comment 'How many', note varchar(9) default 'none');
        insert into ${table.name} values (1, 5, 'a'), (2, null, 'b')`);
      const before = (await warehouse.describe(table))?.columns ?? [];
      const conversions = [{ column: 'QTY', type: MONEY, value: `CAST("QTY" AS ${warehouse.dialect.type(MONEY)})` }];
      await warehouse.rebuild(table, conversions, backup);
      await warehouse.rebuild(table, conversions, backup);
      await warehouse.query(`INSERT INTO ${qualified(table)} ("ID", "QTY") VALUES (3, 0.25)`);
      expect((await warehouse.describe(table))?.columns).toEqual([before[0], { ...before[1], type: MONEY }, before[2]]);
      expect(await rows(`SELECT * FROM ${qualified(table)} ORDER BY 1`)).toEqual([
        ['1', '5.0000', 'a'],
        ['2', null, 'b'],
        ['3', '0.2500', 'none'],
      ]);
      expect(await rows(`SELECT * FROM ${qualified(backup)} ORDER BY 1`)).toEqual([
        ['1', '5', 'a'],
        ['2', null, 'b'],
      ]);
    });

    it('leaves the table whole when a rebuild fails', async () => {
      const table = await tableOf({ A: TEXT }, "('1'), ('x')");
      const conversion = { column: 'A', type: INTEGER, value: `CAST("A" AS ${warehouse.dialect.type(INTEGER)})` };
      await expect(warehouse.rebuild(table, [conversion], ownTable(`BACKUP_${table.name}`))).rejects.toBeInstanceOf(
        SqlError,
      );
      expect(await types(table)).toEqual([{ name: 'A', type: TEXT }]);
      expect(await rows(`SELECT * FROM ${qualified(table)} ORDER BY 1`)).toEqual([['1'], ['x']]);
    });
  });

  describe('stages', () => {
    it('copies a file as text, in order, with nothing trimmed, unescaped or guessed', async () => {
      const { progress, read } = await staged('a,b\n007, x \n"1,""2""","two\nlines"\ntmp\\,\\N\n,é🙂\n#c,NULL', 2);
      expect(progress).toEqual({ state: 'done' });
      expect(await read()).toEqual([
        ['1', '007', ' x '],
        ['2', '1,"2"', 'two\nlines'],
        ['3', 'tmp\\', '\\N'],
        ['4', '', 'é🙂'],
        ['5', '#c', 'NULL'],
      ]);
    });

    it.each([';', '\t', '|'])('reads the delimiter %j and CRLF', async (delimiter) => {
      const { read } = await staged(`a${delimiter}b\r\n1,5${delimiter}2\r\n`, 2, 'direct', delimiter);
      expect(await read()).toEqual([['1', '1,5', '2']]);
    });

    it('copies no rows from a file that has only a header', async () => {
      expect(await (await staged('a,b\n', 2)).read()).toEqual([]);
    });

    it.each(['a,b\n1,2\n3\n', 'a,b\n1,2\n3,4,5\n', 'a,b\n1,2\n3,"open\n'])('never passes %j as sound', async (body) => {
      const { stage, progress } = await staged(body, 2);
      const flagged = await rows(`SELECT "_ROW" FROM ${qualified(stage.table)} WHERE "_PROBLEM" <> ''`);
      expect(progress.state === 'unfit' ? [['2']] : flagged).toEqual([['2']]);
    });

    it("takes the cleaning stream's row numbers, problems and raw text", async () => {
      const { stage, read } = await staged('1,,,a,b\n3,too long,"x,y,z",,\n', 2, 'clean');
      expect(await read()).toEqual([
        ['1', 'a', 'b'],
        ['3', '', ''],
      ]);
      expect(await rows(`SELECT "_PROBLEM", "_RAW" FROM ${qualified(stage.table)} WHERE "_PROBLEM" <> ''`)).toEqual([
        ['too long', 'x,y,z'],
      ]);
    });

    it('never doubles rows when a copy is repeated', async () => {
      const { stage, source, read } = await staged('a\n1\n2\n', 1);
      await settle(warehouse.copy(stage, source));
      expect(await read()).toEqual([
        ['1', '1'],
        ['2', '2'],
      ]);
    });

    it('empties a stage that is created again, and drops it once or twice', async () => {
      const { stage, read } = await staged('a\n1\n', 1);
      await warehouse.createStage(stage);
      expect(await read()).toEqual([]);
      await warehouse.dropStage(stage.table);
      await warehouse.dropStage(stage.table);
      await expect(read()).rejects.toBeInstanceOf(SqlError);
    });

    it('throws for a file that is not in the store', async () => {
      const { stage } = await staged('a\n1\n', 1);
      await expect(
        settle(warehouse.copy(stage, { path: 'clean', keys: ['scratch/contract/absent.csv'] })),
      ).rejects.toBeInstanceOf(SqlError);
    });
  });

  describe('commit', () => {
    async function attempt(holder: string, ...more: string[]) {
      const [target, lease] = [await tableOf({ A: INTEGER }), await tableOf({ HOLDER: TEXT }, "('me')")];
      const statements = [
        `INSERT INTO ${qualified(target)} VALUES (1), (2)`,
        `DELETE FROM ${qualified(target)} WHERE "A" = 1`,
        ...more,
      ];
      const fence = `UPDATE ${qualified(lease)} SET "HOLDER" = 'done' WHERE "HOLDER" = '${holder}'`;
      const outcome = await settle(warehouse.commit({ statements, fence })).catch((error) => error);
      return {
        outcome,
        state: [await rows(`SELECT * FROM ${qualified(target)}`), await rows(`SELECT * FROM ${qualified(lease)}`)],
      };
    }

    it('runs the statements in order, then the fence', async () => {
      expect(await attempt('me')).toEqual({ outcome: { state: 'done' }, state: [[['2']], [['done']]] });
    });

    it('commits nothing when the fence changes no row', async () => {
      expect(await attempt('another')).toEqual({ outcome: expect.any(LeaseLost), state: [[], [['me']]] });
    });

    it('commits nothing when a statement fails', async () => {
      expect(await attempt('me', `DELETE FROM ${qualified(fresh())}`)).toEqual({
        outcome: expect.any(SqlError),
        state: [[], [['me']]],
      });
    });
  });

  describe("a person's SQL", () => {
    it('runs several statements and gives the last result', async () => {
      const { name } = fresh();
      const result = await warehouse.run(`create table ${name} (id int, note varchar); -- one; two
        insert into ${name} values (1, 'a;b'); select id, note as "Note" from ${name};`);
      expect(result).toEqual({
        columns: [
          { name: 'ID', type: 'integer' },
          { name: 'Note', type: 'text' },
        ],
        rows: [['1', 'a;b']],
      });
    });

    it('throws SqlError for what cannot run', async () => {
      await expect(warehouse.run('select no_such_function(1)')).rejects.toBeInstanceOf(SqlError);
    });

    it('translates a SELECT to stand inside a statement, over a relation defined around it', async () => {
      const select = await warehouse.translate(`select iff(n > 1, 'big', 'small') as band from "_STAGE"; -- the end`, {
        _STAGE: [{ name: 'N', type: INTEGER }],
      });
      const whole = `WITH "_STAGE" AS (SELECT 2 AS "N") SELECT * FROM (${select}) AS "T"`;
      expect(await warehouse.query(whole)).toEqual([{ BAND: 'big' }]);
    });

    it('gives the columns of a SELECT, and refuses one that does not compile', async () => {
      const table = await tableOf({ A: MONEY, B: kind('date') });
      expect(await warehouse.columnsOf(`SELECT * FROM ${qualified(table)}`)).toEqual([
        { name: 'A', type: MONEY },
        { name: 'B', type: kind('date') },
      ]);
      await expect(warehouse.columnsOf(`SELECT "C" FROM ${qualified(table)}`)).rejects.toBeInstanceOf(SqlError);
    });
  });
}
