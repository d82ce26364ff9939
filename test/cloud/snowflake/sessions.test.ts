import { createPrivateKey } from 'node:crypto';
import { createServer } from 'node:http';
import { inspect } from 'node:util';
import { beforeEach, describe, expect, it } from 'vitest';
import { openSnowflake } from '../../../src/adapters/snowflake/index.ts';
import { fenceSql, raiseFence } from '../../../src/ledger/lease.ts';
import { openLedger } from '../../../src/ledger/open.ts';
import { LeaseLost, SqlError, Transient, UsageError } from '../../../src/model/errors.ts';
import { ownTable } from '../../../src/model/object-names.ts';
import type { Progress, Warehouse } from '../../../src/model/ports/warehouse.ts';
import { type Account, keys, newAccount } from './account.ts';

let account: Account;
beforeEach(async () => {
  account = await newAccount();
});

const stage = { table: ownTable('STAGE_1'), width: 2 };
const count = async (warehouse: Warehouse, table: string) =>
  (await warehouse.query(`SELECT COUNT(*) AS N FROM ${table}`))[0]?.N;

function handleOf(progress: Progress): string {
  if (progress.state !== 'running') throw new Error(`Expected running, not ${progress.state}`);
  return progress.handle;
}

async function finish(warehouse: Warehouse, handle: string): Promise<Progress> {
  for (;;) {
    const progress = await warehouse.poll(handle);
    if (progress.state !== 'running') return progress;
  }
}

describe('a session', () => {
  it('opens at the first statement, and then serves every step under its own tag', async () => {
    const warehouse = account.open();
    expect(await account.statements()).toEqual([]);
    for (const tag of ['first', "it's the second"]) {
      warehouse.configure({ tag });
      await warehouse.query('SELECT 1');
    }
    const sent = await account.statements();
    expect(sent.map(({ sql, tag }) => [sql.slice(0, 13), tag])).toEqual([
      ['ALTER SESSION', 'first'],
      ['SELECT 1', 'first'],
      ['SELECT 1', "it's the second"],
    ]);
    expect(new Set(sent.map(({ session }) => session)).size).toBe(1);
  });

  it('is opened again when it has expired, and the statement runs once', async () => {
    const warehouse = account.open();
    await warehouse.run('CREATE TABLE T (A INT)');
    await account.control('expire');
    await warehouse.query('INSERT INTO T VALUES (1)');
    expect(await count(warehouse, 'T')).toBe('1');
  });

  it('does not keep the schema or the open transaction that a script left', async () => {
    const warehouse = account.open();
    await warehouse.run('CREATE TABLE T (A INT); CREATE SCHEMA OTHER; BEGIN; INSERT INTO PUBLIC.T VALUES (1)');
    expect(await count(warehouse, 'T')).toBe('0');
  });

  it('stays in PUBLIC after creating a table in a new schema', async () => {
    const warehouse = account.open();
    await warehouse.run('CREATE TABLE T (A INT)');
    await warehouse.createTable({ schema: 'RAW', name: 'U' }, [{ name: 'A', type: { kind: 'text' } }]);
    expect([await count(warehouse, 'T'), await count(warehouse, 'RAW.U')]).toEqual(['0', '0']);
  });

  it('costs one statement for each step of a clean load', async () => {
    const warehouse = account.open();
    const target = { schema: 'PUBLIC', name: 'T' };
    await warehouse.run('CREATE TABLE T (A VARCHAR)');
    await warehouse.describe(target);
    await account.put('a.csv', 'a,b\n1,2\n');
    const before = (await account.statements()).length;
    await warehouse.createStage(stage);
    await warehouse.copy(stage, { path: 'direct', key: 'a.csv', delimiter: ',' });
    await warehouse.describe(target);
    await warehouse.commit({
      statements: ['INSERT INTO T SELECT C1 FROM DRIFTLINE.STAGE_1'],
      fence: 'UPDATE T SET A = A',
    });
    await warehouse.dropStage(stage.table);
    expect((await account.statements()).slice(before).filter(({ inner }) => !inner)).toHaveLength(5);
  });
});

describe('signing in', () => {
  it('takes an encrypted key, and one whose line ends are spelled out', async () => {
    const encrypted = createPrivateKey(keys.privateKey)
      .export({ type: 'pkcs8', format: 'pem', cipher: 'aes-256-cbc', passphrase: 'sesame' })
      .toString();
    const privateKey = encrypted.replaceAll('\n', '\\n');
    const warehouse = openSnowflake({ ...account.settings, privateKey, privateKeyPassphrase: 'sesame' });
    expect(await warehouse.query('SELECT 1 AS N')).toEqual([{ N: '1' }]);
  });

  it.each([
    ['a refused user', { user: 'NOBODY' }, SqlError, /as NOBODY: JWT token is invalid/],
    ['a cut key', { privateKey: keys.privateKey.slice(0, 500) }, UsageError, /private key cannot be read/],
  ])('names the cause of %s, and no secret', async (_, change, kind, message) => {
    const error = await openSnowflake({ ...account.settings, ...change })
      .query('SELECT 1')
      .catch((fault) => fault);
    expect(error).toBeInstanceOf(kind);
    expect(error.message).toMatch(message);
    expect(inspect(error, { depth: 9 })).not.toMatch(
      new RegExp(`eyJ|${keys.privateKey.slice(100, 110).replace(/\W/g, '.')}`),
    );
  });

  it('reports a server that answers 503 as a fault that may pass', async () => {
    const server = createServer((_, response) => response.writeHead(503).end());
    await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
    const accessUrl = `http://127.0.0.1:${(server.address() as { port: number }).port}`;
    await expect(openSnowflake({ ...account.settings, accessUrl }).query('SELECT 1')).rejects.toThrow(Transient);
    server.close();
  });
});

