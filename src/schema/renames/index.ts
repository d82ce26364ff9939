import { namesOf } from './affixes.ts';
import { candidates, type Side } from './candidates.ts';
import { withFamilies } from './families.ts';
import type { ColumnSample, Example, Pair, Stayed } from './finding.ts';
import { compareNames, compareUnnumbered } from './names.ts';
import { comparePlaces, placesOf } from './position.ts';
import { profileOf } from './profile.ts';
import { withRows } from './rows.ts';
import { compareValues } from './values.ts';
import { append, Lexicon } from './words.ts';

export type { ColumnSample } from './finding.ts';

export interface RenameInput {
  gone: ColumnSample[];
  added: ColumnSample[];
  /** All headers of the last file and of this one, in order. A column that is in both has the same string in both. */
  before: string[];
  after: string[];
  /** The columns that both files have, over the same rows as the `cells` of the others. */
  stayed?: Stayed[];
}

export interface Rename {
  gone: ColumnSample;
  added: ColumnSample;
  evidence: string[];
  /** A few rows in which the two columns agree. */
  examples?: Example[];
}

const ENOUGH = 5;
/** The lead that a pair needs over any rival. It is more than a place gives, so place alone breaks no tie. */
const LEAD = 1.5;
/** With fewer values than this, a lack of likeness says nothing. */
const FEW = 10;
const ROUNDS = 12;

function survivors({ before, after }: Pick<RenameInput, 'before' | 'after'>): string[] {
  const present = new Set(after);
  return before.filter((header) => present.has(header));
}

function sidesOf({ gone, added, before, after }: RenameInput): [Side[], Side[]] {
  const lexicon = new Lexicon([...before, ...after]);
  const [old = [], fresh = []] = [gone, added].map((side) => side.map(({ header }) => lexicon.wordsOf(header)));
  const describe = (samples: ColumnSample[], names: Side['name'][]): Side[] =>
    names.flatMap((name, i) => {
      const sample = samples[i];
      return sample ? { sample, name, profile: profileOf(sample) } : [];
    });
  const stayed = survivors({ before, after }).map((header) => lexicon.wordsOf(header));
  return [describe(gone, namesOf(old, fresh, stayed)), describe(added, namesOf(fresh, old, stayed))];
}

function weigh([old, fresh]: [Side, Side]): Pair[] {
  const plain = compareNames(old.name, fresh.name);
  const names = plain ?? compareUnnumbered(old.name, fresh.name);
  if (!names) return [];
  const values = compareValues(old.profile, fresh.profile);
  const filled = old.profile.size > 0 && fresh.profile.size > 0;
  const emptier = filled && Math.abs(old.sample.nullShare - fresh.sample.nullShare) > 0.5;
  const points = names.points + values.points - (emptier ? 1 : 0);
  const close = names.extended === true && (values.points > 0 || Math.min(old.profile.size, fresh.profile.size) < FEW);
  const reasons = [...names.reasons, ...values.reasons];
  return [{ gone: old.sample, added: fresh.sample, names, close, points, reasons, renumbered: !plain }];
}

/** An edit that explains several columns, such as a new prefix, is no coincidence. */
function withRepeatedEdits(pairs: Pair[]): Pair[] {
  const byEdit = new Map<string | undefined, Pair[]>();
  for (const pair of pairs) {
    if (pair.points >= pair.names.points) append(byEdit, pair.names.edit?.text, pair);
  }
  const repeated = new Set(
    [...byEdit].flatMap(([text, group]) => {
      const several = (side: 'gone' | 'added'): boolean => group.some((pair) => pair[side] !== group[0]?.[side]);
      return several('gone') && several('added') ? [text] : [];
    }),
  );
  return pairs.map((pair) => {
    const { edit, points } = pair.names;
    if (!edit || !repeated.has(edit.text)) return pair;
    const reasons = [...pair.reasons, `${edit.text} in several headers`];
    return { ...pair, points: pair.points + Math.max(0, edit.points - points), reasons };
  });
}

const besidesName = ({ points, names }: Pair): number => points - names.points;

