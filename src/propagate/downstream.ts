import { listChanges } from '../ledger/changes.ts';
import { type JournalEntry, journal, journalOf } from '../ledger/journal.ts';
import type { Context } from '../model/context.ts';
import type { Hold } from '../model/hold.ts';
import { blocker, byHand } from '../model/hold.ts';
import { parseName } from '../model/object-names.ts';
import type { Plan } from '../model/plan.ts';
import type { Approval, TableEdit } from '../model/records.ts';
import { sensitivity } from '../schema/sensitive.ts';
import { type Dependant, downstreamOf, keyOf } from '../sql/lineage.ts';
import { sparingDbt } from './dbt/ownership.ts';
import { judgeDbt, sourceViews, withHarms } from './dbt/plan.ts';
import { type Brief, Decider } from './planning/decide.ts';
import { Drafter } from './planning/drafter.ts';
import { leavingToSnowflake } from './planning/evolving.ts';
import { followingRenames } from './planning/following.ts';
import { guarding } from './planning/guarded.ts';
import { provingUnitTests } from './planning/unit-tests.ts';
import { type Decide, walk } from './planning/walk.ts';
import { keepingWholeDays } from './planning/whole-days.ts';
import { Impact } from './proof/impact.ts';

export interface Replanning {
  /** The plan being carried out. Its objects are planned from their old definitions, whatever they are now. */
  from?: Plan;
  refused?: Brief['refused'];
  /** Plans only this object and those that it reads. */
  upTo?: string;
  /** Takes over the deciding. */
  decide?(decider: Decider, drafter: Drafter, asUsual: Decide): Decide;
}

/** The approval with each object under its one true name, and a complaint for each that is not downstream. */
function placed(approval: Approval, impact: Impact, dependants: Dependant[]): { approval: Approval; holds: Hold[] } {
  const holds: Hold[] = [];
  const place = (given: string): string => {
    const name = parseName(given);
    const key = keyOf(name, impact.catalog);
    const alike = dependants.filter(({ object }) => !given.includes('.') && object.name.name === name.name);
    if (dependants.some((dependant) => dependant.key === key)) return key;
    if (alike.length !== 1)
      holds.push(
        blocker(
          'not-downstream',
          key,
          `${key} is not downstream of ${impact.table}`,
          byHand(`See what is with: driftline lineage ${impact.table}`),
        ),
      );
    return alike[0]?.key ?? key;
  };
  const ddl = Object.fromEntries(Object.entries(approval.ddl ?? {}).map(([name, text]) => [place(name), text]));
  return { approval: { ...approval, ddl, skip: approval.skip?.map(place) }, holds };
}

function leadingTo(object: string, dependants: Dependant[]): Dependant[] {
  const needed = new Set([object]);
  for (const { key, reads } of dependants.toReversed()) {
    if (needed.has(key)) for (const source of reads) needed.add(source);
  }
  return dependants.filter(({ key }) => needed.has(key));
}

/** Drafts and proves what each object downstream needs. It changes nothing but the journal. */
export async function planDownstream(
  context: Context,
  edit: TableEdit,
  changeId: string,
  again: Replanning = {},
): Promise<Plan> {
  const { warehouse, config } = context;
  const impact = new Impact(warehouse, edit);
  const dependants = await downstreamOf(impact.catalog, edit.table);
  const { approval, holds = [] } = edit.approval ? placed(edit.approval, impact, dependants) : {};
  const first = again.from?.dbt ? { dbt: again.from.dbt, harms: [] } : await judgeDbt(context, edit);
  if (dependants.length === 0)
    return withHarms({ objects: [], dbt: first?.dbt, hazards: [], holds }, first?.harms ?? [], edit);

  const stored = changeId && !again.from ? (await listChanges(warehouse, { id: changeId }))[0]?.plan : again.from;
  const past = changeId ? await journalOf(warehouse, changeId) : [];
  const entries: JournalEntry[] = [];
  const log = (entry: JournalEntry): void => void entries.push(entry);
  const drafter = new Drafter(context, past.filter(({ step }) => step === 'draft').length, log);
  const isSensitive = sensitivity(config, edit.keys);
  const brief: Brief = {
    impact,
    engine: config.propagation.engine,
    allowed: impact.added.filter((name) => !isSensitive(name)),
    approval,
    drafter,
    earlier: new Map(stored?.objects.map((object) => [object.name, object])),
    refused: again.refused ?? new Map(),
    log,
  };
  const decider = new Decider(brief);
  const guarded = guarding(config, approval, decider, new Decider({ ...brief, engine: 'rules', allowed: [] }));
  const dated = keepingWholeDays(approval, brief.refused, guarded);
  const asUsual = followingRenames(impact, approval, brief.refused, leavingToSnowflake(impact, dated));
  const texts = new Map(again.from?.objects.map(({ name, before }) => [name, before]));
  const decide = provingUnitTests(context, impact, again.decide?.(decider, drafter, asUsual) ?? asUsual);
  try {
    const plan = await walk(
      impact,
      again.upTo ? leadingTo(again.upTo, dependants) : dependants,
      sparingDbt(context, first?.dbt, approval, decide),
      texts,
    );
    const dbtSources = sourceViews(context, impact, plan);
    const { dbt, harms = [] } = (dbtSources ? await judgeDbt(context, edit, dbtSources) : first) ?? {};
    return withHarms({ ...plan, dbt, dbtSources, holds: [...holds, ...plan.holds] }, harms, edit);
  } finally {
    if (changeId) await journal(context, changeId, entries);
  }
}
