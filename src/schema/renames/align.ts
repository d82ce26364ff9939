import { isNumber, type Word } from './words.ts';

type Link = 'same' | 'guess' | 'synonym';

export interface Alignment {
  links: { link: Link; from: Word[]; to: Word[] }[];
  /** The words of each name that found no partner. */
  lost: Word[];
  gained: Word[];
}

function isSubsequence(short: string, long: string): boolean {
  let at = 0;
  for (const letter of long) if (letter === short[at]) at++;
  return at === short.length;
}

/** The first letter and some consonants: `lngth`. */
function isSkeleton(short: string, long: string): boolean {
  return short[0] === long[0] && !/[aeiou]/.test(short.slice(short.length > 3 ? 2 : 1)) && isSubsequence(short, long);
}

function shortens(short: string, long: string): boolean {
  return long.startsWith(short) || isSkeleton(short, long);
}

/** Whether the text is a piece of each word in turn: `dob`, `pclass`, `hdlngth`. */
function abbreviates(text: string, [first, ...rest]: Word[]): boolean {
  if (!first) return text === '';
  for (let at = 1; at <= text.length && shortens(text.slice(0, at), first.text); at++) {
    if (abbreviates(text.slice(at), rest)) return true;
  }
  return false;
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
  if (start >= 7 || (start === 6 && long.text.length <= 9)) return true;
  const shortest = short.text.length === long.text.length ? 7 : 5;
  if (short.text.length >= shortest && oneSlipApart(short.text, long.text)) return true;
  if (short.known) return false;
  if (long.known && short.text.length >= 2 && short.text === long.text.replace(/(?<=.)[aeiou]/g, '')) return true;
  if (long.text.length < short.text.length + 2) return false;
  if (short.text.length < 3) return short.text.length === 2 && long.known && isSkeleton(short.text, long.text);
  // A whole word at the start of an unknown one is more likely a compound than an abbreviation.
  return (long.known || short.text.length <= 5) && shortens(short.text.replace(/(?<=...)s$/, ''), long.text);
}

function negates(a: string, b: string): boolean {
  const negated = a.endsWith(b) && /^(un|non|in|im|dis|de|ex|re|sub|pre)$/.test(a.slice(0, -b.length));
  return negated || (/[eo]r$/.test(a) && b === `${a.slice(0, -2)}ee`);
}

export function contrasts(a: Word, b: Word): boolean {
  if (a.text.length === 1 && b.text.length === 1) return true;
  if (negates(a.text, b.text) || negates(b.text, a.text)) return true;
  return a.sides.some((x) => b.sides.some((y) => x.contrast === y.contrast && x.side !== y.side));
}

/** `shipping` is a charge and `shipped` a date. */
function tensesDiffer(a: Word, b: Word): boolean {
  return /ing,.*ed$|ed,.*ing$/.test(`${a.text},${b.text}`);
}

const TESTS: [Link, (a: Word, b: Word) => boolean][] = [
  ['same', (a, b) => a.text === b.text],
  ['same', (a, b) => a.senses.some((sense) => b.senses.includes(sense)) && !tensesDiffer(a, b)],
  ['synonym', (a, b) => a.synonyms.some((group) => b.synonyms.includes(group))],
  ['guess', (a, b) => resembles(a, b) && !contrasts(a, b)],
];

/** The neighbouring words that `word` runs together, whole or abbreviated. */
function spelledOut(word: Word, words: Word[]): { link: Link; run: Word[] } | undefined {
  for (let start = 0; start < words.length - 1; start++) {
    if (words[start]?.text[0] !== word.text[0]) continue;
    for (let end = Math.min(words.length, start + 6); end >= start + 2; end--) {
      const run = words.slice(start, end);
      if (run.map(({ text }) => text).join('') === word.text) return { link: 'same', run };
      if (!word.known && word.text.length <= 12 && !isNumber(word) && abbreviates(word.text, run))
        return { link: 'guess', run };
    }
  }
  return undefined;
}

/** Links the words of two names, the surest kind of link first. */
export function align(before: Word[], after: Word[]): Alignment {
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
