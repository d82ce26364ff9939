import { describe, expect, it } from 'vitest';
import { lines, project } from '../../support/project.ts';
import { onSnowflake } from './project.ts';

async function watched(options?: { waitSeconds: number }) {
  const opened = await onSnowflake(options)();
  return { p: await project(async () => opened), account: opened.account };
}

describe('a load on Snowflake', () => {
  it('takes at most 12 round trips when the file is clean and has no drift', async () => {
    const { p, account } = await watched();
    await p.load('id,price\n1,9.50\n');
    await p.load('id,price\n2,1.25\n');
    const before = (await account.statements()).length;
    await p.load('id,price\n3,7.00\n');
    const trips = (await account.statements()).slice(before).filter(({ inner }) => !inner);
    expect(trips.length, trips.map(({ sql }) => sql.slice(0, 60)).join('\n')).toBeLessThanOrEqual(12);
  });

  it('scans a large clean file in parallel, and cleans it in ranges if a value has a line break', async () => {
    const { p, account } = await watched();
    p.session.ranges = { bytes: 400, atOnce: 40 };
    const copies = async () =>
      (await account.statements()).filter(({ sql }) => sql.startsWith('COPY INTO')).map(({ sql }) => sql);
    await p.load(`id,note\n${lines(100, (n) => `${n},note ${n}`)}`);
    expect(await copies()).toEqual([expect.stringMatching(/COMPRESSION = NONE.*MULTI_LINE = FALSE/s)]);
    await p.load(`id,note\n${lines(100, (n) => `${100 + n},${n === 50 ? '"a\nb"' : `note ${n}`}`)}`);
    expect((await copies()).at(-1)).toMatch(/FILES = \(('scratch[^']+',? ?){3}\)/);
    expect(
      await p.rows("select count(*), count_if(id % 100 = _source_row % 100), count_if(note = 'a\\nb') from t"),
    ).toEqual([[200, 200, 1]]);
  });

  it('loads, evolves and alerts once when every copy and commit has to be polled', async () => {
    const { p } = await watched({ waitSeconds: 0 });
    await p.load('id\n1\n');
    await p.load('id,note\n2,b\n');
    expect(await p.rows('select id, note from t order by id')).toEqual([
      [1, null],
      [2, 'b'],
    ]);
    expect(p.alerts.filter((alert) => JSON.stringify(alert).includes('NOTE'))).toHaveLength(1);
  });

  it('goes on polling a commit that ends just before its lease is renewed', async () => {
    const { p } = await watched({ waitSeconds: 0 });
    const { warehouse } = p.session;
    const { commit } = warehouse;
    warehouse.commit = async (transaction) => {
      const started = await commit(transaction);
      while ((await warehouse.poll(started.handle)).state === 'running');
      return started;
    };
    const { CompareSchemas } = p.steps;
    let comparisons = 0;
    p.steps.CompareSchemas = (...input) => {
      comparisons++;
      return CompareSchemas(...input);
    };
    await p.load('id\n1\n');
    expect([comparisons, await p.rows('select id from t')]).toEqual([1, [[1]]]);
  });

  it.each([undefined, 'select at::timestamp_tz as at from {{ stage }}'])(
    'casts to TIMESTAMP_LTZ for such a column, which takes no TIMESTAMP_TZ (transform: %s)',
    async (transform) => {
      const { p, account } = await watched();
      await p.sql('create table t (at timestamp_ltz)');
      if (transform) p.feed({ transform: p.write('t.sql', transform) });
      await p.load('at\n2031-01-15 10:00:00+02:00\n');
      expect(await p.rows('select at from t')).toEqual([['2031-01-15 08:00:00+00:00']]);
      const insert = (await account.statements()).find(({ sql }) => sql.startsWith('INSERT INTO "PUBLIC"."T"'));
      expect(insert?.sql).toMatch(/AS TIMESTAMP_LTZ\) AS "AT"/);
    },
  );
});
