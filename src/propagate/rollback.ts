import type { StoredChange } from '../ledger/changes.ts';
import type { Context } from '../model/context.ts';
import { DriftlineError } from '../model/errors.ts';
import { blocker } from '../model/hold.ts';
import type { Plan } from '../model/plan.ts';
import type { ObjectPlan } from '../model/records.ts';
import { downstreamOf } from '../sql/lineage.ts';
import { awaitedIn } from '../sql/resolve/model.ts';
import { parseDefinition, tryReading } from '../sql/syntax/definition.ts';
import { PLACEHOLDER, Unreadable } from '../sql/syntax/tokens.ts';
import { haveSameQuery } from './apply.ts';
import { barringDbt } from './dbt/ownership.ts';
import { ParsedView, type Verdict } from './planning/parsed-view.ts';
import { suspectedHarm } from './planning/reasons.ts';
import { type Case, type Decision, walk } from './planning/walk.ts';
import { carriedIn, Impact } from './proof/impact.ts';

function refusal({ dependant }: Case, why: string): Decision {
  return { action: 'needs_review', reason: why, holds: [blocker('cannot-roll-back', dependant.key, why)] };
}

/** The same for one that cannot do without the columns, which what it reads would lose all the same under `force`. */
function needed(impact: Impact, next: Case, why: string): Decision {
  const { key, reads } = next.dependant;
  const losing = reads.filter((source) => {
    const { before = [], after = [] } = (source !== impact.table && impact.shapes.get(source)) || {};
    return before.some(({ name }) => !after.some((column) => column.name === name));
  });
  const hazard = `If the rollback is forced, ${key} will break, because it needs what ${losing.join(' and ')} would lose.`;
  return { ...refusal(next, why), hazard: losing.length > 0 ? hazard : undefined };
}

/** The object as it was, with the withdrawn columns hidden from it, so that drafts are proven against that. */
async function asItWas(impact: Impact, { dependant }: Case, text: string): Promise<ParsedView | Unreadable> {
  const { name } = dependant.object;
  const definition = tryReading(() => parseDefinition(text));
  if (definition instanceof Unreadable) return definition;
  const sources = await impact.prepare(definition, name);
  return new ParsedView(impact, dependant, impact.read(definition, 'before', name, { hidesCarried: true }), sources);
}

/** The first draft that proves: the old text, which a star can make wrong, or else the rules' edit. */
async function restoring(parsed: ParsedView, oldText: string): Promise<Verdict> {
  const verbatim = await parsed.prove(oldText, { allowed: [] });
  return verbatim.faults.length === 0 ? verbatim : parsed.prove(parsed.byRules([]), { allowed: [] });
}

/** A withdrawn column that other branches of a UNION ALL have come to fill, so that it is no longer only this table's. */
function filledSince({ impact, old }: ParsedView): string | undefined {
  const withdrawn = carriedIn(impact.shapes.get(impact.table)?.before ?? []);
  return old.root.columns.find(
    ({ name, carried, inputs }) => !carried && withdrawn.includes(name) && inputs.includes(name),
  )?.name;
}

async function decide(impact: Impact, next: Case, applied: ObjectPlan | undefined): Promise<Decision> {
  const { dependant, text, obstacle } = next;
  const rewritten = applied?.action === 'rewritten' ? applied : undefined;
  const forced = (rewritten?.forced || rewritten?.measures) && haveSameQuery(text, rewritten.after ?? '');
  const parsed = rewritten && forced ? await asItWas(impact, next, rewritten.before) : next.parsed;
  if (parsed instanceof Unreadable) {
    const harm =
      rewritten ||
      suspectedHarm(
        impact,
        dependant.reads.filter((source) => source !== impact.table),
        text,
      );
    return harm ? refusal(next, `Driftline cannot follow its SQL: ${parsed.message}.`) : { action: 'unchanged' };
  }
  if (!forced && !parsed.isReshaped) return { action: 'unchanged' };

  const shows = carriedIn(parsed.old.root.columns);
  const unedited = await parsed.prove(text, { allowed: rewritten ? [] : shows });
  const isSound = unedited.faults.length === 0;
  const hasFilled = rewritten && awaitedIn(parsed.old).length < rewritten.before.split(PLACEHOLDER).length - 1;
  const shared = rewritten?.after?.includes(PLACEHOLDER) && !hasFilled ? filledSince(parsed) : undefined;
  if (shared)
    return refusal(next, `a later change gives it ${shared} from another table too. Roll that one back first.`);
  if (isSound && !forced && !hasFilled && !parsed.harm) return { action: 'unchanged', verdict: unedited };
  // An object that was written since has asked for the column, unless it only follows a star.
  const followsStar = parsed.old.selects.every(({ scope }) =>
    scope.outputs.every(({ item, column }) => item.kind === 'star' || !column.carried),
  );
  if (!rewritten && !followsStar)
    return needed(impact, next, `it has come to use ${shows.join(', ') || 'the column'} since.`);
  const verdict = await restoring(parsed, rewritten?.before ?? text);
  if (verdict.faults.length > 0) return needed(impact, next, `without the column, ${verdict.faults.join('; ')}.`);
  if (obstacle) return refusal(next, `${obstacle}.`);
  const reason = shows.length > 0 ? `Loses ${shows.join(', ')}.` : undefined;
  return {
    action: 'rewritten',
    engine: 'rules',
    reason,
    after: verdict.text,
    checks: verdict.checks,
    forced,
    verdict,
  };
}

/** What it takes to give each object its old columns and meaning back. The table keeps every row and column. */
export async function planRollback(context: Context, { edit, plan, table }: StoredChange): Promise<Plan> {
  const { warehouse } = context;
  const columns = (await warehouse.describe(edit.table))?.columns;
  if (!columns) throw new DriftlineError(`The table ${table} is gone, so there is nothing to roll back to.`);
  const [pair] = edit.renamed ?? [];
  if (pair) {
    throw new DriftlineError(
      `${pair.from} was renamed to ${pair.to}, so the old definitions would not compile. Rename it back in ${table}, and run: driftline scan`,
    );
  }
  const { added, dropped } = new Impact(warehouse, edit);
  if (dropped.length > 0) {
    throw new DriftlineError(
      `${dropped.join(', ')} was dropped from ${table}, so the old definitions would not compile. Add it to the table again, and run: driftline scan`,
    );
  }
  const impact = new Impact(
    warehouse,
    { ...edit, before: columns, after: columns, missing: [], rebuilds: false },
    added,
  );
  const applied = new Map(plan.objects.map((object) => [object.name, object]));
  const dependants = await downstreamOf(impact.catalog, edit.table);
  return walk(
    impact,
    dependants,
    barringDbt(context, (next) => decide(impact, next, applied.get(next.dependant.key))),
  );
}
