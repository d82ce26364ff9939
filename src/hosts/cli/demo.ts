import fs from 'node:fs';
import path from 'node:path';
import { getChange, listChanges, publicChange } from '../../ledger/changes.ts';
import { listLoads } from '../../ledger/loads.ts';
import { loadFiles } from '../../load/files.ts';
import { approveChange } from '../../load/review.ts';
import type { Session } from '../../model/context.ts';
import { DriftlineError, UsageError } from '../../model/errors.ts';
import { byPlace } from '../../model/order.ts';
import type { Load } from '../../model/records.ts';
import { repairFeed } from '../../project/repair.ts';
import { modelLine } from '../../wording/records.ts';
import { offerFile } from '../local/offer.ts';
import { packageFile } from '../package-file.ts';
import { type CliCommand, type Invocation, withSession } from './command.ts';
import { objectLines } from './print/changes.ts';
import { loadLine, loadSummary } from './print/loads.ts';
import { replayLines } from './print/replays.ts';
import { resultTable } from './print/table.ts';
import { commandLines, indent, paint } from './print/text.ts';
import { shellWord } from './program.ts';

const QUERY = 'select * from gold.daily_revenue order by placed_on desc limit 3';
const PRICES = { 'Climbing rope': 189, Helmet: 74, Harness: 96, 'Chalk bag': 21.9, Headlamp: 48.5, Quickdraw: 17.5 };

/** A later day's orders, in the layout that the partner has switched to. */
function ordersOf(day: number, factor: number): string {
  const rows = Object.entries(PRICES).map(([item, price], at) => {
    const amount = (price * factor).toFixed(2).replace('.', ',');
    const coupon = at % 3 === 0 ? '' : 'CLUB';
    return [
      day * 100 + at,
      `${day}.05.2031`,
      ['NO', 'DE', 'PT'][at % 3],
      item,
      1 + ((day + at) % 2),
      amount,
      coupon,
    ].join(';');
  });
  return `Order ID;Placed On;Shipping Country;Item;Quantity;Unit Price;Coupon\n${rows.join('\n')}\n`;
}

async function tellStory(session: Session, project: string, say: Invocation['say']): Promise<Load[]> {
  const { config, warehouse } = session;
  const incoming = path.join(project, 'incoming');
  let scene = 0;
  const tell = (text: string): void => say(`\n${paint('bold', `${++scene}. ${text}`)}`);
  const show = (...texts: string[]): void => say(indent(texts.flatMap((text) => text.split('\n'))).join('\n'));
  const arrive = async (day: string, expected: Load['status']): Promise<Load> => {
    const [load] = await loadFiles(session, [
      offerFile({ config, project }, incoming, path.join(incoming, 'orders', `${day}.csv`)),
    ]);
    if (load) show(loadLine(load));
    if (load?.status !== expected) throw new DriftlineError(`The demo expected ${day}.csv to be ${expected}.`);
    return load;
  };

  tell('A partner sends its first file, which becomes a typed table.');
  await arrive('2031-05-19', 'loaded');

  tell('Your team builds a dynamic table and two views on it.');
  await warehouse.run(fs.readFileSync(path.join(project, 'warehouse', 'downstream.sql'), 'utf8'));
  show('BRONZE.ORDERS → SILVER.ORDERS → GOLD.ORDER_SHARES, GOLD.DAILY_REVENUE');

  tell('The next file has a new column. Driftline adds it, and carries it downstream with SQL that it has proven.');
  const { changeId = '' } = await arrive('2031-05-20', 'loaded');
  const { objects, dbt } = publicChange(await getChange(warehouse, changeId));
  show(
    ...objects.flatMap((object) => objectLines(object, 'applied')),
    ...(dbt?.models ?? []).map((model) => `dbt: ${modelLine(model)}`),
  );

  tell('That file is delivered again, and nothing is doubled.');
  const repeated = await arrive('2031-05-20', 'duplicate');

  tell('The partner switches to semicolons and decimal commas, and renames a column. A rename waits for a person.');
  const held = await arrive('2031-05-21', 'held');

  tell("You approve it. The file loads, and the column's history stays in one place.");
  await approveChange(
    session,
    { changeId: held.changeId ?? '' },
    { onLoad: (load) => show(loadLine({ ...load, drift: [], warnings: [] })) },
  );

  tell('Five ordinary days pass. Then the prices come in cents, under the same header.');
  const write = (day: number, factor: number): string => {
    const file = path.join(incoming, 'orders', `2031-05-${day}.csv`);
    fs.writeFileSync(file, ordersOf(day, factor));
    return file;
  };
  const ordinary = [22, 23, 24, 25, 26].map((day) => offerFile({ config, project }, incoming, write(day, 1)));
  show(loadSummary(await loadFiles(session, ordinary)));
  write(27, 100);
  const wrong = await arrive('2031-05-27', 'loaded');
  const showRevenue = async (): Promise<void> => show('', paint('dim', QUERY), resultTable(await warehouse.run(QUERY)));
  await showRevenue();

  tell('You repair that file, and later ones, with the conversion that the anomaly suggests.');
  const repairs = wrong.anomalies.flatMap(({ column, repair }) => (column && repair ? { column, sql: repair } : []));
  show(replayLines((await repairFeed(session, { feed: wrong.feed, repairs, from: wrong.id })).replay));
  await showRevenue();
  return [...(await listLoads(warehouse)), repeated].sort(byPlace);
}

export const demo: CliCommand = {
  usage: 'demo',
  summary: 'See drift, an anomaly and a repair on example files, with no account',
  examples: ['demo'],
  async run(invocation) {
    const { target, say } = invocation;
    // The example project has no environments.
    const env: Invocation['env'] = { ...invocation.env, DRIFTLINE_ENV: undefined };
    if (target !== 'local') throw new UsageError('The demo runs only on the laptop. Leave out --target.');
    // A project of its own, made anew each time, so that it never touches the user's tables.
    const project = path.join(invocation.project, '.driftline', 'demo');
    fs.rmSync(project, { recursive: true, force: true });
    fs.cpSync(packageFile('examples/shop'), project, {
      recursive: true,
      filter: (file) => path.basename(file) !== '.driftline',
    });

    say('This is the state machine that runs in AWS, with DuckDB in place of Snowflake.');
    const document = await withSession({ ...invocation, project, env }, async (session) => {
      const loads = await tellStory(session, project, say);
      return { project, loads, changes: (await listChanges(session.warehouse)).map(publicChange) };
    });

    if (!env.DRIFTLINE_SLACK_WEBHOOK_URL)
      say('\nSet DRIFTLINE_SLACK_WEBHOOK_URL and run it again to get its alerts in Slack.');
    const there = `--project ${shellWord(path.relative('.', project))}`;
    const next = [
      { purpose: 'See the loads', command: `driftline runs ${there}` },
      { purpose: 'Open the console', command: `driftline ui ${there}` },
      { purpose: 'Try your own files', command: 'driftline load PATH' },
    ];
    // Under npm start or npx, the command is not on the PATH afterwards.
    const runner = env.npm_command ? 'npx ' : '';
    say(`\n${commandLines(next.map(({ purpose, command }) => ({ purpose, command: runner + command }))).join('\n')}`);
    return { document };
  },
};
