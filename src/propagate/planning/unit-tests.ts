import { runUnitTest, type UnitResult, viewMeant, type World } from '../../checks/unit/run.ts';
import type { Context } from '../../model/context.ts';
import { UsageError } from '../../model/errors.ts';
import { byHand } from '../../model/hold.ts';
import { displayName } from '../../model/object-names.ts';
import type { UnitTest } from '../../model/project-files.ts';
import { counted } from '../../model/text.ts';
import type { Dependant } from '../../sql/lineage.ts';
import type { Impact } from '../proof/impact.ts';
import type { Decide } from './walk.ts';
import { refusedDdl } from './walk.ts';

function faultOf({ name, at, error, diff }: UnitResult): string {
  if (!diff) return `its unit test ${name} cannot run (${error?.replace(/\.$/, '')})`;
  const rows = `${counted(diff.missing.length, 'expected row')} missing, ${diff.unexpected.length} unexpected`;
  return `its unit test ${name} fails (${at}: ${rows})`;
}

function isTestOf(world: World, { model }: UnitTest, dependant: Dependant): boolean {
  try {
    const view = viewMeant(world, model);
    return view !== undefined && displayName(view.name) === dependant.key;
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    // A name that could mean several objects must not let any of them through untested.
    return model.toUpperCase().includes(dependant.object.name.name.toUpperCase());
  }
}

/** For each plan, the definitions that it has settled on so far, over those in the warehouse. */
const planned = new WeakMap<Impact, Map<string, World['views'][number]>>();

async function viewsOf(impact: Impact): Promise<Map<string, World['views'][number]>> {
  const views =
    planned.get(impact) ??
    new Map((await impact.catalog.around(impact.edit.table)).map((view) => [displayName(view.name), view]));
  planned.set(impact, views);
  return views;
}

/** Runs an object's unit tests on a draft, in the warehouse as it will be. Nothing, if it has none. */
export async function unitFaults(
  { config, warehouse }: Context,
  impact: Impact,
  dependant: Dependant,
  draft: string,
): Promise<string[] | undefined> {
  if (!config.unitTests?.length) return undefined;
  const views = new Map(await viewsOf(impact)).set(dependant.key, { name: dependant.object.name, text: draft });
  const world: World = {
    config,
    warehouse,
    views: [...views.values()],
    columnsOf: async (name) => impact.shapes.get(displayName(name))?.types.after ?? impact.describe(displayName(name)),
  };
  const results: UnitResult[] = [];
  for (const test of config.unitTests.filter((one) => isTestOf(world, one, dependant)))
    results.push(await runUnitTest(world, test));
  return results.length > 0 ? results.filter(({ status }) => status !== 'passed').map(faultOf) : undefined;
}

/** Decides as `decide` does, but lets no new definition through that fails one of the object's unit tests. */
export function provingUnitTests(context: Context, impact: Impact, decide: Decide): Decide {
  return async (next) => {
    const { key, object } = next.dependant;
    const decision = await decide(next);
    const draft = decision.action === 'rewritten' ? decision.after : decision.shield;
    if (draft === undefined) return decision;
    const faults = await unitFaults(context, impact, next.dependant, draft);
    if (!faults?.length) {
      planned.get(impact)?.set(key, { name: object.name, text: draft });
      return faults && decision.checks ? { ...decision, checks: [...decision.checks, 'unit'] } : decision;
    }

    const fault = faults.join('; ');
    const left = await decide({ ...next, obstacle: `with the rewrite, ${fault}` });
    const { engine, tokens } = decision;
    if (engine === 'person') return { ...left, ...refusedDdl(key, draft, fault, byHand('Fix the DDL or the test')) };
    const holds = left.holds?.map((hold) =>
      hold.kind === 'breaks-view' ? { ...hold, finding: `${hold.finding}, and ${fault}` } : hold,
    );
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
