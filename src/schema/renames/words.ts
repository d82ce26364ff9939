import {
  CONTRASTS,
  FILLERS,
  PHRASES,
  QUALIFIERS,
  SHORT_FORMS,
  SIBLINGS,
  STOP_WORDS,
  SYNONYMS,
  TRAILERS,
  USUAL_MEANINGS,
  WORDS,
} from './vocabulary.ts';

export interface Word {
  text: string;
  stem: string;
  /** Its own stem, and the stems of the words that it is short for. */
  senses: string[];
  /** The vocabulary lists it, so it is no typing mistake or made-up abbreviation. */
  known: boolean;
  synonyms: number[];
  sides: { contrast: number; side: number }[];
  filler: boolean;
  qualifier: boolean;
  trailer: boolean;
}

const SYMBOLS: Record<string, string> = {
  '%': 'percent',
  '#': 'number',
  $: 'usd',
  '€': 'eur',
  '£': 'gbp',
  '>': 'over',
  '<': 'under',
};

/** A hint such as `(dd/mm/yyyy)` says how values are written, not what they are. */
const DATE_FORMAT = /[([](([dmy]+|day|month|year)[-/. ]){2}([dmy]+|day|month|year)[)\]]/gi;

/** Endings that are also words: `mileage` is no age. */
const ENDING = /^(age|ship|ant|man|men|less|ful|ion|ing|able|ate)s?$/;

/** Folds plurals, verb endings and British spellings. The result need not be a word. */
function stemOf(word: string): string {
  if (/^\d/.test(word)) return word.replace(/^0+(?=\d)/, '');
  return word
    .replace(/(?<=..)ies$/, 'y')
    .replace(/(?<=.[^siu])s$/, '')
    .replace(/(?<=.{3})(?<!e)(ed|ing)$/, '')
    .replace(/(?<=.{3})our/, 'or')
    .replace(/(?<=.{3})is(e|ation|)$/, 'iz$1')
    .replace(/(?<=.[tb])re$/, 'er')
    .replace(/ence$/, 'ense')
    .replace(/ogue$/, 'og')
    .replace(/(?<=.{5}|.{3}[cdgsv])e$/, '')
    .replace(/(?<=..)([a-z])\1$/, '$1');
}

const entriesOf = (list: string): string[] => list.trim().split(/\s*,\s*/);
const stemsOf = (words: string): string[] => (words.match(/[a-z]+/g) ?? []).map(stemOf);

/** Splits headers into words, and says what the vocabulary knows of each. */
export class Lexicon {
  private readonly longForms = new Map<string, string[]>();
  private readonly synonyms = new Map<string, number[]>();
  private readonly sides = new Map<string, Word['sides']>();
  private readonly fillers = new Set(stemsOf(FILLERS));
  private readonly qualifiers = new Set(stemsOf(`${QUALIFIERS} ${CONTRASTS}`));
  private readonly harmless = new Set(stemsOf(`${USUAL_MEANINGS} ${TRAILERS}`));
  private readonly trailers = new Set(stemsOf(TRAILERS));
  private readonly stopWords = new Set(STOP_WORDS.split(' '));
  private readonly phrases = new Map(entriesOf(PHRASES).map((entry) => entry.split('=') as [string, string]));
  private readonly known: Set<string>;
  private readonly seen: Set<string>;
  private readonly words = new Map<string, Word>();

  /** The feed's own headers teach it further words, by which `ridetype` splits when another header has `ride`. */
  constructor(headers: string[]) {
    for (const [long = '', ...shorts] of entriesOf(SHORT_FORMS).map(stemsOf)) {
      for (const short of shorts) append(this.longForms, short, long);
    }
    for (const [group, entry] of entriesOf(SYNONYMS).entries()) {
      for (const stem of stemsOf(entry)) append(this.synonyms, stem, group);
    }
    for (const [contrast, entry] of entriesOf(`${CONTRASTS},${SIBLINGS}`).entries()) {
      for (const [side, words] of entry.split('/').entries()) {
        for (const stem of stemsOf(words)) append(this.sides, stem, { contrast, side });
      }
    }
    this.known = new Set(stemsOf([SHORT_FORMS, SYNONYMS, CONTRASTS, SIBLINGS, FILLERS, QUALIFIERS, WORDS].join()));
    this.seen = new Set(headers.flatMap(tokensOf).map(stemOf));
  }

