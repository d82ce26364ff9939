import type { Name } from './affixes.ts';
import { type Alignment, align, contrasts } from './align.ts';
import type { Finding } from './finding.ts';
import { isNumber, spelled, type Word } from './words.ts';

function numbersDiffer(before: Word[], after: Word[]): boolean {
  const [a = [], b = []] = [before, after].map((words) => words.filter(isNumber).map(({ stem }) => stem));
  if (a.length === 0 || b.length === 0) return false;
  // `pm25` is `pm2.5`, but 1/12/20 is not 11/2/20.
  return a.length === 1 || b.length === 1 ? a.join('') !== b.join('') : a.join() !== b.join();
}

/** `km_per_litre` and `litre_per_km` have the same words. */
function reversed(before: Word[], after: Word[], { links }: Alignment): boolean {
  const sideOf = (words: Word[], [word]: Word[]): number => {
    const pivot = words.findIndex(({ text }, i) => i > 0 && i < words.length - 1 && /^(per|to|vs|by)$/.test(text));
    return pivot < 0 || !word ? 0 : Math.sign(words.indexOf(word) - pivot);
  };
  return links.some(({ from, to }) => sideOf(before, from) * sideOf(after, to) < 0);
}

function linkReasons({ links }: Alignment): string[] {
  const kept = links.filter(({ from, to }) => spelled(from) === spelled(to)).flatMap(({ from }) => from);
  const changed = links
    .filter(({ from, to }) => spelled(from) !== spelled(to))
    .map(({ link, from, to }) => {
      const relation = { same: 'are the same word', guess: 'look like the same word', synonym: 'can mean the same' }[
        link
      ];
      return `${spelled(from)} and ${spelled(to)} ${relation}`;
    });
  return kept.length > 0 ? [`both names have ${spelled(kept)}`, ...changed] : changed;
}

/** What the words that only one name has leave of a match. */
function pointsForExtras(name: Name, extras: Word[]): number {
  const rest = extras.filter((word) => !word.filler);
  if (rest.length === 0) return 4;
  if (rest.some((word) => word.qualifier && !name.affixes.has(word))) return 1;
  if (rest.some((word) => word.qualifier)) return 3;
  if (rest.every((word) => name.affixes.has(word))) return 5;
  // The last word says what a column is: `unit_price` is still a price, but `customer_segment` is no customer.
  const own = rest.filter((word) => !name.affixes.has(word));
  if (own.length > 2 || own.some((word) => word === name.words.at(-1))) return 2;
  return own.every((word) => name.subjects.has(word)) ? 4 : 3;
}

function pointsForSwap(before: Name, after: Name, { lost, gained }: Alignment): number {
  const [old = [], fresh = []] = [lost, gained].map((words) => words.filter((word) => !word.filler));
  if (old.length === 0) return Math.min(2, pointsForExtras(after, gained));
  if (fresh.length === 0) return Math.min(2, pointsForExtras(before, lost));
  const affixed = old.every((word) => before.affixes.has(word)) && fresh.every((word) => after.affixes.has(word));
  // Siblings such as `owner_city` and `agent_city` hold alike values without being one column.
  return affixed ? 2 : -1;
}

/** From -1 to 7 points, or nothing if the names say that the columns are different things. */
export function compareNames(before: Name, after: Name): Finding | undefined {
  if (numbersDiffer(before.words, after.words)) return undefined;
  const alignment = align(before.words, after.words);
  const { links, lost, gained } = alignment;
  if (lost.some((a) => gained.some((b) => contrasts(a, b)))) return undefined;
  if (reversed(before.words, after.words, alignment)) return undefined;
  if (links.every(({ from }) => from.every(isNumber))) return { points: 0, reasons: [] };

  const reasons = linkReasons(alignment);
  const doubts = links.filter(({ link }) => link !== 'same').length;
  if (lost.length === 0 && gained.length === 0) {
    return { points: doubts === 0 ? 7 : doubts < links.length ? 4.5 : 4, reasons };
  }
  if (lost.length > 0 && gained.length > 0) {
    const points = pointsForSwap(before, after, alignment);
    const telling = links.some(({ from }) => from.some((word) => !word.filler));
    return { points: telling ? points : Math.min(points, 0), reasons };
  }
  const [name, extras] = lost.length > 0 ? [before, lost] : [after, gained];
  if (extras.every((word) => name.affixes.has(word))) {
    reasons.push(`several columns ${lost.length > 0 ? 'lost' : 'gained'} ${spelled(extras)}`);
  }
  return { points: pointsForExtras(name, extras) - (doubts === links.length ? 1 : 0), reasons };
}
