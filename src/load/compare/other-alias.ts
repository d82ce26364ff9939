// A rename is approved on one sender's evidence. Another who takes up that header may mean something else by it.
import { listChanges, type StoredChange } from '../../ledger/changes.ts';
import { byHand, type Hold, question } from '../../model/hold.ts';
import { displayName } from '../../model/object-names.ts';
import { senderKey } from '../../model/scope.ts';
import { quoted } from '../../model/text.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import { resolveName } from '../../schema/match.ts';
import { nameKey } from '../../schema/names.ts';
import { headerIn, isLearnedAlias } from '../../schema/sender-memory.ts';
import type { CompareInputs } from '../inputs.ts';
import { evidentRenames } from './renames.ts';

/** Whether the sender's last file had the column under another header, and this one is not in the settings. */
function hasSwitched({ memory, memories }: CompareInputs, { name, header, settings, existing }: ColumnPlan): boolean {
  const column = memories.get(name);
  const before = column && headerIn(memory.last, column);
  if (!existing || !column || before === undefined || nameKey(before) === nameKey(header)) return false;
  return isLearnedAlias(column, header) && !resolveName(header, settings.aliases ?? []);
}

const subjectOf = ({ name, header }: ColumnPlan): string => `${name} ${nameKey(header)}`;

function answers(change: StoredChange, sender: string, plan: ColumnPlan): boolean {
  if (change.origin !== 'load' || (change.sender ?? sender) !== sender) return false;
  return (
    change.holds.some(({ kind, subject }) => kind === 'other-alias' && subject === subjectOf(plan)) ||
    change.drift.some(
      ({ kind, column, from = '', to = '' }) =>
        kind === 'renamed' && column === plan.name && resolveName(plan.header, [from, to]),
    )
  );
}

/** Asks unless this sender's own rows show the same rename. `plans` are for the whole file. */
export async function otherAliasHolds(inputs: CompareInputs, plans: ColumnPlan[]): Promise<Hold[]> {
  const { warehouse, feed, state, files, together, replayed, memories } = inputs;
  const sender = senderKey(state.scope);
  const switched = sender && !replayed ? plans.filter((plan) => hasSwitched(inputs, plan)) : [];
  if (switched.length === 0) return [];
  const holdFor = (plan: ColumnPlan): Hold =>
    question(
      'other-alias',
      subjectOf(plan),
      `${quoted(plan.header)} means ${plan.name} for another sender, but this one has sent ${quoted(memories.get(plan.name)?.header ?? plan.name)}, and its values do not show that they are the same. Approval loads it into ${plan.name}`,
      byHand("If it is another column, declare it under the feed's columns, and retry the file"),
    );
  // A batch may have several senders, and a hold makes its files go one at a time.
  if (files.length > 1 && !together) return switched.map(holdFor);

  const applied = await listChanges(warehouse, { table: displayName(feed.target), feed: feed.name, status: 'applied' });
  const open = switched.filter((plan) => !applied.some((change) => answers(change, sender, plan)));
  if (open.length === 0) return [];
  const shown = await evidentRenames(
    inputs,
    plans.map((plan) => (open.includes(plan) ? { ...plan, existing: undefined } : plan)),
    open.flatMap(({ existing }) => existing ?? []),
  );
  return open
    .filter(({ index, name }) => !shown.some((one) => one.index === index && one.drift.column === name))
    .map(holdFor);
}
