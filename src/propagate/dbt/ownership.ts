import type { Context } from '../../model/context.ts';
import type { Remedy } from '../../model/hold.ts';
import { blocker, byHand } from '../../model/hold.ts';
import type { DbtNode } from '../../model/project-files.ts';
import type { Approval, DbtPlan } from '../../model/records.ts';
import type { Case, Decide } from '../planning/walk.ts';
import { Graph } from './graph.ts';

const OWNED = 'dbt owns it, and its next run would undo any rewrite';

function ownerFinder({ config, warehouse }: Context): (next: Case) => DbtNode | undefined {
  const graph = config.dbtProject && new Graph(config.dbtProject, warehouse.catalog().database);
  return ({ dependant }) => graph?.ownerOf(dependant.object.name);
}

/** Decides as `decide` does, with an obstacle before each of dbt's objects. */
export function barringDbt(context: Context, decide: Decide): Decide {
  const ownerOf = ownerFinder(context);
  return (next) => decide(ownerOf(next) ? { ...next, obstacle: OWNED } : next);
}

/**
 * Leaves dbt's objects as they are, and points to the patch. One that the change would harm until dbt next runs holds
 * the file, and any approval accepts that.
 */
export function sparingDbt(
  context: Context,
  plan: DbtPlan | undefined,
  approval: Approval | undefined,
  decide: Decide,
): Decide {
  const ownerOf = ownerFinder(context);
  return async (next) => {
    const owner = ownerOf(next);
    if (!owner) return decide(next);
    const { key } = next.dependant;
    const { action, verdict, hazard, holds = [] } = await decide({ ...next, obstacle: OWNED });
    const model = plan?.models.find(({ name, file }) => name === owner.name && file === owner.file);
    const remedies: Remedy[] = [{ kind: 'run-dbt', model: owner.name }];
    const harms = holds.map((hold) => (hold.kind === 'breaks-view' ? { ...hold, remedies, approvable: true } : hold));
    const refusal =
      approval?.ddl?.[key] === undefined ? [] : [blocker('ddl-refused', key, OWNED, byHand(`Edit ${owner.file}`))];
    const isOpen = harms.length > 0 || (model?.action ?? action) === 'needs_review';
    const mend =
      model?.action === 'patched' ? `The patch edits ${owner.file}.` : isOpen ? `See ${owner.file}, and run dbt.` : '';
    return {
      action: isOpen ? 'needs_review' : 'unchanged',
      reason: `It is the dbt model ${owner.name}, so it is left as it is. ${mend}`.trim(),
      verdict,
      hazard,
      holds: approval ? refusal : harms,
    };
  };
}
