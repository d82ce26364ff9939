import { randomUUID } from 'node:crypto';
import { feedNamed } from '../../feeds/feed-of.ts';
import { type DeclaredChange, isDeclared, type StoredChange } from '../../ledger/changes.ts';
import type { TypedName } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { type Hold, holdKey, offers, question } from '../../model/hold.ts';
import { idFor } from '../../model/ids.ts';
import { displayName, type ObjectName } from '../../model/object-names.ts';
import type { Approval, TableEdit } from '../../model/records.ts';
import { planDownstream } from '../../propagate/index.ts';
import { downstreamOf } from '../../sql/lineage.ts';
import { codeOf } from '../../sql/syntax/lexer.ts';
import { holdReason } from '../../wording/holds.ts';
import { commentOn } from '../inventory.ts';
import { type Declaration, parseDeclaration } from './declaration.ts';
import {
  actionsIn,
  checkedPairs,
  type Difference,
  differenceOf,
  driftIn,
  redefinedIn,
  remodelled,
  type Sides,
} from './difference.ts';
import { amended, type FromFeeds, fromFeeds } from './feed-columns.ts';
import { questionsOn } from './questions.ts';
import type { LiveColumn, WantedColumn } from './shape.ts';

/** A declared table beside the live one. */
export interface Comparison {
  declaration: Declaration;
  wanted: WantedColumn[];
  live: LiveColumn[];
  /** The table's changes, newest first. */
  history: StoredChange[];
  fullRefresh: boolean;
}

/** A change, with what carrying it out needs. */
export interface Planned {
  change: DeclaredChange;
  difference: Difference;
  /** The file's statement, with the types that feeds have widened. */
  model: Declaration;
  sides: Sides;
  /** What still stands in its way. */
  holds: Hold[];
}

/** The change of `apply` that waits for approval, or that stopped part of the way through the table's DDL. */
export function openChange(history: StoredChange[]): DeclaredChange | undefined {
  return history.filter(isDeclared).find(({ declared, status }) => declared.begun || status === 'pending');
}

