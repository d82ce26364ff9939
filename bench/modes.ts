import { smallFiles } from './data.ts';
import { dlt, times } from './loads.ts';
import { type Contender, driftline, race, report } from './measure.ts';

const ROWS = 100;
/** Nine in ten of a file's keys are the last file's, with other values and with times in no order. */
const STEP = 10;

const MODES = {
  append: '',
  merge: 'mode: merge, key: [id]',
  'merge, orderBy and deleteWhen': 'mode: merge, key: [id], orderBy: updated_at, deleteWhen: "quantity = 1"',
  'merge, snapshot': 'mode: merge, key: [id], snapshot: true',
  'merge, two data tests': 'mode: merge, key: [id], columns: { id: { tests: [unique] }, city: { tests: [not_null] } }',
  history: 'mode: history, key: [id]',
  'history, orderBy': 'mode: history, key: [id], orderBy: updated_at',
  'history, snapshot': 'mode: history, key: [id], snapshot: true',
  replace: 'mode: replace',
  replaceBy: 'mode: replace, replaceBy: [city]',
  transform: 'transform: orders.sql',
};

function under(mode: keyof typeof MODES, folder: string): Contender {
  return driftline(folder, {
    'driftline.yml': `feeds: { orders: { ${MODES[mode]} } }`,
    'orders.sql': 'select *, quantity * price as total from {{ stage }}',
  });
}

export function benchModes(files = 2000, rounds = 3): boolean[] {
  const folder = smallFiles(files, ROWS, STEP);
  const names = Object.keys(MODES) as (keyof typeof MODES)[];
  const measured = race(Object.fromEntries(names.map((name) => [name, under(name, folder)])), files * ROWS, rounds);
  return Object.entries(measured).map(([name, measure]) => {
    const ratio = measure.seconds / (measured.append?.seconds ?? 0);
    const work = `${files.toLocaleString('en')} files: ${name}`;
    return report(
      work,
      measure,
      `${times(ratio)} append (aim: 3×, under 1 GB)`,
      ratio <= 3 && measure.megabytes < 1000,
    );
  });
}

export function benchDltModes(files = 20): boolean[] {
  const folder = smallFiles(files, ROWS, STEP);
  const pairs = [
    ['merge', 'merge'],
    ['history', 'scd2'],
  ] as const;
  return pairs.flatMap(([mode, way]) => {
    const { ours, theirs } = race({ ours: under(mode, folder), theirs: dlt(way, folder) }, files * ROWS, 1);
    return [
      report(`${files} files: Driftline's ${mode}`, ours),
      report(`${files} files: dlt's ${way}`, theirs, `${times(theirs.seconds / ours.seconds)} Driftline's time`),
    ];
  });
}