  wordsOf(header: string): Word[] {
    const tokens = tokensOf(header).flatMap((token) => this.split(token, 3) ?? token);
    const texts: string[] = [];
    for (let i = 0; i < tokens.length; i++) {
      const token = tokens[i] ?? '';
      const double = this.phrases.get(`${token} ${tokens[i + 1]}`);
      if (double) i++;
      texts.push(...(double ?? this.phrases.get(token) ?? token).split(' '));
    }
    // A last `a` is a label, as in `team_a`. An `in` before a unit is not the opposite of `out`.
    const meant = texts.filter((text, i) => {
      const next = texts[i + 1];
      return next === undefined || !(this.stopWords.has(text) || (text === 'in' && this.word(next).filler));
    });
    return meant.map((text) => this.word(text));
  }

  /** `starttime` as `start` and `time`, in at most `parts` words. */
  private split(token: string, parts: number): string[] | undefined {
    if (token.length > 40 || /^\d/.test(token) || this.phrases.has(token) || this.known.has(stemOf(token))) return;
    for (let at = token.length - 2; at >= 3; at--) {
      const [head, tail] = [token.slice(0, at), token.slice(at)];
      if (!this.isWord(head) || ENDING.test(tail) || (tail === 'at' && !head.endsWith('ed'))) continue;
      if (this.isWord(tail)) return [head, tail];
      const rest = parts > 2 ? this.split(tail, parts - 1) : undefined;
      if (rest) return [head, ...rest];
    }
    return undefined;
  }

  private isWord(text: string): boolean {
    if (text.length < 3) return /^(id|no|nr|dt|cd|at)$/.test(text);
    return this.known.has(stemOf(text)) || this.seen.has(stemOf(text));
  }

  private word(text: string): Word {
    const cached = this.words.get(text);
    if (cached) return cached;
    const stem = stemOf(text);
    const senses = [stem, ...(this.longForms.get(stem) ?? [])];
    const sides = senses.flatMap((sense) => this.sides.get(sense) ?? []);
    const filler = senses.some((sense) => this.fillers.has(sense)) && stem !== 'min';
    const qualifies =
      /^\d/.test(text) || senses.some((sense) => this.qualifiers.has(sense) && !this.harmless.has(sense));
    const synonyms = senses.flatMap((sense) => this.synonyms.get(sense) ?? []);
    const word = {
      text,
      stem,
      senses,
      known: this.known.has(stem),
      synonyms,
      sides,
      filler,
      qualifier: qualifies && !filler,
      trailer: /...[^e]ed$/.test(text) || senses.some((sense) => this.trailers.has(sense)),
    };
    this.words.set(text, word);
    return word;
  }
}

export function append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

function tokensOf(header: string): string[] {
  const spaced = header
    .slice(0, 300)
    .replace(DATE_FORMAT, ' ')
    .normalize('NFKD')
    .replace(/[\u0300-\u036f]/g, '')
    .replaceAll('ß', 'ss')
    .replace(/[%#$€£<>]/g, (symbol) => ` ${SYMBOLS[symbol]} `)
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .replace(/(\p{Lu})(\p{Lu}\p{Ll}{2})/gu, '$1 $2');
  return spaced.toLowerCase().match(/[\p{L}\p{M}]+|\d+/gu) ?? [];
}

export const isNumber = ({ text }: Word): boolean => /^\d/.test(text);
export const spelled = (words: Word[]): string => `"${words.map(({ text }) => text).join(' ')}"`;
