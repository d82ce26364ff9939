import { expect, it, onTestFinished } from 'vitest';
import { deploy } from './deployment.ts';

const FILES = 200;
const ROWS = 5;
const FEEDS = ['orders', 'stock', 'visits'];
const MINUTES = 15;

/** From halfway on, the files of `orders` have one more column. */
function fileOf(number: number) {
  const feed = FEEDS[number % FEEDS.length];
  const wider = feed === 'orders' && number >= FILES / 2;
  const ids = Array.from({ length: ROWS }, (_, row) => number * ROWS + row + 1);
  const lines = [`id,name${wider ? ',channel' : ''}`, ...ids.map((id) => `${id},n${id}${wider ? ',web' : ''}`)];
  return { feed, key: `${feed}/${number}.csv`, body: `${lines.join('\n')}\n`, rows: ids.map((id) => [`${id}`, wider]) };
}

it(
  'loads a burst of files, some announced twice, with every row there once and one schema change',
  async () => {
    const deployed = await deploy('', { scanMinutes: '0' });
    onTestFinished(() => deployed.close());
    await deployed.driftline(['setup', '--secrets'], deployed.secrets);
    const files = Array.from({ length: FILES }, (_, number) => fileOf(number));

    for (const [number, { key, body }] of files.entries()) {
      // The column must be news to the table, which it would not be if a wider file happened to create it.
      if (number === FILES / 2) await deployed.ended('orders', 1, MINUTES * 60);
      const sent = await deployed.upload(key, body);
      if (number % 10 === 3) await deployed.announce(key, sent);
    }

    const executions = await deployed.ended('', FILES, MINUTES * 60);
    expect(executions.filter(({ status }) => status !== 'SUCCEEDED')).toEqual([]);
    expect(await deployed.executions()).toHaveLength(FILES);
    for (const feed of FEEDS) {
      const wider = feed === 'orders' ? 'channel IS NOT NULL' : 'FALSE';
      expect(await deployed.rows(`SELECT id, ${wider} AS wider FROM ${feed} ORDER BY id`)).toEqual(
        files.filter((file) => file.feed === feed).flatMap(({ rows }) => rows),
      );
    }
    expect(await deployed.rows('SELECT status, COUNT(*) FROM driftline.loads GROUP BY 1')).toEqual([
      ['loaded', `${FILES}`],
    ]);
    expect((await deployed.driftline(['changes', '--target', 'snowflake'])).changes).toMatchObject([
      { table: 'ORDERS', status: 'applied', drift: [{ kind: 'added', column: 'CHANNEL' }] },
    ]);
  },
  (MINUTES + 2) * 60_000,
);
