import type { Context } from '../../context.ts';
import { UsageError } from '../../errors.ts';
import { counted } from '../../notify/wording.ts';
import type { Survey } from '../../propagate/planning/survey.ts';
import type { Case, Decide } from '../../propagate/planning/walk.ts';
import { displayName } from '../../warehouse/names.ts';
import type { UnitTest } from './read.ts';
import { runUnitTest, type UnitResult, viewMeant, type World } from './run.ts';

function faultOf({ name, at, error, diff }: UnitResult): string {
  if (!diff) return `its unit test ${name} cannot run (${error?.replace(/\.$/, '')})`;
  const rows = `${counted(diff.missing.length, 'expected row')} missing, ${diff.unexpected.length} unexpected`;
  return `its unit test ${name} fails (${at}: ${rows})`;
}

function isTestOf(world: World, { model }: UnitTest, { dependant }: Case): boolean {
  try {
    const view = viewMeant(world, model);
    return view !== undefined && displayName(view.name) === dependant.key;
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    // A name that could mean several objects must not let any of them through untested.
    return model.toUpperCase().includes(dependant.object.name.name.toUpperCase());
  }
}

/** Decides as `decide` does, but lets no new definition through that fails one of the object's unit tests. */
export function provingUnitTests({ config, warehouse }: Context, survey: Survey, decide: Decide): Decide {
  const planned = new Map<string, string>();
  let views: World['views'] | undefined;

  /** The warehouse as it will be after the change. */
  async function worldWith(key: string, draft: string): Promise<World> {
    views ??= await survey.catalog.around(survey.edit.table);
    const texts = new Map([...planned, [key, draft]]);
    return {
      config,
      warehouse,
      views: views.map(({ name, text }) => ({ name, text: texts.get(displayName(name)) ?? text })),
      columnsOf: async (name) =>
        survey.shapes.get(displayName(name))?.types.after ?? survey.describe(displayName(name)),
    };
  }

  return async (next) => {
    const { key } = next.dependant;
    const decision = await decide(next);
    const draft = decision.action === 'rewritten' ? decision.after : decision.shield;
    if (draft === undefined || !config.unitTests?.length) return decision;
    const world = await worldWith(key, draft);
    const results: UnitResult[] = [];
    for (const test of config.unitTests.filter((one) => isTestOf(world, one, next)))
      results.push(await runUnitTest(world, test));
    const faults = results.filter(({ status }) => status !== 'passed').map(faultOf);
    if (faults.length === 0) {
      planned.set(key, draft);
      return results.length > 0 && decision.checks ? { ...decision, checks: [...decision.checks, 'unit'] } : decision;
    }

    const fault = faults.join('; ');
    const left = await decide({ ...next, obstacle: `with the rewrite, ${fault}` });
    const refusal = `The DDL for ${key} was refused: ${fault}. Mend the DDL or the test.`;
    const { engine, tokens } = decision;
    if (engine === 'person')
      return { ...left, action: 'needs_review', engine, after: draft, reason: refusal, holds: [refusal] };
    const holds = left.holds?.map((hold) => hold.replace('. Approve with', () => `, and ${fault}. Approve with`));
    return {
      ...left,
      action: 'needs_review',
      engine,
      after: draft,
      tokens,
      holds,
      reason: `With the rewrite, ${fault}.`,
    };
  };
}
