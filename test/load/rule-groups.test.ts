// DRIFTLINE_STORIES and DRIFTLINE_SEED work as in rule.test.ts.
import { expect, test } from 'vitest';
import { project } from '../support/project.ts';
import { GROUP_COMMANDS, tellGroupSeed } from './rule/groups.ts';

const { DRIFTLINE_STORIES, DRIFTLINE_SEED } = process.env;
const first = Number(DRIFTLINE_SEED ?? Math.floor(Math.random() * 1e9));
const USUAL = [38, 25];
const seeds = DRIFTLINE_STORIES ? Array.from({ length: Number(DRIFTLINE_STORIES) }, (_, at) => first + at) : USUAL;
const happened = new Set();

test.each(seeds)("a group's story %i", { timeout: 240_000 }, async (seed) => {
  const p = await project();
  await p.session.warehouse.query('SET threads = 1');
  for (const event of await tellGroupSeed(seed, p)) happened.add(event);
});

test.skipIf(DRIFTLINE_STORIES)('between them, these stories run every command and meet a kill', () => {
  expect([...GROUP_COMMANDS, 'kill'].filter((event) => !happened.has(event))).toEqual([]);
});
