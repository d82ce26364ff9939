import fs from 'node:fs';
import path from 'node:path';
import { once, smallFiles } from './data.ts';
import { times } from './loads.ts';
import { driftline, race, report } from './measure.ts';

const ROWS = 100;
const STEP = 1;

const MODES = {
  append: '',
  replace: 'mode: replace',
  'merge, snapshot': 'mode: merge, key: [id], snapshot: true',
  history: 'mode: history, key: [id]',
};

/** The same files, dealt out to this many partners in turn. */
function dealt(files: number, partners: number): string {
  const source = smallFiles(files, ROWS, STEP);
  return once(`partners-${files}-${partners}`, (folder) => {
    for (const [at, name] of fs.readdirSync(source).entries())
      fs.cpSync(path.join(source, name), path.join(folder, 'orders', `partner_${at % partners}`, name));
  });
}

export function benchPartners(files = 2000, partners = 80, rounds = 3): boolean[] {
  return Object.entries(MODES).flatMap(([mode, settings]) => {
    const yml = `feeds: { orders: { path: "orders/{partner}/*.csv", scope: [partner], ${settings} } }`;
    const from = (count: number): ReturnType<typeof driftline> =>
      driftline(dealt(files, count), { 'driftline.yml': yml });
    const { one, many } = race({ one: from(1), many: from(partners) }, files * ROWS, rounds);
    const [work, ratio] = [`${files.toLocaleString('en')} files, ${mode}`, many.seconds / one.seconds];
    return [
      report(`${work}: 1 partner`, one),
      report(`${work}: ${partners} partners`, many, `${times(ratio)} the time (aim: 2×)`, ratio <= 2),
    ];
  });
}