/** Whether a definition may take its columns by position, as a star does. */
export function hasStar(text: string): boolean {
  return /(select|distinct|all|[,.({])\s*\*|\$\d|\b(natural|pivot)\b|^$/i.test(
    codeOf(text).replace(/count\s*\(\s*\*/gi, ''),
  );
}

/** A comment that the file lacks is removed only if the file had it before, since feeds and people write comments too. */
async function commentsOf(
  { warehouse }: Context,
  { declaration, live, history }: Comparison,
  pairs: Approval['renames'],
): Promise<Sides['comments']> {
  const last = history.filter(isDeclared).find(({ status }) => status === 'applied')?.declared;
  const earlier = last && parseDeclaration(last.file, last.statement);
  const entry = (is = '', wanted?: string, was?: string): { is: string; wanted: string } => ({
    is,
    wanted: wanted ?? (is === was ? '' : is),
  });
  const columns = declaration.columns.flatMap(({ name, comment }) => {
    const names = [name, pairs?.find(({ to }) => to === name)?.from];
    const is = live.find((column) => names.includes(column.name));
    const was = earlier?.columns.find((column) => names.includes(column.name));
    return is ? [{ column: name, ...entry(is.comment, comment, was?.comment) }] : [];
  });
  return [entry(await commentOn(warehouse, declaration.table), declaration.comment, earlier?.comment), ...columns];
}

/** The file's order of columns, unless a star downstream relies on the table's. */
async function refreshedOrder(
  { warehouse }: Context,
  table: ObjectName,
  after: TypedName[],
  wanted: TypedName[],
): Promise<TypedName[] | undefined> {
  const place = ({ name }: TypedName): number => {
    const index = wanted.findIndex((column) => column.name === name);
    return index < 0 ? wanted.length : index;
  };
  const ordered = after.toSorted((a, b) => place(a) - place(b));
  if (ordered.every((column, index) => column === after[index])) return ordered;
  const readers = (await downstreamOf(warehouse.catalog(), table)).filter(({ reads }) =>
    reads.includes(displayName(table)),
  );
  return readers.some(({ object }) => hasStar(object.text)) ? undefined : ordered;
}

/** Approval lifts the questions that a person was shown, and those that their own pairs bring. */
function standing(holds: Hold[], approval: Approval | undefined, shown: Hold[]): Hold[] {
  if (!approval) return holds;
  const isKnown = (hold: Hold): boolean =>
    shown.some((one) => holdKey(one) === holdKey(hold)) ||
    Boolean(approval.renames?.some(({ to }) => to === hold.subject));
  return holds.filter((hold) => !(isKnown(hold) && (hold.approvable || (approval.force && offers(hold, 'force')))));
}

/** A feed's next file would bring a column back under its old name. */
function feedHazards({ config }: Context, table: string, { renames, dropped }: Difference): string[] {
  return Object.keys(config.feeds)
    .filter((name) => displayName(feedNamed(config, name).target) === table)
    .flatMap((feed) => [
      ...renames.map(({ from, to }) => `If the files of ${feed} still have ${from}, add it to the aliases of ${to}.`),
      ...dropped.map((name) => `If the files of ${feed} still have ${name}, the next one will add it again.`),
    ]);
}

export function feedsOf({ live, wanted, history }: Comparison): FromFeeds {
  return fromFeeds(live, wanted, history);
}

/** Plans the table's change and all that follows from it. Nothing, if the table matches its file. It writes only the journal. */
export async function planChange(
  context: Context,
  comparison: Comparison,
  { approval: given, dryRun = false }: { approval?: Approval; dryRun?: boolean } = {},
): Promise<Planned | undefined> {
  const { declaration, live, history, fullRefresh } = comparison;
  const { file, text, table } = declaration;
  const open = given ? history.filter(isDeclared).find(({ id }) => id === given.changeId) : openChange(history);
  // The views still expect the table as it was before an interrupted change.
  const begun = open?.declared.begun ? open : undefined;
  const before = begun?.edit.before ?? live.map(({ name, type }) => ({ name, type }));
  const feeds = feedsOf(comparison);
  const wanted = comparison.wanted.map((column) => ({
    ...column,
    type: feeds.retyped.find(({ name }) => name === column.name)?.type ?? column.type,
  }));
  const kept = feeds.added.map(({ name }) => name);
  // An approval outlasts an interruption, but not a rejection or an edit of the file.
  const stands = begun?.status !== 'rejected' && begun?.declared.statement === text;
  const decided = given ?? (stands ? begun?.edit.approval : undefined);
  const renames = checkedPairs(decided?.renames ?? begun?.edit.renamed ?? [], before, { wanted, kept });
  const approval = decided && { ...decided, renames };
  const sides = { live, wanted, kept, comments: await commentsOf(context, comparison, renames) };
  const difference = differenceOf(sides, renames);
  const actions = actionsIn(difference);
  if (actions.length === 0 && !fullRefresh && !begun) return undefined;

  const key = displayName(table);
  const rebuilds = fullRefresh || remodelled(difference).length > 0;
  const questions = await questionsOn(context, table, difference);
  const order = fullRefresh ? await refreshedOrder(context, table, difference.after, wanted) : difference.after;
  if (fullRefresh) actions.push(`Create ${key} anew from ${file}, and copy its rows.`);
  else if (rebuilds) actions.push(`Rebuild ${key} with all its rows.`);
  if (!order) actions.push('Keep the order of its columns, which a star downstream relies on.');
  if (rebuilds || questions.length > 0) actions.push('Keep a clone of the table as it was.');
  if (rebuilds && (await context.warehouse.hasStreams(table)))
    questions.push(question('rebuild', key, `${key} must be rebuilt, and has streams that would go stale`));

  const signature = idFor('c', ...actions, ...wanted.map((column) => column.text));
  // A changed file gets another id, so that nobody approves what they have not seen.
  const same = given || begun || open?.signature === signature ? open : undefined;
  const id = same?.id ?? idFor('c', randomUUID());
  const edit: TableEdit = {
    table,
    before,
    after: order ?? difference.after,
    missing: [],
    rebuilds,
    renamed: renames.length > 0 ? renames : undefined,
    approval,
  };
  const plan = await planDownstream(context, edit, dryRun ? '' : id);
  const own = standing(questions, approval, same?.holds ?? []);
  const holds = [...own, ...plan.holds];
  const change: DeclaredChange = {
    origin: 'declared',
    id,
    table: key,
    status: 'pending',
    drift: begun?.drift ?? driftIn(difference),
    reason: holds.length > 0 ? holdReason(holds) : undefined,
    needsFix: own.some(({ approvable }) => !approvable) || undefined,
    createdAt: same?.createdAt ?? context.now().toISOString(),
    decidedBy: decided && begun?.decidedBy,
    actions: [...new Set([...(begun?.actions ?? []), ...actions])],
    signature: given && same ? same.signature : signature,
    unfinished: false,
    edit,
    plan: { ...plan, hazards: [...feedHazards(context, key, difference), ...plan.hazards] },
    holds: questions,
    declared: {
      file,
      statement: text,
      fullRefresh,
      begun: begun !== undefined,
      redefined: [...(begun?.declared.redefined ?? []), ...redefinedIn(difference)],
    },
  };
  const model = parseDeclaration(file, amended(declaration, { ...feeds, added: [] }));
  return { change, difference, model, sides, holds };
}
