import type { Finding } from './finding.ts';
import type { Word } from './words.ts';

export interface Name {
  words: Word[];
  /** Leading or trailing words that many columns on this side share, and none on the other. */
  affixes: Set<Word>;
}

type Link = 'same' | 'guess' | 'synonym';

interface Alignment {
  links: { link: Link; from: Word[]; to: Word[] }[];
  /** The words of each name that found no partner. */
  lost: Word[];
  gained: Word[];
}

const isNumber = ({ text }: Word): boolean => /^\d/.test(text);
const spelled = (words: Word[]): string => `"${words.map(({ text }) => text).join(' ')}"`;

function isSubsequence(short: string, long: string): boolean {
  let at = 0;
  for (const letter of long) if (letter === short[at]) at++;
  return at === short.length;
}

function sharedStart(a: string, b: string): number {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  return at;
}

/** One letter added, dropped or changed, or two swapped. */
function oneSlipApart(short: string, long: string): boolean {
  const at = sharedStart(short, long);
  if (short.length < long.length) return short.slice(at) === long.slice(at + 1);
  const swapped = short[at] === long[at + 1] && short[at + 1] === long[at];
  return short.slice(at + (swapped ? 2 : 1)) === long.slice(at + (swapped ? 2 : 1));
}

/** Whether one word may be an abbreviation, a misspelling or another form of the other. */
function resembles(a: Word, b: Word): boolean {
  if (a.text[0] !== b.text[0] || (a.known && b.known) || !/^[a-z]+$/.test(a.text + b.text)) return false;
  const [short, long] = a.text.length <= b.text.length ? [a, b] : [b, a];
  const start = sharedStart(short.text, long.text);
  if (start >= 6 && start >= long.text.length - 4) return true;
  if (short.text.length >= 5 && long.text.length >= 6 && oneSlipApart(short.text, long.text)) return true;
  if (short.known || short.text.length < 3 || long.text.length < short.text.length + 2) return false;
  return (
    long.text.startsWith(short.stem) || (!/[aeiou]/.test(short.text.slice(2)) && isSubsequence(short.text, long.text))
  );
}

function negates(a: string, b: string): boolean {
  const negated = a.endsWith(b) && /^(un|non|in|im|dis|de|ex|re|sub|pre)$/.test(a.slice(0, -b.length));
  return negated || (/[eo]r$/.test(a) && b === `${a.slice(0, -2)}ee`);
}

function contrasts(a: Word, b: Word): boolean {
  if (a.text.length === 1 && b.text.length === 1) return true;
  if (negates(a.text, b.text) || negates(b.text, a.text)) return true;
  return a.sides.some((x) => b.sides.some((y) => x.contrast === y.contrast && x.side !== y.side));
}

const TESTS: [Link, (a: Word, b: Word) => boolean][] = [
  ['same', (a, b) => a.stem === b.stem],
  ['same', (a, b) => a.senses.some((sense) => b.senses.includes(sense))],
  ['synonym', (a, b) => a.synonyms.some((group) => b.synonyms.includes(group))],
  ['guess', (a, b) => resembles(a, b) && !contrasts(a, b)],
];

/** The neighbouring words that `word` runs together, or whose initials it is. */
function spelledOut(word: Word, words: Word[]): { link: Link; run: Word[] } | undefined {
  for (let start = 0; start < words.length - 1; start++) {
    if (words[start]?.text[0] !== word.text[0]) continue;
    for (let end = Math.min(words.length, start + 6); end >= start + 2; end--) {
      const run = words.slice(start, end);
      if (run.map(({ text }) => text).join('') === word.text) return { link: 'same', run };
      if (!word.known && run.map(({ text }) => text[0]).join('') === word.text) return { link: 'guess', run };
    }
  }
  return undefined;
}

function align(before: Word[], after: Word[]): Alignment {
  const links: Alignment['links'] = [];
  const [lost, gained] = [[...before], [...after]];
  const record = (link: Link, from: Word[], to: Word[]): void => {
    links.push({ link, from, to });
    for (const word of from) lost.splice(lost.indexOf(word), 1);
    for (const word of to) gained.splice(gained.indexOf(word), 1);
  };
  const linkRuns = (): void => {
    for (const word of [...lost]) {
      const found = spelledOut(word, gained);
      if (found) record(found.link, [word], found.run);
    }
    for (const word of [...gained]) {
      const found = spelledOut(word, lost);
      if (found) record(found.link, found.run, [word]);
    }
  };
  for (const [round, [link, test]] of TESTS.entries()) {
    if (round === 2) linkRuns();
    for (const word of [...lost]) {
      const partner = gained.find((other) => test(word, other));
      if (partner) record(link, [word], [partner]);
    }
  }
  return { links, lost, gained };
}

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
  const affixed = rest.every((word) => name.affixes.has(word));
  if (rest.some((word) => word.qualifier)) return affixed ? 3 : 1;
  if (affixed) return 5;
  // The last word says what a column is: `unit_price` is still a price, but `customer_segment` is no customer.
  return rest.length > 2 || rest.some((word) => word === name.words.at(-1)) ? 2 : 3;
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
  if (links.length === 0) return { points: 0, reasons: [] };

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

/** Marks the affixes of the names on one side. */
export function withAffixes(names: Word[][], otherSide: Word[][]): Name[] {
  const foreign = new Set(otherSide.flat());
  const counts = new Map<string, number>();
  const edges = names.map((words) => {
    const lengths = [1, 2, 3].filter((length) => length < words.length);
    const runs = lengths.flatMap((length) => [
      { key: `^${spelled(words.slice(0, length))}`, run: words.slice(0, length) },
      { key: `${spelled(words.slice(-length))}$`, run: words.slice(-length) },
    ]);
    for (const { key } of runs) counts.set(key, (counts.get(key) ?? 0) + 1);
    return { words, runs };
  });
  const many = names.length === 2 ? 2 : 3;
  return edges.map(({ words, runs }) => {
    const common = runs.filter(({ key }) => (counts.get(key) ?? 0) >= many).flatMap(({ run }) => run);
    return { words, affixes: new Set(common.filter((word) => !foreign.has(word))) };
  });
}
