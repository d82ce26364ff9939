import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';
import { WORKERS } from './emulators.ts';

const SYNTAX = 'test/cloud/snowflake/syntax.test.ts';
const BURST = 'test/cloud/aws/burst.test.ts';

// A project that extended the root would start emulators of its own.
const TIMEOUTS = { testTimeout: 300_000, hookTimeout: 300_000 };

/** vitest guesses a file's time from its size. These are short, since they import their tests, but take the longest. */
const LONG = /snowflake\/(rules?|checks|project)\.test\.ts$/;

class LongestFirst extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).sort((a, b) => Number(LONG.test(b.moduleId)) - Number(LONG.test(a.moduleId)));
  }
}

export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    globalSetup: 'test/cloud/emulators.ts',
    maxWorkers: WORKERS,
    sequence: { sequencer: LongestFirst },
    projects: [
      { test: { ...TIMEOUTS, name: 'cloud', include: ['test/cloud/**/*.test.ts'], exclude: [SYNTAX, BURST] } },
      // It keeps both emulators busy for minutes, so it runs alone.
      { test: { ...TIMEOUTS, name: 'burst', include: [BURST], sequence: { groupOrder: 1 } } },
      // It checks the statements that the others sent, so it runs after them.
      { test: { ...TIMEOUTS, name: 'syntax', include: [SYNTAX], sequence: { groupOrder: 2 } } },
    ],
  },
});
