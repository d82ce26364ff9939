import { StopExecutionCommand } from '@aws-sdk/client-sfn';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { inParallel } from '../../../src/model/parallel.ts';
import { type Deployed, deploy, eventually, sfn } from './deployment.ts';

// `npm run bench -- bursts` runs these at full size.
const FULL = Boolean(process.env.DRIFTLINE_CLOUD_FULL_SIZE);
const SECONDS = FULL ? 3000 : 600;

let deployed: Deployed;
beforeAll(async () => {
  deployed = await deploy('feeds: { history_0: { mode: history, key: [line] } }', { scanMinutes: '0' });
  await deployed.driftline(['setup', '--secrets'], deployed.secrets);
  // The ledger is made by the first file ever, which is not what is being counted.
  await deployed.upload('first/1.csv', 'id\n1\n');
  await deployed.ended('first');
});
afterAll(() => deployed?.close());

/** Each table gets `each` files. In the first table, one file is bad, and those from halfway on have another column. */
function filesOf(feeds: string[], each: number) {
  return Array.from({ length: each }, (_, at) => at + 1).flatMap((number) =>
    feeds.map((feed) => {
      const isWider = feed === feeds[0] && number > each / 2;
      const isBad = feed === feeds[0] && number === Math.ceil(each * 0.7);
      const rows = [1, 2, 3].map((row) => `${number},${row},name ${row}${isWider ? ',web' : ''}\n`).join('');
      const body = isBad ? '%PDF-1.7\n' : `file,line,name${isWider ? ',channel' : ''}\n${rows}`;
      return { feed, number, key: `${feed}/export_${number}.csv`, body, isBad, isWider };
    }),
  );
}

const heard = (words: string) => deployed.slack.messages.filter((message) => message.includes(words));
const running = async () => (await deployed.executions()).filter(({ status }) => status === 'RUNNING');

it.each([
  ...(FULL ? [{ name: 'one', tables: 1, each: 1000 }] : []),
  { name: 'history', tables: 1, each: FULL ? 1000 : 200 },
  { name: 'many', tables: FULL ? 60 : 3, each: 5 },
])(
  '$name: loads $each files into each of $tables tables once and in order, through repeats, drift, a bad file, a kill and an outage',
  async ({ name, tables, each }) => {
    const { account } = deployed;
    const feeds = Array.from({ length: tables }, (_, at) => `${name}_${at}`);
    const files = filesOf(feeds, each);
    const [sentBefore, began] = [(await account.statements()).length, Date.now()];
    const sent = async () => (await account.statements()).slice(sentBefore);
    deployed.slack.messages.length = 0;

    // A commit is kept waiting until every file is up. Its worker is then killed, and Snowflake goes down.
    await account.control('hold', 'BEGIN TRANSACTION');
    await inParallel(files, 1, async ({ key, body, number }) => {
      const object = await deployed.upload(key, body);
      if (number % 10 === 3) await deployed.announce(key, object);
    });
    const victim = await eventually(async () => {
      const commit = (await sent()).find(({ sql }) => sql.includes('BEGIN TRANSACTION'));
      return (await running()).filter(({ name }) => name === JSON.parse(commit.tag).execution)[0].executionArn;
    }, SECONDS);
    await sfn.send(new StopExecutionCommand({ executionArn: victim }));
    await account.control('down');
    await account.control('release');
    await eventually(async () => expect(heard('cannot be reached')).not.toEqual([]), SECONDS);
    await account.control('up');

    await eventually(async () => {
      expect(await deployed.queued()).toBe(0);
      expect(await running()).toEqual([]);
      expect(await deployed.rows(`SELECT COUNT(*) FROM driftline.loads WHERE feed LIKE '${name}%'`)).toEqual([
        [`${files.length}`],
      ]);
    }, SECONDS);
    const statements = (await sent()).filter(({ tag }) => tag?.includes('"step"'));
    const roundTrips = statements.filter(({ sql, inner }) => !inner && !sql.startsWith('ALTER SESSION')).length;
    console.log(
      `${name}: ${files.length} files, ${tables} tables: ${roundTrips} round trips, ${(Date.now() - began) / 1000} s`,
    );

    for (const feed of feeds) {
      const good = files.filter((file) => file.feed === feed && !file.isBad);
      const channels = feed === feeds[0] ? 'COUNT(channel)' : '0';
      // By when they were committed, so a file that overtook another would be out of place.
      expect(
        await deployed.rows(
          `SELECT file, COUNT(*), ${channels} FROM ${feed} GROUP BY file ORDER BY MAX(_loaded_at), file`,
        ),
      ).toEqual(good.map(({ number, isWider }) => [`${number}`, '3', isWider ? '3' : '0']));
    }
    expect(
      await deployed.rows(
        `SELECT status, COUNT(*) FROM driftline.loads WHERE feed LIKE '${name}%' GROUP BY 1 ORDER BY 1`,
      ),
    ).toEqual([
      ['failed', '1'],
      ['loaded', `${files.length - 1}`],
    ]);
    expect(['cannot be reached', 'CHANNEL', 'PDF'].map((words) => heard(words).length)).toEqual([1, 1, 1]);
    expect(deployed.slack.messages).toHaveLength(3);
    expect(statements.filter(({ aborted }) => aborted)).toEqual([]);
    if (tables === 1) expect(roundTrips).toBeLessThanOrEqual(200);
  },
  3 * SECONDS * 1000,
);
