import { apply } from './apply.ts';
import { approve } from './approve.ts';
import { changes } from './changes.ts';
import { check } from './check.ts';
import type { CliCommand } from './command.ts';
import { contract } from './contract.ts';
import { demo } from './demo.ts';
import { diff } from './diff.ts';
import { doctor } from './doctor.ts';
import { dropScript } from './drop-script.ts';
import { forget } from './forget.ts';
import { init } from './init.ts';
import { lineage } from './lineage.ts';
import { load } from './load.ts';
import { preview } from './preview.ts';
import { prune } from './prune.ts';
import { queue } from './queue.ts';
import { reject } from './reject.ts';
import { repair } from './repair.ts';
import { replay } from './replay.ts';
import { report } from './report.ts';
import { retry } from './retry.ts';
import { rollback } from './rollback.ts';
import { runs } from './runs.ts';
import { scan } from './scan.ts';
import { setup } from './setup.ts';
import { sql } from './sql.ts';
import { test } from './test.ts';
import { ui } from './ui.ts';
import { unload } from './unload.ts';
import { watch } from './watch.ts';

/** Under the headings, and in the order, that `--help` lists them. */
export const COMMANDS: Record<string, CliCommand[]> = {
  'Get started': [demo, init, ui],
  'Load and look': [load, watch, runs, queue, retry, sql],
  'Review changes': [changes, approve, reject, scan, apply, lineage],
  Undo: [rollback, repair, unload, replay, forget, prune],
  Check: [test, check, diff, preview, dropScript],
  'For the sender': [report, contract],
  Deploy: [setup, doctor],
};
