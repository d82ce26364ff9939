import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inLockOrder } from '../../src/adapters/snowflake/lock-order.ts';
import { ledger } from '../../src/ledger/tables.ts';

const update = (table, reads?) => `UPDATE ${ledger(table)} SET A = ${reads ? `(SELECT 1 FROM ${ledger(reads)})` : 1}`;
const MERGE = 'MERGE INTO "PUBLIC"."T"';
const fence = update('TARGETS');

test('statements that do not read each other are put in order, and a lock is taken early for one that does', () => {
  expect(inLockOrder({ statements: [MERGE, update('CHANGES'), update('LOADS')], fence })).toEqual([
    MERGE,
    update('LOADS'),
    update('CHANGES'),
    fence,
  ]);
  expect(inLockOrder({ statements: [update('CHANGES'), update('LOADS', 'CHANGES')], fence })).toEqual([
    `DELETE FROM ${ledger('LOADS')} WHERE FALSE`,
    update('CHANGES'),
    update('LOADS', 'CHANGES'),
    fence,
  ]);
});

test('any commit locks in the one order, and no statement passes one whose table it names', () => {
  const order = ['REJECTED', 'LOADS', 'CHANGES', 'FEEDS', 'TARGETS'];
  const table = fc.constantFrom(...order);
  const statement = fc.oneof(
    fc.tuple(table, fc.option(table)).map(([name, reads]) => update(name, reads)),
    table.map((name) => `INSERT INTO ${ledger(name)}`),
    fc.constant(MERGE),
  );
  const named = (sql) => [...sql.matchAll(/"DRIFTLINE"\."(\w+)"/g)].map(([, name]) => name);
  const property = fc.property(fc.array(statement), (drawn) => {
    const statements = drawn.map((sql, at) => `${sql} -- ${at}`);
    const result = inLockOrder({ statements, fence });
    const locks = [...new Set(result.filter((sql) => /^(UPDATE|DELETE)/.test(sql)).map((sql) => named(sql)[0]))];
    expect(locks).toEqual(order.filter((name) => locks.includes(name)));
    expect(result.filter((sql) => !sql.endsWith('FALSE')).sort()).toEqual([...statements, fence].sort());
    expect(result.at(-1)).toBe(fence);
    for (const [at, one] of statements.entries()) {
      for (const other of statements.slice(at + 1)) {
        const [a, b] = [named(one), named(other)];
        if (!a[0] || !b[0] || a.includes(b[0]) || b.includes(a[0]))
          expect(result.indexOf(one)).toBeLessThan(result.indexOf(other));
      }
    }
  });
  fc.assert(property, { seed: 10, numRuns: 300 });
});
