import picomatch from 'picomatch';
import type { Config, Feed } from '../model/settings.ts';
import { settingsByName } from './match.ts';
import { columnName } from './names.ts';
import { isNested, keysIn } from './nested.ts';

/** Short words must stand alone, or SSN would stop CLASSNAME and PIN would stop SHIPPING. */
const WORDS = 'ssn nino pwd pin cvv cvv2 cvc ccn pan iban dob otp secret wage'.split(' ');
const PHRASES = [
  'social*sec*',
  'password*',
  'passwd*',
  'passcode*',
  'passphrase*',
  'passport*',
  'secret*key*',
  'client*secret*',
  'credit*card*',
  'debit*card*',
  'card?(_)@(num|nbr)*',
  'card?(_)no',

  '@(api|private|access)?(_)key*',
  '@(access|auth|api|refresh|session)?(_)token*',
  'tax?(payer)?(_)id*',
  'national?(_)@(id|insurance)*',
  'driver?(s)?(_)licen*',
  'bank?(_)account*',
  'routing?(_)@(num|no)*',
  'date?(_)of?(_)birth*',
  'birth?(_)@(date|day|dt)*',
  'salar@(y|ies)*',
  '@(home|street|mailing|postal|residential|billing|shipping|delivery|customer|employee|personal|private)?(_)addr*',
  'home?(_)street*',
];

/** Ways to reach a person. The word must end the name, since EMAIL_OPT_IN and PHONE_MODEL tell nothing of the kind. */
const CONTACTS = [
  '(^|_|user|work|home|contact|customer|billing|personal)e_?mail(_?addr(ess)?)?',
  '(^|_|tele|cell|home|work|mobile|contact)phone(_?(number|num|nbr|no))?',
  '(contact|customer|employee|user)_?(mobile|tel)',
  '(^|_)(mobile|cell|tel|fax|contact)_?(number|num|nbr|no)',
  '^(mobile|tel|msisdn|address(_?line)?)',
];
const CONTACT = new RegExp(`(${CONTACTS.join('|')})(_?\\d+|_(home|work|mobile|primary|secondary|personal))?$`, 'i');

const DEFAULT_EXCLUDE = [
  ...WORDS.map((word) => `?(*_)${word}?(_*|[0-9]*)`),
  '*ssn',
  '?(*_)cc?(_)@(num*|nbr|no)',
  ...PHRASES.map((phrase) => `*${phrase}`),
];

type Test = (name: string) => boolean;

function matcherOf(patterns: string[]): Test {
  // A pattern may be written as a header is, such as "card number".
  const spelled = patterns.flatMap((pattern) => [
    pattern,
    pattern.replace(/[ -]/g, '_'),
    /^[\w ]+$/.test(pattern) ? columnName(pattern) : '',
  ]);
  const matches = picomatch([...new Set(spelled)].filter(Boolean), { nocase: true, dot: true });
  return (name) => matches(name);
}

/** The default patterns take longer to compile than a small file takes to profile, so it is done once. */
let isListedByDefault: Test | undefined;

function looksSensitive(name: string): boolean {
  isListedByDefault ??= matcherOf(DEFAULT_EXCLUDE);
  return isListedByDefault(name) || CONTACT.test(name);
}

const eitherSpelling =
  (matches: Test): Test =>
  (column) =>
    matches(column) || matches(columnName(column) || column);

/** Whether a column must stop at the table. `keys` are those in the JSON that columns hold, by column. */
export function sensitivity(
  { propagation: { exclude } }: Pick<Config, 'propagation'>,
  keys: Record<string, string[]> = {},
): Test {
  const isListed = eitherSpelling(exclude ? matcherOf(exclude) : looksSensitive);
  const inside = new Map(Object.entries(keys));
  return (column) =>
    isListed(column) || (inside.get(column) ?? []).some((key) => isListed(key) || isListed(`${column}_${key}`));
}

/** Whether a value is a list or an object with a key that would be private as a column. */
export function holdsPrivateKey(text: string, isPrivate: Test): boolean {
  return isNested(text) && keysIn(text).some(isPrivate);
}

/** Whether a column's values must stay out of profiles, evidence and alerts. Setting `exclude` never narrows this. */
export function privacy(config: Config, feed: Feed, columns: { name: string }[]): Test {
  const byDefault = eitherSpelling(looksSensitive);
  const isSensitive = sensitivity(config);
  const names = columns.map(({ name }) => name);
  const settings = settingsByName(feed.columns, names);
  return (column) => byDefault(column) || isSensitive(column) || settings.get(column)?.protect !== undefined;
}
