import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const SYNTAX = 'test/cloud/snowflake/syntax.test.ts';
const BURST = 'test/cloud/aws/burst.test.ts';

// A project that extended the root would start emulators of its own.
const TIMEOUTS = { testTimeout: 300_000, hookTimeout: 300_000 };

export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    globalSetup: 'test/cloud/emulators.ts',
    maxWorkers: 2,
    projects: [
      { test: { ...TIMEOUTS, name: 'cloud', include: ['test/cloud/**/*.test.ts'], exclude: [SYNTAX, BURST] } },
      // It keeps both emulators busy for minutes, so it runs alone.
      { test: { ...TIMEOUTS, name: 'burst', include: [BURST], sequence: { groupOrder: 1 } } },
      // It checks the statements that the others sent, so it runs after them.
      { test: { ...TIMEOUTS, name: 'syntax', include: [SYNTAX], sequence: { groupOrder: 2 } } },
    ],
  },
});
