import { analyse } from 'chardet';
import iconv from 'iconv-lite';

/** A code page, with what text in it is mostly made of. The likelier come first, and win ties. */
type Candidate = { name: string; handicap: number } & (
  | { script: 'latin' | 'other'; common: RegExp; misplaced?: RegExp }
  /** `common` takes a character's two bytes: these standards put their everyday characters in one block. */
  | { script: 'wide'; common: (code: number) => boolean }
);

const WESTERN = /[àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ]/i;
const within = (code: number, from: number, to: number): boolean => code >= from && code <= to;
const euc = (code: number, from: number, to: number): boolean =>
  (code & 0xff) > 0xa0 && (within(code >> 8, from, to) || code >> 8 === 0xa1 || code >> 8 === 0xa3);
const CENTRAL = /[áäąčćďéěęíłľńňóôöőřśšťúůüűýźżžăâîşţ]/i;
/** Everyday letters where their languages do not put them, which is where the other code page has one of its own. */
const NOT_WESTERN =
  /(?<![a-z])è(?=\p{L})|è(?=[aeiouyáíýk])|[ìòù](?=[a-zà-ÿ]{2})|(?<=[aeiouáí])ø|ø(?=[aáiíì]|eb)|ñ(?![aeiouáéíóú])|(?<=[iy])æ|(?<=[^\P{L}aiouq])ò(?=[aá])/giu;
const NOT_CENTRAL =
  /ń(?=[aeiouáéíóú])|(?<=[cjlnrsy])ř|ř(?=[dglrsvy])|(?<=[b-df-hj-np-tv-z])č(?=(?:[b-df-hj-np-tv-z]{1,2}es?|s)(?!\p{L}))|(?<=i)č(?=[gmr]|ce)|(?<=[^\P{L}bdfmnptv])ě|(?<=[b-df-hj-km-np-tv-z])[ňć](?=[bdfgrstv])|(?<=[clrt])ň(?!\p{L})|ă(?=[eo])|(?<=[oi])ů/giu;
const RUSSIAN = /[оеаинтсрвлкмдпуяыьгбі]/i;

const CANDIDATES: Candidate[] = [
  { name: 'windows-1252', handicap: 0, script: 'latin', common: WESTERN, misplaced: NOT_WESTERN },
  { name: 'macintosh', handicap: 0.1, script: 'latin', common: WESTERN, misplaced: NOT_WESTERN },
  { name: 'windows-1250', handicap: 0.15, script: 'latin', common: CENTRAL, misplaced: NOT_CENTRAL },
  { name: 'cp850', handicap: 0.2, script: 'latin', common: WESTERN, misplaced: NOT_WESTERN },
  { name: 'windows-1254', handicap: 0.2, script: 'latin', common: /[çğıİöşüâ]/i },
  { name: 'iso-8859-2', handicap: 0.25, script: 'latin', common: CENTRAL, misplaced: NOT_CENTRAL },
  {
    name: 'windows-1257',
    handicap: 0.4,
    script: 'latin',
    common: /[āąčēėęģīįķļņšūųžõäöü]/i,
    misplaced: /ų(?=[^\P{L}s])/giu,
  },
  { name: 'windows-1251', handicap: 0.1, script: 'other', common: RUSSIAN },
  { name: 'koi8-r', handicap: 0.25, script: 'other', common: RUSSIAN },
  { name: 'cp866', handicap: 0.25, script: 'other', common: RUSSIAN },
  { name: 'windows-1253', handicap: 0.2, script: 'other', common: /[αάοόιίεέτσςνηήυρπκμλ]/i },
  { name: 'windows-1255', handicap: 0.25, script: 'other', common: /[יוהלארתבמשנםעדקפח]/ },
  { name: 'windows-1256', handicap: 0.25, script: 'other', common: /[اليمونرتبةعدسهفكقحأج]/ },
  {
    name: 'windows-874',
    handicap: 0.3,
    script: 'other',
    common: /[านรอกเงมยลวดทสตะบปคหพชไแ\u0e31\u0e34-\u0e39\u0e48\u0e49]/,
  },
  {
    name: 'shift_jis',
    handicap: 0.12,
    script: 'wide',
    common: (c) => within(c, 0x8140, 0x8396) || within(c, 0x889f, 0x9872),
  },
  { name: 'euc-kr', handicap: 0.13, script: 'wide', common: (c) => euc(c, 0xb0, 0xc8) },
  { name: 'gb18030', handicap: 0.15, script: 'wide', common: (c) => euc(c, 0xb0, 0xd7) },
  { name: 'euc-jp', handicap: 0.17, script: 'wide', common: (c) => euc(c, 0xb0, 0xcf) || euc(c, 0xa4, 0xa5) },
  {
    name: 'big5',
    handicap: 0.18,
    script: 'wide',
    common: (c) => within(c, 0xa140, 0xa17e) || within(c, 0xa440, 0xc67e),
  },
];

