import fs from 'node:fs';
import path from 'node:path';

/** Generated files are kept here between runs. */
export const WORK = path.join(import.meta.dirname, '.work');

/** The types that Driftline finds in `orders`. */
export const TYPES = {
  id: 'BIGINT',
  customer_id: 'BIGINT',
  placed_on: 'DATE',
  updated_at: 'TIMESTAMP',
  city: 'VARCHAR',
  sku: 'VARCHAR',
  quantity: 'BIGINT',
  price: 'DECIMAL(18,2)',
  paid: 'BOOLEAN',
  note: 'VARCHAR',
};

export type Style = 'clean' | 'messy';

const HEADERS = Object.keys(TYPES);
export const CITIES = ['Oslo', 'Málaga', 'Zürich', 'Lyon', 'Porto', 'Göteborg', 'Leeds', 'Köln'];
const NOTES = [
  'leave at the door',
  'call first, then ring twice',
  '',
  'gift wrap with a card',
  'fragile: handle with care',
];

/** The same numbers on every machine. */
function random(seed: number): (below: number) => number {
  let state = seed;
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}

function row(id: number, pick: (below: number) => number, style: Style): string {
  const moment = new Date(Date.UTC(2031, 0, 1) + pick(365 * 86_400) * 1000).toISOString();
  const note = NOTES[pick(NOTES.length)] ?? '';
  return [
    id,
    100_000 + pick(900_000),
    moment.slice(0, 10),
    `${moment.slice(0, 10)} ${moment.slice(11, 19)}`,
    CITIES[pick(CITIES.length)],
    `SKU-${pick(2 ** 30)
      .toString(36)
      .toUpperCase()}-${pick(1000)}`,
    1 + pick(40),
    `${pick(2000)}${style === 'clean' ? '.' : ','}${String(pick(100)).padStart(2, '0')}`,
    pick(4) > 0,
    style === 'clean' && note.includes(',') ? `"${note}"` : note,
  ].join(style === 'clean' ? ',' : ';');
}

export function once(name: string, make: (file: string) => void): string {
  const file = path.join(WORK, name);
  if (fs.existsSync(file)) return file;
  fs.mkdirSync(path.dirname(file), { recursive: true });
  make(`${file}.part`);
  fs.renameSync(`${file}.part`, file);
  return file;
}

/** Ten mixed columns. `messy` is the same rows in windows-1252, with semicolons, decimal commas and a footer. */
export function orders(
  rows: number,
  style: Style = 'clean',
  name = `${style}-${rows}/orders.csv`,
  firstId = 1,
): string {
  return once(name, (file) => {
    const pick = random(firstId);
    const write = (text: string): void => fs.appendFileSync(file, text, style === 'clean' ? 'utf8' : 'latin1');
    fs.writeFileSync(file, `${HEADERS.join(style === 'clean' ? ',' : ';')}\n`);
    for (let done = 0; done < rows; done += 50_000) {
      const batch = Array.from({ length: Math.min(50_000, rows - done) }, (_, i) =>
        row(firstId + done + i, pick, style),
      );
      write(`${batch.join('\n')}\n`);
    }
    if (style === 'messy') write(`\nExported on 19.05.2031, ${rows} rows\n`);
  });
}

/** Each file's first id is `step` after the last one's, so with a step under `rows` the keys come again with other values. */
export function smallFiles(count: number, rows: number, step = rows): string {
  const folder = `small-${count}-${rows}-${step}`;
  for (let index = 0; index < count; index++)
    orders(rows, 'clean', `${folder}/${String(index).padStart(4, '0')}.csv`, index * step + 1);
  return path.join(WORK, folder);
}

export function wide(columns: number, rows: number): string {
  return once(`wide-${columns}-${rows}/wide.csv`, (file) => {
    const pick = random(1);
    const kinds = [
      () => pick(100_000),
      () => `${pick(1000)}.${pick(100)}`,
      () => CITIES[pick(CITIES.length)],
      () => `2031-05-${10 + pick(20)}`,
    ];
    const line = (cell: (column: number) => unknown): string =>
      Array.from({ length: columns }, (_, column) => cell(column)).join(',');
    const body = Array.from({ length: rows }, () => line((column) => kinds[column % kinds.length]?.()));
    fs.writeFileSync(file, `${[line((column) => `field_${column}`), ...body].join('\n')}\n`);
  });
}
