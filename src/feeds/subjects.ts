// What a file's name says that it is about.
import { plainName } from './kinship.ts';
import { baseName, folderOf } from './parts.ts';

/** Words that tell one delivery from another, and say nothing of what is in it. */
const NO_SUBJECT = new RegExp(
  `^(${[
    '.{1,2}|[a-f]+|.*\\d.*',
    '(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|today|yesterday|days?|weeks?|months?|years?',
    'jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?',
    'one|two|three|first|second|third|last|next|old(er)?|new(er)?|earl(y|ier)|later?|latest|before|after|current|previous',
    'data|files?|parts?|batch|exports?|extracts?|dumps?|reports?|rows|records|full|delta|initial|updates|changes|daily|weekly|monthly',
  ].join('|')})$`,
);
const PLURAL = /[^aius]s$/;

export function subjectOf(file: string): string[] {
  const words = baseName(plainName(file)).split(' ');
  return words.map((word) => word.replace(/(?<=^\p{L}{3,})\d+$/u, '')).filter((word) => !NO_SUBJECT.test(word));
}

/**
 * How far the names of two files in one folder say that they are different tables. `north.csv` and `south.csv` differ, and
 * may be one table. `customers.csv` and `orders.csv` name different things.
 */
export function subjectsApart(one: string, other: string): 'no' | 'words' | 'things' {
  if (folderOf(one) !== folderOf(other)) return 'no';
  const [these, those] = [subjectOf(one), subjectOf(other)];
  const lacks = (words: string[], others: string[]): string[] =>
    words.filter((word) => !others.some((each) => each.startsWith(word) || word.startsWith(each)));
  const own = [lacks(these, those), lacks(those, these)];
  if (own.some((words) => words.length === 0)) return 'no';
  return own.every((words) => PLURAL.test(words.at(-1) ?? '')) ? 'things' : 'words';
}