const UNLIKELY = 4;
const isLetter = (char: string): boolean => /[\p{L}\p{M}]/u.test(char);
const isAscii = (char: string): boolean => char < '\x80';

/** How odd one character outside ASCII is between its neighbours, for each of its bytes. */
function oddness(candidate: Candidate, before: string, char: string, after: string): number {
  if (/[\ufffd\p{C}]/u.test(char)) return 3 * UNLIKELY;
  const touchesAscii = /[a-z]/i.test(before + after);
  if (candidate.script === 'wide') {
    const code = iconv.encode(char, candidate.name);
    if (code.length !== 2) return code.length * (touchesAscii ? UNLIKELY : 1.2);
    return 2 * ((candidate.common(code.readUInt16BE()) ? 0 : 1.5) + (/[a-z]/.test(before + after) ? 1.5 : 0));
  }
  if (!isLetter(char) || /[ªºµ]/.test(char)) {
    const inWord = isLetter(before) && isLetter(after);
    if (/[’´\xa0–—]/.test(char)) return inWord && char !== '’' ? 1 : 0;
    if (inWord) return UNLIKELY;
    if (/[€£°“”«»®™©ºªµ²³]/.test(char)) return isLetter(before) && char === '³' && before !== 'm' ? 1 : 0;
    return /[¥¢§±×½¼¾‘„…•·¿¡№]/.test(char) ? (isLetter(before) ? 1 : 0.1) : 2;
  }
  let odd = candidate.common.test(char) ? 0 : 1;
  const upper = /\p{Lu}/u.test(char);
  if (upper && (/\p{Ll}/u.test(before) || (isLetter(before) && /\p{Ll}/u.test(after)))) odd += UNLIKELY;
  if (!upper && char !== 'ß' && /\p{Lu}/u.test(before) && /\p{Lu}/u.test(after)) odd += 2;
  if (candidate.script === 'other') {
    if (touchesAscii) odd += UNLIKELY;
    if (!isLetter(before) && !isLetter(after)) odd += 1;
    if (upper && isLetter(before)) odd += 0.3;
  } else if (!touchesAscii) {
    odd += isAscii(before) && isAscii(after) ? 0.5 : 1.5;
  }
  return odd;
}

interface Decoded {
  candidate: Candidate;
  text: string;
  /** How odd its characters are, in all. */
  odd: number;
}

function decoded(candidate: Candidate, sample: Buffer): Decoded {
  const text = iconv.decode(sample, candidate.name);
  const misplaced = candidate.script === 'wide' ? undefined : candidate.misplaced;
  let sum = (misplaced && text.match(misplaced)?.length) ?? 0;
  for (const { 0: char, index } of text.matchAll(/\P{ASCII}/gu)) {
    sum += oddness(candidate, text[index - 1] ?? ' ', char, text[index + char.length] ?? ' ');
  }
  return { candidate, text, odd: sum };
}

/** Whether `rival` is clearly the better where the two differ. What they read alike says nothing about either. */
function readsBetter(rival: Decoded, usual: Decoded, oddBytes: number): boolean {
  const aligned = rival.text.length === usual.text.length;
  const differing = aligned ? [...rival.text].filter((char, index) => char !== usual.text[index]).length : oddBytes;
  // Among so many code pages, one will read any single word well.
  const chance = /^windows-125[02]$/.test(rival.candidate.name) ? 0 : 1.5;
  return usual.odd - rival.odd > Math.max(0.2, rival.candidate.handicap) * differing + chance;
}

/**
 * The code page in which `sample` reads most like words, or `undefined` if it does in none. chardet needs running
 * prose and errs on a few names among numbers, so it only tips the balance.
 */
export function likeliestCodePage(sample: Buffer, remembered: string | undefined): string | undefined {
  const oddBytes = sample.filter((byte) => byte > 0x7f).length;
  const [top] = analyse(sample);
  const hint =
    top && top.confidence >= 40 && oddBytes >= 20 ? top.name.toLowerCase().replace('iso-8859-9', 'windows-1254') : '';
  const cost = ({ candidate: { name, handicap }, odd }: Decoded): number =>
    odd / oddBytes + handicap - (name === hint ? 0.22 : 0);
  const readings = CANDIDATES.map((candidate) => decoded(candidate, sample)).sort((a, b) => cost(a) - cost(b));
  const usual = readings.find(({ candidate }) => candidate.name === remembered);
  const best = readings.find((reading) => !usual || reading === usual || readsBetter(reading, usual, oddBytes));
  return best && cost(best) <= UNLIKELY ? best.candidate.name : undefined;
}

export function isLatin(name: string): boolean {
  return CANDIDATES.some((candidate) => candidate.name === name && candidate.script === 'latin');
}
