// Stories of a group of two feeds. At every moment, even after a kill, each table holds the same deliveries, in order.
import fc from 'fast-check';
import { expect } from 'vitest';
import { offerPath } from '../../../src/hosts/local/offer.ts';
import { listLoads } from '../../../src/ledger/loads.ts';
import { loadFiles } from '../../../src/load/files.ts';
import { forget } from '../../../src/load/forget/index.ts';
import { runReplay } from '../../../src/load/replay/run.ts';
import { retryFailed, retryLoad } from '../../../src/load/retry.ts';
import { approveChange, rejectChange } from '../../../src/load/review.ts';
import { unloadFiles } from '../../../src/load/unload.ts';
import { hostOf } from './host.ts';
import { expectedRows, MODES } from './model.ts';
import { fault, row, sometimes } from './stories.ts';
import { DAY, personOf } from './world.ts';

const FEEDS = ['orders', 'lines'];
const COMPARED = ['id', 'who', 'note', 'price', 'hue', 'from', 'to'];

const pair = (arbitrary) => fc.record({ orders: arbitrary, lines: arbitrary });
const which = fc.nat(11);
const file = fc.record({
  rows: fc.array(row, { minLength: 1, maxLength: 3 }),
  // Under review a new column is held, and so is a code among the prices. An empty file fails.
  shape: fc.constantFrom('plain', 'plain', 'plain', 'plain', 'plain', 'hue', 'hue', 'coded', 'empty'),
});

const KINDS = {
  send: [6, { files: pair(file), late: sometimes(3, fc.integer({ min: 1, max: 2 })), apart: fc.boolean() }],
  approve: [4, { which }],
  unload: [3, { which }],
  retry: [2, { which }],
  reject: [1, { which }],
  replay: [1, { which }],
  forget: [1, { which }],
};

export const GROUP_COMMANDS = Object.keys(KINDS);

const step = fc.oneof(
  ...Object.entries(KINDS).map(([kind, [weight, fields]]) => ({
    weight,
    arbitrary: fc.record({ do: fc.constant(kind), ...fields, fault: sometimes(2, fault) }),
  })),
);

const stories = fc.record({
  modes: pair(fc.constantFrom(...Object.keys(MODES))),
  marker: fc.boolean(),
  deployed: fc.boolean(),
  steps: fc.array(step, { minLength: 8, maxLength: 10 }),
});

const pick = (list, at) => list[at % list.length];
const having = ({ deliveries }, ...statuses) =>
  deliveries.filter(({ loads }) => loads?.some(({ status }) => statuses.includes(status)));

function rowsOf({ rows, shape }, number, { forgotten }) {
  return rows.map(({ id: drawn, moment, deletes }, at) => {
    const id = String(forgotten.includes(String(drawn)) ? drawn + 10 : drawn);
    const price = shape === 'coded' && at === 0 ? `0${number}A` : `${number}.${id}1`;
    const own = { id, who: personOf(id), note: `file ${number}`, price, day: `2031-05-0${moment}` };
    return { ...own, seq: String(moment), op: deletes ? 'D' : 'U', ...(shape === 'hue' && { hue: `red${number}` }) };
  });
}

