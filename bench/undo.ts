import { orders, smallFiles } from './data.ts';
import { times } from './loads.ts';
import { CLI, driftline, inNewFolder, type Measure, node, report, summary, timed } from './measure.ts';

const MILLION = 1_000_000;

/** A command that replays, and prints how many rows the table then has. */
function replaying(folder: string, rows: number, ...args: string[]): Measure {
  const rowsOf = (stdout: string): number => {
    const { replay, replays } = JSON.parse(stdout);
    return (replay ?? replays[0]).rowsAfter;
  };
  return timed({ command: node(CLI, ...args, '--json'), rowsOf }, rows, folder);
}

export function benchReplay(): boolean[] {
  const works = [
    ['2,000 files', smallFiles(2000, 100), 200_000],
    ['1,000,000 rows', orders(MILLION), MILLION],
  ] as const;
  return works.flatMap(([name, source, rows]) => {
    const rounds = Array.from({ length: 5 }, () =>
      inNewFolder((folder) => ({
        load: timed(driftline(source), rows, folder),
        replay: replaying(folder, rows, 'replay', 'orders'),
      })),
    );
    const [load, replay] = [summary(rounds.map((round) => round.load)), summary(rounds.map((round) => round.replay))];
    const ratio = replay.seconds / load.seconds;
    return [
      report(`${name}: first load`, load),
      report(`${name}: replay`, replay, `${times(ratio)} the time (aim: 1.5×)`, ratio <= 1.5),
    ];
  });
}

export function benchUnload(): boolean[] {
  const files = Array.from({ length: 10 }, (_, at) => orders(MILLION, 'clean', `tenths/${at}.csv`, at * MILLION + 1));
  return inNewFolder((folder) => {
    const loader = driftline(files[0]?.replace(/0\.csv$/, '') ?? '');
    let id = '';
    const rowsOf = (stdout: string): number => {
      id = JSON.parse(stdout).loads[4].id;
      return loader.rowsOf(stdout);
    };
    const load = timed({ ...loader, rowsOf }, 10 * MILLION, folder);
    const unload = replaying(folder, 9 * MILLION, 'unload', id);
    const share = unload.seconds / load.seconds;
    return [
      report('10 files of 1,000,000 rows: load', load),
      report('unload one of them', unload, `${times(share)} the time (aim: 0.1×)`, share < 0.1),
    ];
  });
}
