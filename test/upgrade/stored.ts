import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { openDuckDb } from '../../src/adapters/duckdb/index.ts';
import { listChanges } from '../../src/ledger/changes.ts';
import { listDecisions } from '../../src/ledger/decisions.ts';
import { listLoads } from '../../src/ledger/loads.ts';
import { openLedger } from '../../src/ledger/open.ts';
import { commandLine } from '../support/command.ts';
import { FAULTS, injector } from '../support/faults.ts';

/** Puts a project that the release with this format stored in a folder. Returns what that release printed of it. */
export function unpack(format, dir) {
  execFileSync('tar', ['-xzf', path.join(import.meta.dirname, `format-${format}.tar.gz`), '-C', dir]);
  const printed = (name) => JSON.parse(fs.readFileSync(path.join(dir, `${name}.json`), 'utf8'));
  return { printed, loads: printed('loads').loads, changes: printed('changes').changes };
}

/** Such a project, for the built command. */
export function stored(format) {
  const cli = commandLine();
  const rows = async (sql) => (await cli.json('sql', sql)).rows;
  return { ...cli, rows, ...unpack(format, cli.dir) };
}

async function opened(dir) {
  const warehouse = await openDuckDb(path.join(dir, '.driftline'));
  onTestFinished(() => warehouse.close());
  return warehouse;
}

/** An upgrade that is killed at each write in turn, or run twice at once, ends as a whole one does. */
export async function expectSafeUpgrade(format) {
  const converted = async (warehouse) => ({
    loads: await listLoads(warehouse),
    changes: await listChanges(warehouse),
    decisions: (await listDecisions(warehouse)).length,
    copy: await warehouse.query(`SELECT "DETAIL" FROM DRIFTLINE.CHANGES_FORMAT_${format} ORDER BY "ID"`),
  });
  const whole = await opened(stored(format).dir);
  await openLedger(whole);

  const killed = await opened(stored(format).dir);
  let kills = 0;
  for (; ; kills++) {
    const session = { warehouse: killed, store: {} };
    const fault = { ...FAULTS['a kill'], at: kills, when: 'after' };
    if (!(await injector(session)(fault, () => openLedger(session.warehouse)))) break;
  }
  expect(kills).toBeGreaterThan(15);
  expect(await converted(killed)).toEqual(await converted(whole));

  const { dir } = stored(format);
  const both = [await opened(dir), await opened(dir)];
  await Promise.all(both.map(openLedger));
  expect(await converted(both[0])).toEqual(await converted(whole));
}
