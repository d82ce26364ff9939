#!/usr/bin/env node
import { apply } from './apply.ts';
import { approve } from './approve.ts';
import { changes } from './changes.ts';
import { check } from './check.ts';
import { demo } from './demo.ts';
import { diff } from './diff.ts';
import { doctor } from './doctor.ts';
import { dropScript } from './drop-script.ts';
import { forget } from './forget.ts';
import { init } from './init.ts';
import { lineage } from './lineage.ts';
import { load } from './load.ts';
import { preview } from './preview.ts';
import { runProgram } from './program.ts';
import { prune } from './prune.ts';
import { reject } from './reject.ts';
import { replay } from './replay.ts';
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

// A reader such as `head` may stop listening, and the loads must go on.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

/** In the order that `--help` lists them. */
const COMMANDS = [
  demo,
  init,
  load,
  watch,
  sql,
  runs,
  retry,
  changes,
  approve,
  reject,
  rollback,
  unload,
  replay,
  forget,
  prune,
  scan,
  apply,
  lineage,
  test,
  check,
  diff,
  preview,
  dropScript,
  setup,
  doctor,
  ui,
];

process.exitCode = await runProgram(COMMANDS, process.argv.slice(2));
