import { describe, expect, it } from 'vitest';
import { classify } from '../../src/adapters/snowflake/faults.ts';
import { settingsFromEnv, settingsFromSecret } from '../../src/adapters/snowflake/settings.ts';
import { setupSql } from '../../src/adapters/snowflake/setup.ts';
import { parseTableDdl, retyped } from '../../src/adapters/snowflake/table-ddl.ts';
import { statementsOf } from '../../src/adapters/snowflake/tokens.ts';

describe('Snowflake settings', () => {
  const env = { SNOWFLAKE_ACCOUNT: 'org-acct', SNOWFLAKE_DATABASE: 'RAW' };

  it('take from the environment what the secret lacks', () => {
    expect(settingsFromSecret('{"privateKey": "PEM", "database": "OWN"}', env)).toEqual({
      account: 'org-acct',
      database: 'OWN',
      user: 'DRIFTLINE',
      role: 'DRIFTLINE',
      warehouse: 'DRIFTLINE',
      authenticator: 'key-pair',
      privateKey: 'PEM',
      stage: 'DRIFTLINE.FILES',
    });
  });

  it('need no key under workload identity', () => {
    expect(settingsFromEnv({ ...env, SNOWFLAKE_AUTHENTICATOR: 'workload-identity' }).privateKey).toBeUndefined();
  });

  it.each([
    [() => settingsFromEnv({}), /SNOWFLAKE_ACCOUNT is not set; SNOWFLAKE_DATABASE is not set/],
    [() => settingsFromEnv(env), /SNOWFLAKE_PRIVATE_KEY is not set/],
    [() => settingsFromEnv({ ...env, SNOWFLAKE_PRIVATE_KEY_PATH: 'hush' }), /does not name a file/],
    [() => settingsFromEnv({ ...env, SNOWFLAKE_ACCOUNT: 'https://hush.example' }), /not a URL/],
    [() => settingsFromEnv({ ...env, SNOWFLAKE_ACCESS_URL: 'http://hush.example' }), /https:/],
    [() => settingsFromSecret('{"privateKey": hush}', env), /not a JSON object/],
    [() => settingsFromSecret('{"password": "hush", "privateKey": "hush"}', env), /"password"/],
  ])('name the fault and never the value (%#)', (read, message) => {
    expect(read).toThrow(message);
    expect(read).not.toThrow(/hush/);
  });
});

describe("the driver's errors", () => {
  it.each([
    ['Transient', { name: 'NetworkError', code: 401001 }],
    ['Transient', { name: 'RequestFailedError', response: { statusCode: 429 } }],
    ['Transient', { name: 'TypeError' }],
    ['Transient', { code: '000625', sqlState: '57014' }],
    ['Transient', { code: '390114', sqlState: '08001' }],
    ['SqlError', { name: 'RequestFailedError', response: { statusCode: 404 } }],
    ['SqlError', { code: '390144', sqlState: '08001' }],
    ['SqlError', { code: '000630', sqlState: '57014' }],
    ['SqlError', { code: '000904', sqlState: '42000' }],
  ])('become %s for %j', (name, fields) => {
    expect(classify(Object.assign(new Error('why'), fields))).toMatchObject({ name, message: 'why' });
  });
});

describe('a script', () => {
  it.each([
    ["SELECT ';', 'it\\'s;' -- a; b\n; /* ; */ SELECT \"a;\";;", ["SELECT ';', 'it\\'s;'", 'SELECT "a;"']],
    ['EXECUTE IMMEDIATE $$ BEGIN a; END; $$; SELECT a$$b', ['EXECUTE IMMEDIATE $$ BEGIN a; END; $$', 'SELECT a$$b']],
    ['BEGIN; begin transaction; COMMIT', ['BEGIN', 'begin transaction', 'COMMIT']],
    ['SELECT 1; BEGIN RETURN 1; END;', ['SELECT 1', 'BEGIN RETURN 1; END;']],
    ['-- nothing', []],
  ])('%j is cut into statements', (script, statements) => {
    expect(statementsOf(script)).toEqual(statements);
  });
});

describe("a table's definition", () => {
  it('is cut around its columns, wherever the clustering key and the quotes fall', () => {
    const ddl = `create or replace TABLE "a (b" cluster by LINEAR(TO_DATE(AT), N)(\n\t"x""y" NUMBER(5,0),\n\tPRIMARY VARCHAR(3),\n\tprimary key (PRIMARY)\n)COMMENT='c;)'\n;`;
    expect(parseTableDdl(ddl)).toEqual({
      before: 'cluster by LINEAR(TO_DATE(AT), N)',
      items: [
        { column: 'x"y', text: '"x""y" NUMBER(5,0)' },
        { column: 'PRIMARY', text: 'PRIMARY VARCHAR(3)' },
        { text: 'primary key (PRIMARY)' },
      ],
      after: "COMMENT='c;)'",
    });
  });

  it('is refused if it is of another kind of table', () => {
    expect(() => parseTableDdl('create or replace HYBRID TABLE T (A INT);')).toThrow(/not that of a plain table/);
  });

  it.each([
    ["A VARCHAR(9) COLLATE 'en-ci' NOT NULL COMMENT 'DEFAULT'", "A DATE NOT NULL COMMENT 'DEFAULT'"],
    ["A VARCHAR(9) DEFAULT '2031-01-02' COMMENT 'c'", "A DATE DEFAULT CAST('2031-01-02' AS DATE) COMMENT 'c'"],
    ['COMMENT NUMBER(5,0) DEFAULT D.S.Q.NEXTVAL', 'COMMENT DATE DEFAULT D.S.Q.NEXTVAL'],
  ])('gives %s a new type', (before, after) => {
    expect(retyped(before, 'DATE')).toBe(after);
  });
});

describe('the set-up script', () => {
  const stack = { workBucket: 'work', storageRoleArn: 'arn', externalId: "o'id", database: 'raw' };

  it("points the stage at the bucket's root, under the chosen external id", () => {
    const sql = setupSql({
      ...stack,
      signIn: { publicKey: '-----BEGIN PUBLIC KEY-----\nAB\nCD\n-----END PUBLIC KEY-----' },
    });
    expect(sql).toContain(`STAGE "RAW"."DRIFTLINE"."FILES" URL = 's3://work/'`);
    expect(sql).toContain("STORAGE_AWS_EXTERNAL_ID = 'o''id'");
    expect(sql).toContain("RSA_PUBLIC_KEY = 'ABCD'");
  });

  it('asks for the cheaper kind of warehouse, and offers the grants that show hidden views', () => {
    const statements = setupSql({ ...stack, signIn: { publicKey: 'AB' } });
    expect(statements).toMatch(/CREATE WAREHOUSE[^;]*GENERATION = '1' ENABLE_QUERY_ACCELERATION = FALSE/);
    expect(statements).toMatch(/GRANT RESOLVE ALL ON ACCOUNT.*GRANT REFERENCES ON ALL VIEWS/s);
  });

  it('never prints a private key', () => {
    expect(() => setupSql({ ...stack, signIn: { publicKey: '-----BEGIN PRIVATE KEY-----' } })).toThrow(/public one/);
  });
});
