import { describe, test } from 'vitest';
import { project } from '../support/project.ts';
import { MODES } from './rule/model.ts';
import { storyOf, tell } from './rule/story.ts';

/** For a longer search: DRIFTLINE_SEEDS=200 npx vitest run test/load/rule.test.ts */
const SEEDS = Array.from({ length: Number(process.env.DRIFTLINE_SEEDS ?? 1) }, (_, index) => index + 1);

describe.each(Object.keys(MODES).map((mode, index) => [mode, index]))(
  'under %s, a table is its files in order',
  (mode, index) => {
    test.each(SEEDS)('whatever is batched, held, approved, unloaded, replayed or killed (seed %i)', async (seed) => {
      await tell(await project(), mode, storyOf(1000 * index + seed));
    });
  },
);
