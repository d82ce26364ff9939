import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { orders, smallFiles, TYPES } from './data.ts';
import { readCsv, times } from './loads.ts';
import { driftline, race, report } from './measure.ts';

const ROWS = 100;

export function benchFiles(): boolean[] {
  const folder = smallFiles(2000, ROWS);
  const { bare, ours } = race(
    { bare: readCsv(path.join(folder, '*.csv'), TYPES), ours: driftline(folder) },
    2000 * ROWS,
    5,
  );
  const { more } = race({ more: driftline(smallFiles(20_000, ROWS)) }, 20_000 * ROWS, 1);
  const [slower, growth] = [ours.seconds / bare.seconds, more.seconds / ours.seconds];
  return [
    report('2,000 files of 100 rows: read_csv, types given', bare),
    report('2,000 files of 100 rows: Driftline', ours, `${times(slower)} read_csv (aim: 5×)`, slower <= 5),
    report(
      '20,000 such files',
      more,
      `${times(growth)} the 2,000 (aim: 11×, under 1 GB)`,
      growth <= 11 && more.megabytes < 1000,
    ),
  ];
}

const UNPROFILED = { 'driftline.yml': 'feeds: { orders: { onAnomaly: "off" } }' };

export function benchProfiles(): boolean[] {
  const works = [
    ['1,000,000 rows', orders(1_000_000), 1_000_000],
    ['2,000 files', smallFiles(2000, ROWS), 2000 * ROWS],
  ] as const;
  return works.flatMap(([name, source, rows]) => {
    const { off, on } = race({ off: driftline(source, UNPROFILED), on: driftline(source) }, rows, 7);
    const ratio = on.seconds / off.seconds;
    return [
      report(`${name}: onAnomaly: off`, off),
      report(`${name}: profiled`, on, `${times(ratio)} the time (aim: 1.1×)`, ratio <= 1.1),
    ];
  });
}

/** The burst tests at full size. They print their own figures. */
export function benchBursts(): boolean {
  const env = { ...process.env, DRIFTLINE_CLOUD_FULL_SIZE: 'true' };
  const args = ['run', 'test:cloud', '--', 'test/cloud/aws/burst.test.ts'];
  return spawnSync('npm', args, { env, stdio: 'inherit' }).status === 0;
}