/** Each gives the commands that the step runs, if there is anything for it to do. */
const STEPS = {
  send(scene, { files, late, apart }) {
    const { p, deliveries, story } = scene;
    const number = deliveries.length + 1;
    const [older, newer] = late ? [deliveries.at(-late - 1), deliveries.at(-late)] : [];
    const at = older ? Math.floor((older.at + newer.at) / 2) : (deliveries.at(-1)?.at ?? Date.UTC(2020, 0)) + DAY;
    const delivery = { folder: `in/${number}/`, at, rows: {}, days: {} };
    const paths = FEEDS.map((feed) => {
      const rows = rowsOf(files[feed], number, scene);
      delivery.rows[feed] = rows;
      delivery.days[feed] = rows.map(({ day }) => day);
      const lines = [Object.keys(rows[0]), ...(files[feed].shape === 'empty' ? [] : rows.map(Object.values))];
      return p.write(`${delivery.folder}${feed}.csv`, lines.map((line) => `${line}\n`).join(''));
    });
    delivery.isBroken = FEEDS.some((feed) => files[feed].shape === 'empty');
    scene.deliveries = [...deliveries, delivery].sort((a, b) => a.at - b.at);
    if (story.marker) p.write(`${delivery.folder}_SUCCESS`, '');
    const loading = (some) => (session) => {
      const offered = some.flatMap((path) => offerPath({ config: session.config, project: p.dir }, path));
      const arrivedAt = new Date(at).toISOString();
      return loadFiles(
        session,
        offered.map((one) => ({ ...one, arrivedAt })),
      );
    };
    return apart && !story.marker ? paths.map((path) => loading([path])) : [loading(paths)];
  },
  approve(scene, { which }) {
    const { changeId } = pick(having(scene, 'held'), which)?.loads.find(({ status }) => status === 'held') ?? {};
    return changeId && [(session) => approveChange(session, { changeId })];
  },
  reject(scene, { which }) {
    const { changeId } = pick(having(scene, 'held'), which)?.loads.find(({ status }) => status === 'held') ?? {};
    return changeId && [(session) => rejectChange(session, changeId)];
  },
  unload(scene, { which }) {
    const delivery = pick(having(scene, 'loaded'), which);
    const load =
      delivery &&
      pick(
        delivery.loads.filter(({ status }) => status === 'loaded'),
        which,
      );
    scene.goes = delivery;
    return load && [(session) => unloadFiles(session, [load.id])];
  },
  retry(scene, { which }) {
    const load = pick(having(scene, 'unloaded'), which)?.loads.find(({ status }) => status === 'unloaded');
    return load && [(session) => retryLoad(session, load.id)];
  },
  replay: (_, { which }) => [(session) => runReplay(session, { feed: pick(FEEDS, which), cause: 'replay' })],
  forget(scene, { which }) {
    const id = String(1 + (which % 5));
    scene.erasing = id;
    return FEEDS.map((feed) => (session) => forget(session, feed, 'who', personOf(id)));
  },
};

const linesOf = (rows) => rows.map((one) => COMPARED.map((name) => one[name] ?? '').join(' ')).sort();
const RANKS = ['loaded', 'waiting', 'held', 'unloaded', 'failed', 'skipped', 'duplicate'];

/** Whether a later delivery has replaced all that this file could bring, so that it is skipped by itself. */
function isSuperseded({ deliveries, story }, delivery, { feed, status }) {
  return status === 'skipped' && story.modes[feed] === 'replace' && deliveries.some(({ at }) => at > delivery.at);
}

/** `isCut` says that a fault has just stopped a command, which may leave a delivery without all its records. */
async function check(scene, isCut) {
  const { p, deliveries, story, erasing } = scene;
  const all = (await listLoads(p.session.warehouse)).sort((a, b) => RANKS.indexOf(a.status) - RANKS.indexOf(b.status));
  for (const delivery of deliveries) {
    const own = FEEDS.map((feed) => all.filter(({ file }) => file === `${delivery.folder}${feed}.csv`));
    for (const [, second] of own) expect(second?.status, `${delivery.folder} has loaded twice`).not.toBe('loaded');
    delivery.loads = own.flatMap(([load]) => load ?? []);
    const counting = own.map(([load]) => load ?? {}).filter((load) => !isSuperseded(scene, delivery, load));
    const fates = counting.map(({ status, changeId }) =>
      isCut ? status === 'loaded' : `${status} ${status === 'held' && changeId}`,
    );
    const told = `${delivery.folder}: ${delivery.loads.map((load) => `${load.status} (${load.error ?? load.reason})`)}`;
    expect(new Set(fates).size, told).toBeLessThan(2);
    if (!isCut)
      expect(
        counting.map(({ status }) => status),
        told,
      ).not.toContain('waiting');
    if (!isCut && !delivery.isBroken)
      expect(
        counting.map(({ status }) => status),
        told,
      ).not.toContain('failed');
  }
  for (const feed of FEEDS) {
    const settings = MODES[story.modes[feed]];
    const files = deliveries
      .filter(({ loads }) => loads.some((load) => load.feed === feed && load.status === 'loaded'))
      .map(({ rows, days, at }) => ({
        settings,
        rows: rows[feed],
        days: days[feed],
        time: new Date(at).toISOString(),
      }));
    const { columns, rows } = await p.sql(`select * from ${feed}`);
    const time = (text) => (text ? Date.parse(`${text}Z`) : undefined);
    const actual = rows
      .map((cells) => Object.fromEntries(cells.map((cell, at) => [columns[at].name.toLowerCase(), cell])))
      .map((one) => ({
        ...one,
        price: Number(one.price) || one.price,
        from: time(one._valid_from),
        to: time(one._valid_to),
      }));
    const stays = ({ id }) => id !== erasing;
    expect(linesOf(actual.filter(stays)), feed).toEqual(linesOf(expectedRows(files).filter(stays)));
  }
}

