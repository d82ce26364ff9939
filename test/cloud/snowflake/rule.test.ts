import { test } from 'vitest';
import { modeOf } from '../../load/rule/stories.ts';
import { tellSeed } from '../../load/rule/story.ts';
import { project } from '../../support/project.ts';
import { onSnowflake } from './project.ts';

const SEEDS = process.env.DRIFTLINE_CLOUD_FULL_SIZE ? Array.from({ length: 12 }, (_, seed) => seed) : [6, 7, 8];

test.each(SEEDS.map((seed) => [seed, modeOf(seed)]))('story %i, under %s, holds on Snowflake', async (seed) => {
  await tellSeed(seed, async (work) => work(await project(onSnowflake())));
});
