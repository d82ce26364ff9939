import { test } from 'vitest';
import { MODES } from '../../load/rule/model.ts';
import { storyOf, tell } from '../../load/rule/story.ts';
import { project } from '../../support/project.ts';
import { onSnowflake } from './project.ts';

const USUAL = ['append', 'replace', 'merge with orderBy and deleteWhen', 'merge of snapshots', 'history'];

const stories = Object.keys(MODES)
  .map((mode, index) => [mode, 1000 * index + 1])
  .filter(([mode]) => process.env.DRIFTLINE_CLOUD_FULL_SIZE || USUAL.includes(mode));

test.each(stories)('under %s, a table on Snowflake is its files in order (seed %i)', async (mode, seed) => {
  await tell(await project(onSnowflake()), mode, storyOf(seed));
});
