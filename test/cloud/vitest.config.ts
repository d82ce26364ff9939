import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const SYNTAX = 'test/cloud/snowflake/syntax.test.ts';
const BURST = 'test/cloud/aws/burst.test.ts';

export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    globalSetup: 'test/cloud/emulators.ts',
    testTimeout: 300_000,
    hookTimeout: 300_000,
    maxWorkers: 2,
    projects: [
      { extends: true, test: { name: 'cloud', include: ['test/cloud/**/*.test.ts'], exclude: [SYNTAX, BURST] } },
      // It keeps both emulators busy for minutes, so it runs alone.
      { extends: true, test: { name: 'burst', include: [BURST], sequence: { groupOrder: 1 } } },
      // It checks the statements that the others sent, so it runs after them.
      { extends: true, test: { name: 'syntax', include: [SYNTAX], sequence: { groupOrder: 2 } } },
    ],
  },
});
