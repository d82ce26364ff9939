import type { Name } from './affixes.ts';
import { type Alignment, align, contrasts } from './align.ts';
import type { NameFinding } from './finding.ts';
import { isNumber, spelled, type Word } from './words.ts';

const isTelling = (word: Word): boolean => !word.filler && !isNumber(word);

function numbersDiffer(before: Word[], after: Word[]): boolean {
  const [a = [], b = []] = [before, after].map((words) => words.filter(isNumber).map(({ stem }) => stem));
  if (a.length === 0 || b.length === 0) return false;
  // `age18_dose` may become `age18_dose1` when a second dose is added.
  const suffixed = (words: Word[], own: string[], other: string[]): boolean =>
    words.slice(-2).map(isNumber).join() === 'false,true' && own.slice(0, -1).join() === other.join();
  if (suffixed(after, b, a) || suffixed(before, a, b)) return false;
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
  if (rest.some((word) => word.qualifier)) return 2;
  if (rest.every((word) => name.affixes.has(word))) return 4;
  // The last word says what a column is: `unit_price` is still a price, but `customer_segment` is no customer.
  const own = rest.filter((word) => !name.affixes.has(word));
  if (own.length > 2 || own.some((word) => word === name.words.at(-1) && !word.trailer)) return 2;
  return own.every((word) => name.subjects.has(word)) ? 4 : 3;
}

function pointsForSwap(before: Name, after: Name, { links, lost, gained }: Alignment): number {
  const [old = [], fresh = []] = [lost, gained].map((words) => words.filter((word) => !word.filler));
  // Of the fillers, units are the ones with an opposite, and losing one says least.
  const cap = (fillers: Word[]): number => (fillers.every(({ sides }) => sides.length > 0) ? 3 : 2);
  if (old.length === 0) return Math.min(cap(lost), pointsForExtras(after, gained));
  if (fresh.length === 0) return Math.min(cap(gained), pointsForExtras(before, lost));
  const affixed = old.every((word) => before.affixes.has(word)) && fresh.every((word) => after.affixes.has(word));
  if (affixed) return 2;
  // Siblings such as `owner_city` and `agent_city` hold alike values without being one column.
  return links.filter(({ from }) => from.some(isTelling)).length >= 2 ? 0 : -1;
}

/** Letters in common, for names that do not split into words: `hhours` and `hoursh`. */
function compareLetters(before: Name, after: Name): NameFinding {
  const [short = '', long = ''] = [before, after]
    .map(({ words }) => words.map(({ text }) => text).join(''))
    .sort((a, b) => a.length - b.length);
  // Chinese and Japanese leave no space between words.
  if (/^[\p{sc=Han}\p{sc=Katakana}ー]+$/u.test(short) && long.includes(short))
    return { points: 1, reasons: [`both names have "${short}"`], related: true };
  for (const a of before.words.filter(isTelling)) {
    for (const b of after.words.filter((word) => isTelling(word) && !(a.known && word.known))) {
      for (let at = 0; at + 4 <= a.text.length; at++) {
        const letters = a.text.slice(at, at + 4);
        const leads = at === 0 ? b.text.includes(letters) : b.text.startsWith(letters);
        if (leads) return { points: 0, reasons: [`"${a.text}" and "${b.text}" are spelled alike`], related: true };
      }
    }
  }
  return { points: 0, reasons: [], related: false };
}

function editOf({ lost, gained }: Alignment): NameFinding['edit'] {
  const [old = [], fresh = []] = [lost, gained].map((words) => words.filter((word) => !word.filler));
  const plain = ![...old, ...fresh].some((word) => word.qualifier);
  if (old.length > 0 && fresh.length > 0) return { text: `${spelled(old)} became ${spelled(fresh)}`, points: 2 };
  if (old.length > 0) return { text: `${spelled(old)} was dropped`, points: plain ? 5 : 3 };
  return fresh.length > 0 ? { text: `${spelled(fresh)} was added`, points: plain ? 5 : 3 } : undefined;
}

function pointsFor(before: Name, after: Name, alignment: Alignment): number {
  const { links, lost, gained } = alignment;
  if (lost.length > 0 && gained.length > 0) return pointsForSwap(before, after, alignment);
  const unsure = links.every(({ link }) => link !== 'same');
  if (lost.length + gained.length > 0) {
    const points = lost.length > 0 ? pointsForExtras(before, lost) : pointsForExtras(after, gained);
    // One more word changes less in a long name.
    const long = links.filter(({ from }) => from.some(isTelling)).length >= 3;
    return (points === 3 && long ? 4 : points) - Number(unsure);
  }
  if (links.every(({ link }) => link === 'same')) return 7;
  if (links.every(({ link }) => link === 'guess')) return 3.5;
  return unsure ? 4 : 4.5;
}

/** For names that are numbered differently, such as `fuel2` and `other_fuel1`, what the rest of them says. */
export function compareUnnumbered(before: Name, after: Name): NameFinding | undefined {
  const [a, b] = [before, after].map((name) => ({ ...name, words: name.words.filter((word) => !isNumber(word)) }));
  // `week_1` and `week_2` are two columns, even while they hold the same values.
  if (!a || !b || spelled(a.words) === spelled(b.words)) return undefined;
  const names = compareNames(a, b);
  return names && { ...names, points: 0, edit: undefined };
}

/** From -1 to 7 points, or nothing if the names say that the columns are different things. */
export function compareNames(before: Name, after: Name): NameFinding | undefined {
  if (numbersDiffer(before.words, after.words)) return undefined;
  const alignment = align(before.words, after.words);
  const { links, lost, gained } = alignment;
  if (lost.some((a) => gained.some((b) => contrasts(a, b)))) return undefined;
  if (reversed(before.words, after.words, alignment)) return undefined;
  if (links.every(({ from }) => from.every(isNumber))) return compareLetters(before, after);

  const points = pointsFor(before, after, alignment);
  const reasons = linkReasons(alignment);
  // Two names that share only `id` or `date`, and differ otherwise, have nothing in common.
  const related = lost.length === 0 || gained.length === 0 || links.some(({ from }) => from.some(isTelling));
  const extended = points >= 3 && lost.length + gained.length > 0;
  return related
    ? { points, reasons, related, extended, edit: editOf(alignment) }
    : { points: Math.min(points, 0), reasons, related };
}
