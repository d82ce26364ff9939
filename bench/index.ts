// npm run bench [-- PART…]

import os from 'node:os';
import { benchBudget } from './budget.ts';
import { benchConsole } from './console.ts';
import { benchFormats, benchReaders, benchStart, benchWorkbook } from './formats.ts';
import { benchDlt, benchLarge, benchMillion, benchTests, benchWide } from './loads.ts';
import { benchDltModes, benchModes } from './modes.ts';
import { benchPartners } from './partners.ts';
import { benchPropagation } from './propagation.ts';
import { benchBursts, benchFiles, benchProfiles } from './queue.ts';
import { benchOrdinary, benchReach } from './reach.ts';
import { benchReplay, benchUnload } from './undo.ts';

/** Each prints its figures, and says which of its aims were met. */
const PARTS: Record<string, () => boolean | boolean[] | Promise<boolean | boolean[]>> = {
  files: benchFiles,
  modes: benchModes,
  'dlt-modes': benchDltModes,
  partners: benchPartners,
  million: benchMillion,
  tests: benchTests,
  dlt: benchDlt,
  large: benchLarge,
  profiles: benchProfiles,
  replay: benchReplay,
  unload: benchUnload,
  reach: benchReach,
  ordinary: benchOrdinary,
  wide: benchWide,
  workbook: benchWorkbook,
  formats: benchFormats,
  readers: benchReaders,
  start: benchStart,
  budget: benchBudget,
  propagation: benchPropagation,
  console: benchConsole,
  bursts: benchBursts,
};

const chosen = process.argv.slice(2);
const unknown = chosen.find((name) => !(name in PARTS));
if (unknown) throw new Error(`There is no part ${unknown}. The parts are ${Object.keys(PARTS).join(', ')}.`);

console.log(`${os.availableParallelism()} × ${os.cpus()[0]?.model}, Node ${process.versions.node}`);
for (const [name, part] of Object.entries(PARTS)) {
  if (chosen.length > 0 && !chosen.includes(name)) continue;
  console.log(`\n${name}`);
  if ([await part()].flat().includes(false)) process.exitCode = 1;
}