async function take(scene, { do: kind, fault: given, ...drawn }) {
  const { host, happened } = scene;
  const commands = STEPS[kind](scene, drawn) || [];
  for (const run of commands) {
    let outcome = await (given && run === commands.at(-1) ? host.runInto(given, run) : host.run(run));
    if (outcome.struck) {
      await check(scene, true);
      await host.recover();
      await host.run((session) => retryFailed(session, {}));
      outcome = await host.run(run);
      happened.add(given.kind);
      // A command that had finished before its fault may say so when it is repeated.
      if (outcome.error?.name === 'UsageError') continue;
    }
    if (outcome.error) throw outcome.error;
    happened.add(kind);
  }
  const { erasing, goes } = scene;
  if (erasing) scene.forgotten.push(erasing);
  for (const { rows } of scene.deliveries)
    for (const feed of FEEDS) rows[feed] = rows[feed].filter(({ id }) => id !== erasing);
  Object.assign(scene, { erasing: undefined, goes: undefined });
  await check(scene, false);
  expect(goes?.loads.map(({ status }) => status) ?? []).not.toContain('loaded');
}

/** Returns what happened in it. */
export async function tellGroupSeed(seed, p) {
  const [story] = fc.sample(stories, { seed, numRuns: 1, unbiased: true });
  const host = hostOf(p, { deployed: story.deployed, now: () => new Date(), salt: () => '' });
  const scene = { p, story, host, deliveries: [], forgotten: [], happened: new Set() };
  const feedOf = (feed) => ({
    ...MODES[story.modes[feed]],
    match: `**/${feed}.csv`,
    onDrift: 'review',
    onAnomaly: 'off',
  });
  // It only warns, and makes each feed wait for the other's rows.
  const reading = (to) => ({
    id: { tests: [{ relationships: { to: `ref('${to}')`, field: 'id', severity: 'warn' } }] },
  });
  p.config({
    feeds: {
      orders: { ...feedOf('orders'), columns: reading('lines') },
      lines: { ...feedOf('lines'), columns: reading('orders') },
    },
    groups: { shop: { feeds: FEEDS, marker: story.marker ? '_SUCCESS' : undefined } },
  });
  const first = { rows: [1, 2].map((id) => ({ id, moment: 1 })) };
  const told = (one, where) =>
    take(scene, one).catch((error) => {
      throw Object.assign(error, { message: `${where}: ${error.message}\nThe story: ${JSON.stringify(story)}` });
    });
  await told({ do: 'send', files: { orders: first, lines: first } }, 'At the start');
  for (const [at, one] of story.steps.entries()) await told(one, `In step ${at + 1}, ${one.do}`);
  for (let round = 0; having(scene, 'held').length > 0; round++) {
    expect(round, 'approvals that lead nowhere').toBeLessThan(20);
    await told({ do: 'approve', which: 0 }, 'At the end');
  }
  return scene.happened;
}
