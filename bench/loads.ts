import path from 'node:path';
import { pythonEnvironment } from '../scripts/python.ts';
import { CITIES, orders, TYPES, WORK, wide } from './data.ts';
import { type Contender, driftline, node, race, report } from './measure.ts';

const MILLION = 1_000_000;
export const peer = (name: string): string => path.join(import.meta.dirname, 'peers', name);
export const times = (ratio: number): string => `${ratio.toFixed(ratio < 10 ? 2 : 1)}×`;

export function readCsv(file: string, types?: object): Contender {
  return { command: node(peer('read-csv.mjs'), file, ...(types ? [JSON.stringify(types)] : [])), rowsOf: Number };
}

export function python(): string {
  return path.join(pythonEnvironment(path.join(WORK, 'venv'), peer('requirements.txt')), 'python');
}

export function dlt(way: 'default' | 'fastest' | 'merge' | 'scd2', file: string): Contender {
  const env = {
    RUNTIME__DLTHUB_TELEMETRY: 'false',
    DO_NOT_TRACK: '1',
    DLT_DATA_DIR: 'state',
    AWS_EC2_METADATA_DISABLED: 'true',
  };
  return { command: [python(), peer('dlt_load.py'), way, file], env, rowsOf: Number };
}

export function benchMillion(): boolean[] {
  const file = orders(MILLION);
  const { bare, typed, clean, messy } = race(
    {
      bare: readCsv(file),
      typed: readCsv(file, TYPES),
      clean: driftline(file),
      messy: driftline(orders(MILLION, 'messy')),
    },
    MILLION,
    5,
  );
  const [slower, messier] = [clean.seconds / bare.seconds, messy.seconds / clean.seconds];
  return [
    report('1,000,000 rows: bare read_csv', bare),
    report('1,000,000 rows: read_csv, types given', typed),
    report(
      '1,000,000 rows: Driftline',
      clean,
      `${times(slower)} read_csv (aim: 1.7×, under 1 GB)`,
      slower <= 1.7 && clean.megabytes < 1000,
    ),
    report('the same rows, messy', messy, `${times(messier)} the clean load (aim: 3×)`, messier <= 3),
  ];
}

/** Every `customer_id` is also an `id`, so the last test joins a million rows to a million. */
const FOUR_TESTS = `feeds:
  orders:
    columns:
      id: { tests: [unique] }
      placed_on: { tests: [not_null] }
      city: { tests: [{ accepted_values: { values: ${JSON.stringify(CITIES)} } }] }
      customer_id: { tests: [{ relationships: { to: orders, field: id } }] }
`;

export function benchTests(): boolean[] {
  const file = orders(MILLION);
  const { plain, tested } = race(
    { plain: driftline(file), tested: driftline(file, { 'driftline.yml': FOUR_TESTS }) },
    MILLION,
    7,
  );
  const ratio = tested.seconds / plain.seconds;
  return [
    report('1,000,000 rows: no data tests', plain),
    report('1,000,000 rows: four data tests', tested, `${times(ratio)} the time (aim: 1.25×)`, ratio <= 1.25),
  ];
}

export function benchDlt(): boolean[] {
  const file = orders(MILLION);
  const { ours, usual, fastest } = race(
    { ours: driftline(file), usual: dlt('default', file), fastest: dlt('fastest', file) },
    MILLION,
    1,
  );
  const lead = usual.seconds / ours.seconds;
  return [
    report('1,000,000 rows: Driftline', ours),
    report('1,000,000 rows: dlt, default CSV source', usual, `${times(lead)} Driftline's time (aim: 5×)`, lead >= 5),
    report(
      '1,000,000 rows: dlt, DuckDB reader and Arrow',
      fastest,
      `${times(fastest.seconds / ours.seconds)} Driftline's time`,
    ),
  ];
}

export function benchLarge(): boolean[] {
  const { one } = race({ one: driftline(orders(MILLION)) }, MILLION, 3);
  const file = orders(10 * MILLION);
  const { ten, bare } = race({ ten: driftline(file), bare: readCsv(file) }, 10 * MILLION, 1);
  const growth = ten.seconds / one.seconds;
  return [
    report('10,000,000 rows: bare read_csv', bare),
    report(
      '10,000,000 rows: Driftline',
      ten,
      `${times(growth)} the million (aim: 11×, under 2 GB)`,
      growth <= 11 && ten.megabytes < 2000,
    ),
  ];
}

export function benchWide(): boolean[] {
  const file = wide(2000, 1000);
  const { ours, bare } = race({ ours: driftline(file), bare: readCsv(file) }, 1000, 3);
  return [
    report(
      '2,000 columns of 1,000 rows',
      ours,
      `${times(ours.seconds / bare.seconds)} read_csv (aim: 15 s)`,
      ours.seconds <= 15,
    ),
  ];
}