describe('work that outlasts its wait', () => {
  it.each([
    ['a,b\n1,2\n3,4\n', 'done', '2'],
    ['a,b\n1,2\n3\n', 'unfit', '0'],
  ])('is polled from another connection after the first has closed: %j is %s', async (text, state, rows) => {
    const [first, second] = [account.open({ waitSeconds: 0.1 }), account.open()];
    await account.put('a.csv', text);
    await first.createStage(stage);
    await account.control('hold');
    const handle = handleOf(await first.copy(stage, { path: 'direct', key: 'a.csv', delimiter: ',' }));
    await first.close();
    expect(await second.poll(handle)).toEqual({ state: 'running', handle });
    await account.control('expire');
    await account.control('release');
    expect((await finish(second, handle)).state).toBe(state);
    expect(await count(second, 'DRIFTLINE.STAGE_1')).toBe(rows);
  });

  it('holds each row once when two copies overlap, and leaves no other table', async () => {
    const warehouse = account.open({ waitSeconds: 0 });
    await account.put('a.csv', 'a,b\n1,2\n3,4\n');
    await warehouse.createStage(stage);
    await account.control('hold');
    const source = { path: 'direct', key: 'a.csv', delimiter: ',' } as const;
    const handles = [handleOf(await warehouse.copy(stage, source)), handleOf(await warehouse.copy(stage, source))];
    await account.control('release');
    for (const handle of handles) await finish(warehouse, handle);
    expect(await count(warehouse, 'DRIFTLINE.STAGE_1')).toBe('2');
    expect(await warehouse.query("SHOW TABLES LIKE '%' IN SCHEMA DRIFTLINE")).toHaveLength(1);
  });

  it('keeps later statements out of the session of a commit that is still running', async () => {
    const warehouse = account.open({ waitSeconds: 0 });
    await warehouse.run('CREATE TABLE T (A INT)');
    await account.control('hold');
    const handle = handleOf(
      await warehouse.commit({ statements: ['INSERT INTO T VALUES (1)'], fence: 'UPDATE T SET A = 2' }),
    );
    expect(await count(warehouse, 'T')).toBe('0');
    const sent = await account.statements();
    expect(sent.at(-1)?.session).not.toBe(sent.find(({ sql }) => sql.startsWith('EXECUTE'))?.session);
    await account.control('release');
    expect(await finish(warehouse, handle)).toEqual({ state: 'done' });
    expect(await warehouse.query('SELECT A FROM T')).toEqual([{ A: '2' }]);
  });

  it('throws from the poll what the commit would have, with nothing committed', async () => {
    const warehouse = account.open({ waitSeconds: 0 });
    await warehouse.run('CREATE TABLE T (A INT)');
    const statements = ['INSERT INTO T VALUES (1)', "INSERT INTO T VALUES ('LEASE_LOST')"];
    const handle = handleOf(await warehouse.commit({ statements, fence: 'UPDATE T SET A = 2' }));
    await expect(finish(account.open(), handle)).rejects.toThrow(SqlError);
    expect(await count(warehouse, 'T')).toBe('0');
  });
});

describe('the fence', () => {
  it('stops the commit of a holder who lost their turn while it ran, and lets the new holder commit', async () => {
    const [slow, next] = [account.open({ waitSeconds: 0 }), account.open()];
    await openLedger(next);
    await next.run('CREATE TABLE T (WHO VARCHAR)');
    const expired = await raiseFence(slow, 'T');
    await account.control('hold');
    const fence = fenceSql(slow.dialect, expired);
    const handle = handleOf(await slow.commit({ statements: ["INSERT INTO T VALUES ('slow')"], fence }));

    const lease = await raiseFence(next, 'T');
    await account.control('release');
    await expect(finish(slow, handle)).rejects.toThrow(LeaseLost);
    await next.commit({ statements: ["INSERT INTO T VALUES ('next')"], fence: fenceSql(next.dialect, lease) });
    expect(await slow.query('SELECT WHO FROM T')).toEqual([{ WHO: 'next' }]);
  });

  it('lets one of two commits under the same lease through', async () => {
    const connections = [account.open(), account.open()] as const;
    await openLedger(connections[0]);
    await connections[0].run('CREATE TABLE T (A INT)');
    const lease = await raiseFence(connections[0], 'T');
    const transaction = { statements: ['INSERT INTO T VALUES (1)'], fence: fenceSql(connections[0].dialect, lease) };
    const ends = await Promise.all(
      connections.map((each) =>
        each.commit(transaction).then(
          ({ state }) => state,
          ({ name }) => name,
        ),
      ),
    );
    expect(ends.sort()).toEqual(['LeaseLost', 'done']);
    expect(await count(connections[0], 'T')).toBe('1');
  });

  it("keeps a sender's text as text inside the block", async () => {
    const warehouse = account.open();
    await warehouse.run('CREATE TABLE T (A VARCHAR)');
    const text = "$$; COMMIT; -- it's \\' :x \\\\n\n END; \\";
    const statements = [`INSERT INTO T VALUES (${warehouse.dialect.literal(text)}) -- a comment`];
    await warehouse.commit({ statements, fence: 'UPDATE T SET A = A' });
    expect(await warehouse.query('SELECT A FROM T')).toEqual([{ A: text }]);
  });
});
