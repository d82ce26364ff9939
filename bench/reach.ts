// Whether a late file and an unload cost what they reach, and what an ordinary load pays for that.
import fs from 'node:fs';
import { CITIES, once } from './data.ts';
import { times } from './loads.ts';
import { CLI, type Contender, inNewFolder, type Measure, node, race, report, summary, timed } from './measure.ts';

const ROWS = 100;
const [FEW, MANY] = [200, 2000];
const ROUNDS = 5;

const FEEDS = {
  deleteWhen: `{ mode: merge, key: [id], deleteWhen: "op = 'D'" }`,
  snapshot: '{ mode: merge, key: [id], snapshot: true }',
  history: '{ mode: history, key: [id] }',
};

/** Every file lists the same hundred keys. A tenth of them change each day, and one is marked as deleted. */
function dayFile(day: number): string {
  const date = new Date(Date.UTC(2031, 0, 1 + day)).toISOString().slice(0, 10);
  return once(`days/${date}.csv`, (file) => {
    const rows = Array.from({ length: ROWS }, (_, id) => {
      const version = Math.floor((day + id) / 10);
      return `${id},${CITIES[(id + version) % CITIES.length]},${100 + ((version * 37 + id) % 900)}.50,${day % ROWS === id ? 'D' : 'U'}`;
    });
    fs.writeFileSync(file, `id,city,price,op\n${rows.join('\n')}\n`);
  });
}

function loading(days: number[], settings: string, cli = CLI): Contender {
  const files = days.map(dayFile);
  return {
    command: node(cli, 'load', ...files, '--feed', 'orders', '--json'),
    files: { 'driftline.yml': `feeds: { orders: ${settings} }` },
    rowsOf: (stdout) =>
      JSON.parse(stdout).loads.reduce((sum: number, load: { rowsLoaded: number }) => sum + load.rowsLoaded, 0),
  };
}

const daysUpTo = (count: number): number[] => Array.from({ length: count }, (_, day) => day);

/** Loads the day after next, then the next, which is one place late, and then unloads the newer of the two. */
function round(folder: string, settings: string, next: number): { late: Measure; unload: Measure } {
  const newest = loading([next + 1], settings);
  let id = '';
  const rowsOf = (stdout: string): number => {
    id = JSON.parse(stdout).loads[0].id;
    return newest.rowsOf(stdout);
  };
  timed({ ...newest, rowsOf }, ROWS, folder);
  const late = timed(loading([next], settings), ROWS, folder);
  const unloaded = (stdout: string): number => Number(JSON.parse(stdout).loads[0].status === 'unloaded');
  return { late, unload: timed({ command: node(CLI, 'unload', id, '--json'), rowsOf: unloaded }, 1, folder) };
}

export function benchReach(): boolean[] {
  return Object.entries(FEEDS).flatMap(([name, settings]) =>
    inNewFolder((few) =>
      inNewFolder((many) => {
        const projects = [
          [few, FEW],
          [many, MANY],
        ] as const;
        for (const [folder, count] of projects) timed(loading(daysUpTo(count), settings), count * ROWS, folder);
        const rounds = daysUpTo(ROUNDS).map((at) =>
          projects.map(([folder, count]) => round(folder, settings, count + 2 * at)),
        );
        return (['late', 'unload'] as const).map((work) => {
          const [short, long] = projects.map((_, side) =>
            summary(rounds.flatMap((both) => both[side]?.[work] ?? [])),
          ) as [Measure, Measure];
          const growth = long.seconds / short.seconds;
          return report(
            `${name}: ${work} after 2,000 files`,
            long,
            `${times(growth)} the time after 200 (aim: 2×)`,
            growth <= 2,
          );
        });
      }),
    ),
  );
}

/** Against the build that `BENCH_BASELINE` names. */
export function benchOrdinary(): boolean[] {
  const baseline = process.env.BENCH_BASELINE;
  if (!baseline) console.log('Set BENCH_BASELINE to the dist/cli.js of the build to compare with.');
  const feeds = { append: '{}', merge: '{ mode: merge, key: [id] }', ...FEEDS };
  return Object.entries(baseline ? feeds : {}).map(([name, settings]) => {
    const days = daysUpTo(50);
    const { before, now } = race(
      { before: loading(days, settings, baseline), now: loading(days, settings) },
      days.length * ROWS,
      ROUNDS,
    );
    const ratio = now.seconds / before.seconds;
    return report(`${name}: 50 files`, now, `${times(ratio)} the baseline (aim: 1.1×)`, ratio <= 1.1);
  });
}
