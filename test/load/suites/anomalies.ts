import { expect, test } from 'vitest';
import { slackMessage } from '../../../src/adapters/notify/slack.ts';
import { loadFiles } from '../../../src/load/files.ts';
import { forget } from '../../../src/load/forget/index.ts';
import { unloadFiles } from '../../../src/load/unload.ts';
import { kinds, lines, project } from '../../support/project.ts';

const noise = (n) => ((n * 2654435761) % 2 ** 32) / 2 ** 32;
const order = (n) => ({
  id: n,
  amount: (10 + noise(n) * 90).toFixed(2).replace('.', ','),
  status: ['open', 'paid', 'void'][n % 3],
  ssn: `ZX-${n % 4}`,
});
export const orders = (day, edit = (row) => row, rows = 60) =>
  `id;amount;status;ssn\n${lines(rows, (i) => Object.values(edit(order(day * 10_000 + i))).join(';'))}`;
export const inCents = (row) => ({ ...row, amount: row.amount.replace(',', '') });

/** Loads files with one command, so that they share a batch where they can. */
async function sendAll(p, contents) {
  const offers = [];
  for (const content of contents) offers.push(await p.offer(content));
  return loadFiles(p.session, offers);
}

export const usualDays = Array.from({ length: 6 }, (_, day) => orders(day));
const found = (loads) => loads.map(({ anomalies }) => anomalies.map(({ kind, column }) => `${kind} ${column}`).join());

export function anomalyRules(open) {
  test('each file of a batch is judged against those before it, and only the odd one alerts', async () => {
    const p = await project(open);
    const recoded = (row) => ({ ...inCents(row), ssn: `YY-${row.id % 4}`, status: row.status.toUpperCase() });
    const loads = await sendAll(p, [...usualDays, orders(6, inCents), orders(7, inCents)]);
    expect(found(loads)).toEqual(['', '', '', '', '', '', 'scale AMOUNT', '']);
    expect(loads[6].execution).toBe(loads[7].execution);
    expect(p.alerts.map(({ event, load }) => [event, load.id])).toEqual([['anomaly', loads[6].id]]);
    expect(JSON.stringify(slackMessage(p.alerts[0]))).toContain('AMOUNT is about 100 times its usual size');

    expect(found([await p.load(orders(8, recoded), { dryRun: true })])).toEqual(['codes STATUS']);
    const stored = await p.rows('select profile, anomalies from driftline.loads');
    expect(stored).toHaveLength(8);
    expect(JSON.stringify(stored)).toMatch(/paid/);
    expect(JSON.stringify(stored)).not.toMatch(/ZX-/);
  });

  test('onAnomaly: hold holds the odd files under one change, and approval makes them the new normal', async () => {
    const p = await project(open);
    p.feed({ onAnomaly: 'hold' });
    const loads = await sendAll(p, [...usualDays, orders(6, inCents), orders(7, inCents)]);
    expect(loads.map(({ status }) => status).slice(5)).toEqual(['loaded', 'held', 'held']);
    expect(loads[6].reason).toMatch(/100 times its usual size/);
    expect(loads[7].changeId).toBe(loads[6].changeId);
    await p.approve(loads[6]);
    expect(found([await p.load(orders(8, inCents))])).toEqual(['']);
    expect(await p.rows('select count(*) from t')).toEqual([[9 * 60]]);
    expect(p.alerts.map(({ event }) => event)).toEqual(['held', 'decision']);
  });

  test('an unloaded file leaves the history, and forget erases the values of a profile', async () => {
    const p = await project(open);
    const rare = (row) => (row.id % 10 === 0 ? { ...row, status: 'Ms Doe' } : row);
    const loads = await sendAll(p, [orders(9, rare), ...usualDays, orders(6, inCents)]);
    expect(found([await p.load(orders(7, inCents), { dryRun: true })])).toEqual(['']);
    await unloadFiles(p.session, [loads[7].id]);
    expect(found([await p.load(orders(7, inCents), { dryRun: true })])).toEqual(['scale AMOUNT']);

    const profiles = async () => JSON.stringify(await p.rows('select profile from driftline.loads'));
    expect(await profiles()).toContain('Ms Doe');
    await forget(p.session, 't', 'status', 'Ms Doe');
    expect(await profiles()).not.toContain('Ms Doe');
  });

  test('a profile is the same however its numbers and dates are written', async () => {
    const profileOf = async (row) => {
      const p = await project(open);
      await p.load(`units;price;day;seen\n${lines(12, (i) => row(i % 4, 14 + (i % 5)))}`);
      const [[text]] = await p.rows('select profile from driftline.loads');
      return JSON.parse(text).columns;
    };
    const plain = await profileOf((n, day) => `${n - 1};${n}.50;2031-03-${day};2031-03-${day}T08:0${n}:00`);
    const local = await profileOf((n, day) => ` ${n - 1};${n},5;${day}.03.2031;${day}.03.2031 08:0${n}`);
    expect(plain).toEqual(local);
    expect([plain.PRICE.values.spread[4], plain.DAY.distinct, plain.SEEN.distinct]).toEqual([3.5, 5, 12]);
  });

  test('a large file is sampled evenly, and onAnomaly: off keeps no profile', async () => {
    const p = await project(open);
    p.feed({ onAnomaly: 'off' });
    const loads = await sendAll(p, [...usualDays, orders(6, undefined, 6000)]);
    expect(loads.flatMap(({ anomalies }) => anomalies)).toEqual([]);
    p.feed({});
    await p.load(orders(7, undefined, 6000));
    const [[text], ...others] = await p.rows('select profile from driftline.loads where profile is not null');
    expect(others).toEqual([]);
    const { rows, sampled, columns } = JSON.parse(text);
    expect([rows, Math.round(sampled / 100), columns.STATUS.distinct]).toEqual([6000, 10, 3]);
    expect(columns.ID.values.spread[2]).toBeCloseTo(73_000, -3);
  });

  test.each([
    ['the table', {}],
    ['the kept file, under a transform', { transform: 't.sql' }],
  ])('a rename is found from the rows in %s', async (_, feed) => {
    const p = await project(open);
    p.write('t.sql', 'select id, upper(kind) as label from {{ stage }}');
    p.feed(feed);
    const rows = lines(40, (i) => `P${i},${Math.round(noise(i) * 900)},${['a', 'b'][i % 2]}`);
    await p.load(`id,mw,kind\n${rows}`);
    const load = await p.load(`id,kind,output\n${rows.replace(/,(\d+),(\w)/g, ',$2,$1')}`, { status: 'held' });
    expect(kinds(load)).toEqual(['renamed MW']);
    expect(load.drift[0].rows[0].before).toBe(load.drift[0].rows[0].after);
  });
}