/** The pairs with enough points that no other use of either column comes close to. */
function clearWinners(pairs: Pair[]): Pair[] {
  const uses = new Map<ColumnSample, Pair[]>();
  for (const pair of pairs) {
    append(uses, pair.gone, pair);
    append(uses, pair.added, pair);
  }
  const leads = (pair: Pair, column: ColumnSample): boolean =>
    (uses.get(column) ?? []).every((rival) => rival === pair || rival.points <= pair.points - LEAD);
  // A longer form of the old name may be a new column, if the values or the place point to another successor.
  const isOutdone = (pair: Pair): boolean =>
    pair.names.extended === true &&
    !pair.shown &&
    (uses.get(pair.gone) ?? []).some(
      (rival) => besidesName(rival) >= Math.max(2, besidesName(pair) + 0.5) && isFree(rival),
    );
  const isFree = (rival: Pair): boolean => (uses.get(rival.added) ?? []).every(({ points }) => points <= rival.points);
  return pairs.filter(
    (pair) => pair.points >= ENOUGH && leads(pair, pair.gone) && leads(pair, pair.added) && !isOutdone(pair),
  );
}

function inContext(open: Pair[], settled: Pair[], input: RenameInput): Pair[] {
  const kept = survivors(input).map((header): [string, string] => [header, header]);
  const anchors = (side: 'gone' | 'added'): Map<string, string> =>
    new Map([...kept, ...settled.map((pair): [string, string] => [pair[side].header, pair.gone.header])]);
  const [old, fresh] = [placesOf(input.before, anchors('gone')), placesOf(input.after, anchors('added'))];
  const partners = anchors('added');
  const unmoved =
    input.before.length === input.after.length &&
    input.after.every((header, i) => !partners.has(header) || partners.get(header) === input.before[i]);
  const sweeping = settled.length >= Math.max(2, input.before.length / (unmoved ? 3 : 2));
  // An edit that two sure pairs share is the sender's, and not a guess.
  const edits = new Map<string | undefined, Pair[]>();
  for (const pair of settled) append(edits, pair.names.edit?.text, pair);
  return withFamilies(open, settled).map((pair) => {
    const shared = pair.names.edit && (edits.get(pair.names.edit.text)?.length ?? 0) >= 2 ? 1.5 : 0;
    const place = comparePlaces(old.get(pair.gone.header), fresh.get(pair.added.header), sweeping);
    // A likeness of names means more where the place agrees, or once other renames are sure: senders rename in batches.
    const backed = (pair.close && place.points > 0) || settled.length >= 2;
    const support = pair.names.related && backed ? 1 : 0;
    const points = pair.points + place.points + support + shared;
    return { ...pair, points, reasons: [...pair.reasons, ...place.reasons] };
  });
}

/** Pairs columns that went with columns that came, where the evidence leaves little doubt. In the order of `gone`. */
export function pairRenames(input: RenameInput): Rename[] {
  if (input.gone.length === 0 || input.added.length === 0) return [];
  let open = withRepeatedEdits(withRows(candidates(...sidesOf(input)).flatMap(weigh), input.stayed ?? []));
  const settled: Pair[] = [];
  // Each settled pair removes rivals and pins down its neighbours' places, so the rest are weighed again.
  for (let round = 0; round < ROUNDS; round++) {
    const clear = clearWinners(inContext(open, settled, input));
    // What the rows show goes first, since it may overturn what the names of other columns suggest.
    const winners = clear.some(({ shown }) => shown) ? clear.filter(({ shown }) => shown) : clear;
    if (winners.length === 0) break;
    settled.push(...winners);
    const taken = new Set(winners.flatMap(({ gone, added }) => [gone, added]));
    open = open.filter(({ gone, added }) => !taken.has(gone) && !taken.has(added));
  }
  const byGone = new Map(settled.map((pair) => [pair.gone, pair]));
  return input.gone.flatMap((gone) => {
    const pair = byGone.get(gone);
    return pair ? { gone, added: pair.added, evidence: pair.reasons, examples: pair.examples } : [];
  });
}
