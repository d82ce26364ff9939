// A table is its files in order, and a step touches only what it may. docs/development.md explains the variables.
import { expect, test } from 'vitest';
import { onDuckDb, project } from '../support/project.ts';
import { FOUND } from './rule/found.ts';
import { COMMANDS, modeOf } from './rule/stories.ts';
import { tell, tellSeed } from './rule/story.ts';

const { DRIFTLINE_STORIES, DRIFTLINE_SEED, DRIFTLINE_SHRINK = '60', DRIFTLINE_STORY } = process.env;

/** Chosen for what happens in them, which the last test checks. */
const USUAL = [0, 2, 3, 4, 6, 7, 8, 10, 22, 33, 55];

/** Shrinking tells many stories in one test, so each closes its warehouse at once. */
async function withProject(work) {
  const p = await project(onDuckDb);
  const { warehouse } = p.session;
  // On tables this small, more threads only cost time.
  await warehouse.query('SET threads = 1');
  try {
    return await work(p);
  } finally {
    await warehouse.close();
    warehouse.close = async () => {};
  }
}

const happened = new Set();

function tellEach(seeds) {
  const timeout = (Number(DRIFTLINE_SHRINK) + 120) * 1000;
  test.each(seeds.map((seed) => [seed, modeOf(seed)]))('story %i, under %s', { timeout }, async (seed) => {
    for (const event of await tellSeed(seed, withProject, Number(DRIFTLINE_SHRINK))) happened.add(event);
  });
}

if (DRIFTLINE_STORY) {
  test('the story that was given', async () => void (await tell(await project(), JSON.parse(DRIFTLINE_STORY))));
} else if (DRIFTLINE_STORIES) {
  const first = Number(DRIFTLINE_SEED ?? Math.floor(Math.random() * 1e9));
  tellEach(Array.from({ length: Number(DRIFTLINE_STORIES) }, (_, index) => first + index));
} else {
  tellEach(USUAL);
  test.each(Object.entries(FOUND))('%s', async (_, story) => {
    for (const event of await withProject((p) => tell(p, story))) happened.add(event);
  });
  test('between them, these stories run every command and meet a kill at every port', () => {
    const kills = ['warehouse', 'store', 'queue', 'notifier'].map((port) => `kill at the ${port}`);
    expect([...COMMANDS, ...kills].filter((event) => !happened.has(event))).toEqual([]);
  });
}
