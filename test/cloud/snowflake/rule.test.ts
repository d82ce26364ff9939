import { test } from 'vitest';
import { storyOf, tell } from '../../load/rule/story.ts';
import { project } from '../../support/project.ts';
import { onSnowflake } from './project.ts';

test.each([
  ['append', 1],
  ['merge', 1001],
  ['replace', 2001],
])('under %s, a table on Snowflake is its files in order (seed %i)', async (mode, seed) => {
  await tell(await project(onSnowflake()), mode, storyOf(seed));
});
