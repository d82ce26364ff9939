import { provingUnitTests } from '../../checks/unit/proof.ts';
import type { Context } from '../../context.ts';
import { sparingDbt } from '../../dbt/ownership.ts';
import { planDbt, sourceViews } from '../../dbt/plan.ts';
import { listChanges } from '../../ledger/changes.ts';
import { type JournalEntry, journal, journalOf } from '../../ledger/journal.ts';
import type { Approval } from '../../ledger/records.ts';
import { parseName } from '../../warehouse/names.ts';
import { type Dependant, downstreamOf, keyOf } from '../lineage.ts';
import type { Plan, TableEdit } from '../plan.ts';
import { sensitivity } from '../sensitive.ts';
import { type Brief, Decider } from './decide.ts';
import { Drafter } from './drafter.ts';
import { Survey } from './survey.ts';
import { type Decide, walk } from './walk.ts';

export interface Replanning {
  /** The plan being carried out. Its objects are planned from their old definitions, whatever they are now. */
  from?: Plan;
  refused?: Brief['refused'];
  /** Plans only this object and those that it reads. */
  upTo?: string;
  /** Takes over the deciding. */
  decide?(decider: Decider, drafter: Drafter): Decide;
}

/** The approval with each object under its one true name, and a complaint for each that is not downstream. */
function placed(approval: Approval, survey: Survey, dependants: Dependant[]): { approval: Approval; holds: string[] } {
  const holds: string[] = [];
  const place = (given: string): string => {
    const name = parseName(given);
    const key = keyOf(name, survey.catalog);
    const alike = dependants.filter(({ object }) => !given.includes('.') && object.name.name === name.name);
    if (dependants.some((dependant) => dependant.key === key)) return key;
    if (alike.length !== 1)
      holds.push(`${key} is not downstream of ${survey.table}. See: driftline lineage ${survey.table}`);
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
  const survey = new Survey(warehouse, edit);
  const dependants = await downstreamOf(survey.catalog, edit.table);
  const { approval, holds = [] } = edit.approval ? placed(edit.approval, survey, dependants) : {};
  const dbt = again.from?.dbt ?? (await planDbt(context, edit));
  if (dependants.length === 0) return { objects: [], dbt, hazards: [], holds };

  const stored = changeId && !again.from ? (await listChanges(warehouse, { id: changeId }))[0]?.plan : again.from;
  const past = changeId ? await journalOf(warehouse, changeId) : [];
  const entries: JournalEntry[] = [];
  const log = (entry: JournalEntry): void => void entries.push(entry);
  const drafter = new Drafter(context, past.filter(({ step }) => step === 'draft').length, log);
  const isSensitive = sensitivity(config);
  const decider = new Decider({
    survey,
    engine: config.propagation.engine,
    allowed: survey.added.filter((name) => !isSensitive(name)),
    approval,
    drafter,
    earlier: new Map(stored?.objects.map((object) => [object.name, object])),
    refused: again.refused ?? new Map(),
    log,
  });
  const texts = new Map(again.from?.objects.map(({ name, before }) => [name, before]));
  const decide = provingUnitTests(context, survey, again.decide?.(decider, drafter) ?? decider.decide);
  try {
    const plan = await walk(
      survey,
      again.upTo ? leadingTo(again.upTo, dependants) : dependants,
      sparingDbt(context, dbt, approval, decide),
      texts,
    );
    const dbtSources = sourceViews(context, survey, plan);
    const patched = dbtSources ? await planDbt(context, edit, dbtSources) : dbt;
    return { ...plan, dbt: patched, dbtSources, holds: [...holds, ...plan.holds] };
  } finally {
    if (changeId) await journal(context, changeId, entries);
  }
}
