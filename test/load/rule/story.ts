// Tells a story to a project, and holds the project to the manual after each step.
import fc from 'fast-check';
import { expect } from 'vitest';
import { retryFailed } from '../../../src/load/retry.ts';
import { DriftlineError } from '../../../src/model/errors.ts';
import { auditFiles, expectModel, expectRates, expectUntouched, reachOfStep, readTable } from './checks.ts';
import { hostOf } from './host.ts';
import { configure, STEPS } from './steps.ts';
import { mannerOf, modeOf, storiesUnder } from './stories.ts';
import { DAY, SALT, World } from './world.ts';

/** Runs a command to its end. If a fault strikes, `cut` is the table as the fault left it. */
async function finish({ p, host }, { run }, fault) {
  const first = await (fault ? host.runInto(fault, run) : host.run(run));
  if (!first.struck) return first;
  const cut = await readTable(p);
  for (const { error } of [await host.recover(), await host.run((session) => retryFailed(session, {}))])
    if (error) throw error;
  return { ...(await host.run(run)), cut };
}

async function take(scene, step) {
  const { p, world, host, happened } = scene;
  const before = scene.table;
  world.day++;
  if (world.story.lookup) await p.sql(`update rates set rate = ${world.day}`);
  const command = await STEPS[step.do](scene, step);
  if (!command) {
    scene.table = await readTable(p);
    return;
  }
  const dry = step.preview && command.previewed && (await host.run((session) => command.run(session, true)));
  if (dry) expectUntouched(before, await readTable(p), () => false);

  const outcome = await finish(scene, command, step.fault);
  const { result, error, cut } = outcome;
  // A command that had finished before its fault may say so when it is repeated.
  const isRefusal = error instanceof DriftlineError && (command.mayRefuse || (cut && error.name === 'UsageError'));
  if (error && !isRefusal) throw error;

  const after = await readTable(p);
  scene.table = after;
  const moved = await auditFiles(scene, command, before, after);
  await command.settled?.(outcome);
  world.saltless = false;
  world.misspelled ||= world.mayLackFiles && before.types.price !== after.types.price;
  expectModel(world, after);
  expectRates(world, after, moved.came, command);
  const isReached = reachOfStep(world, command, moved);
  for (const table of cut ? [cut, after] : [after]) expectUntouched(before, table, isReached, command.columns);
  if (dry && !cut) expect(dry.error?.message, 'whether the dry run is refused').toBe(error?.message);
  if (dry && !cut && !error) command.previewed(dry.result, result, { before, after, ...moved });
  happened.add(step.do);
  if (cut) happened.add(`${step.fault.kind} at the ${step.fault.port}`);
}

/** Returns what happened in it: the commands that ran, and the faults that struck. */
export async function tell(p, story) {
  const world = new World(story);
  const now = () => new Date(Date.now() + world.day * DAY);
  const host = hostOf(p, { deployed: story.deployed, now, salt: () => (world.saltless ? '' : SALT) });
  const scene = { p, world, host, table: { types: {}, rows: [] }, happened: new Set() };
  const told = (step, where) =>
    take(scene, step).catch((error) => {
      throw Object.assign(error, { message: `${where}, ${step.do}: ${error.message}` });
    });

  if (story.lookup) await p.sql('create table rates (rate int); insert into rates values (0)');
  configure(scene);
  await told({ do: 'send', files: [{ rows: [{ id: 1 }, { id: 2 }] }] }, 'At the start');
  await p.sql('create view v as select id, price from t');
  for (const [index, step] of story.steps.entries()) await told(step, `In step ${index + 1}`);

  // Every hold can be lifted, and a replay then finds nothing to put right but edits and rates.
  for (let round = 0; !world.mayLackFiles && world.files.some(({ status }) => status === 'held'); round++) {
    expect(round, 'approvals that lead nowhere').toBeLessThan(20);
    await told({ do: 'approve', which: 0 }, 'At the end');
  }
  const { table } = scene;
  const isRight = world.edited.size === 0 && !story.lookup && !world.isMixed && !world.undefinedMix;
  await told({ do: 'replay' }, 'At the end');
  if (isRight) expectUntouched(table, scene.table, () => false);
  expect(await p.rows('select count(*) from v')).toEqual([[scene.table.rows.length]]);
  return scene.happened;
}

/** Leaves out what is plain, so that a shrunk story is short enough to read, and to paste into found.ts. */
const printed = (story) =>
  JSON.stringify(story, (key, value) =>
    value === false || value === 'plain' || (key === 'moment' && value === 1) ? undefined : value,
  );

/** Tells a seed's story to a new project. If it fails, it is shrunk for some seconds, and the shortest is thrown. */
export async function tellSeed(seed, withProject, shrinkSeconds = 0) {
  let happened = new Set();
  let deadline = Number.POSITIVE_INFINITY;
  const property = fc.asyncProperty(storiesUnder(modeOf(seed), mannerOf(seed)), async (story) => {
    // A story that is cut short would go on beside the next test.
    if (Date.now() > deadline) return;
    happened = await withProject((p) => tell(p, story)).finally(() => {
      deadline = Math.min(deadline, Date.now() + shrinkSeconds * 1000);
    });
  });
  const options = { seed, numRuns: 1, unbiased: true, endOnFailure: shrinkSeconds === 0 };
  const { failed, counterexample, errorInstance: error } = await fc.check(property, options);
  if (failed) throw Object.assign(error, { message: `${error.message}\nThe story: ${printed(counterexample[0])}` });
  return happened;
}
