import { createRequire } from 'node:module';
import { partSiblings } from '../../feeds/feed-of.ts';
import { messageOf } from '../../model/errors.ts';
import { OWN_SCHEMA, parseName } from '../../model/object-names.ts';
import type { FeedSettings } from '../../model/settings.ts';
import { nameKey } from '../../schema/names.ts';
import { parseDateFormat } from '../../schema/values/date-format.ts';
import { selectMistake } from '../../sql/transform.ts';
import { scopeMistakes } from './scope-mistakes.ts';

export interface Mistake {
  path: PropertyKey[];
  message: string;
}

function thrownBy(path: PropertyKey[], check: () => unknown): Mistake[] {
  try {
    check();
    return [];
  } catch (error) {
    return [{ path, message: messageOf(error) }];
  }
}

function isEncoding(name: string): boolean {
  if (thrownBy([], () => new TextDecoder(name)).length === 0) return true;
  // Loaded only for a name that Node does not know, to keep every command's start quick.
  return (createRequire(import.meta.url)('iconv-lite') as typeof import('iconv-lite')).encodingExists(name);
}

const KEYED = ['merge', 'history'];

function modeMistakes(feed: FeedSettings): Mistake[] {
  const { mode, key, orderBy, deleteWhen, snapshot, replaceBy } = feed;
  const isKeyed = KEYED.includes(mode);
  const unsuited = (setting: string, modes: string): string =>
    `${setting} is used only by mode: ${modes}, and this feed's mode is ${mode}. Change the mode, or remove it.`;
  const keyed = Object.entries({ key: key.length > 0, orderBy, deleteWhen, snapshot });
  const rules: [setting: string, isBroken: unknown, message: string][] = [
    ['mode', isKeyed && key.length === 0, `${mode} needs the columns that identify a row. Add key: [COLUMN].`],
    ...keyed.map(([setting, isSet]): [string, unknown, string] => [
      setting,
      isSet && !isKeyed,
      unsuited(setting, KEYED.join(' or ')),
    ]),
    ['replaceBy', replaceBy && mode !== 'replace', unsuited('replaceBy', 'replace')],
    ['replaceBy', replaceBy?.length === 0, 'name at least one column, or remove it to replace every row.'],
    [
      'orderBy',
      orderBy && key.some((one) => nameKey(one, true) === nameKey(orderBy, true)),
      `${orderBy} is part of the key, so it is the same in all of a key's rows. Take it out of the key, or remove orderBy.`,
    ],
    [
      'deleteWhen',
      deleteWhen && selectMistake(`SELECT (${deleteWhen}\n)`),
      "expected one condition, such as op = 'D'.",
    ],
    [
      'onOverwrite',
      mode === 'history' && feed.onOverwrite === 'replace',
      'a history keeps what each file said. Remove onOverwrite, and take a wrong file out with: driftline unload',
    ],
  ];
  return rules.flatMap(([setting, isBroken, message]) => (isBroken ? [{ path: [setting], message }] : []));
}

function protectMistakes({ columns, key, orderBy, replaceBy = [], transform }: FeedSettings): Mistake[] {
  return Object.entries(columns).flatMap(([name, { protect, aliases = [], type = 'text', format, required }]) => {
    const isIn = (list: string[]): boolean =>
      !transform && list.some((one) => [name, ...aliases].some((spelling) => nameKey(spelling) === nameKey(one)));
    const message =
      protect === 'drop'
        ? (required || isIn([...key, ...replaceBy])) &&
          'a dropped column cannot be required, or be in key or replaceBy. Use protect: hash.'
        : (type !== 'text' || format) && "a hash is text. Remove the column's type and format.";
    const fault = isIn(orderBy ? [orderBy] : [])
      ? 'a protected column has no order, so it cannot be orderBy.'
      : message;
    return protect && fault ? [{ path: ['columns', name, 'protect'], message: fault }] : [];
  });
}

/** What is wrong with a feed whose keys are each right by themselves. Paths start below the feed. */
export function feedMistakes(feed: FeedSettings): Mistake[] {
  const mistakes = [...modeMistakes(feed), ...protectMistakes(feed), ...scopeMistakes(feed)];
  if (/["\r\n]/.test(feed.csv.delimiter ?? '')) {
    mistakes.push({ path: ['csv', 'delimiter'], message: 'a delimiter cannot hold a double quote or a line break.' });
  }
  if (feed.json?.parent && !feed.json.path)
    mistakes.push({ path: ['json', 'parent'], message: 'it needs the list that the records are in. Add json.path.' });
  const { encoding } = feed.csv;
  if (encoding !== undefined && !isEncoding(encoding)) {
    mistakes.push({
      path: ['csv', 'encoding'],
      message: `${encoding} is not a known encoding. Use a name such as windows-1252.`,
    });
  }
  mistakes.push(
    ...thrownBy(['table'], () => {
      if (feed.table && parseName(feed.table).schema === OWN_SCHEMA) {
        throw new Error(`the schema ${OWN_SCHEMA} is Driftline's own. Choose another.`);
      }
    }),
  );

  const owners = new Map<string, string>();
  for (const [name, { aliases = [], format, type }] of Object.entries(feed.columns)) {
    for (const spelling of [name, ...aliases]) {
      const owner = owners.get(nameKey(spelling, true)) ?? name;
      owners.set(nameKey(spelling, true), owner);
      if (owner !== name) mistakes.push({ path: ['columns', name], message: `${spelling} already means ${owner}.` });
    }
    if (format === undefined) continue;
    const path = ['columns', name, 'format'];
    if (type && !type.startsWith('timestamp') && type !== 'date') {
      mistakes.push({ path, message: `a format is for dates and timestamps, and this column is ${type}.` });
    } else mistakes.push(...thrownBy(path, () => parseDateFormat(format)));
  }
  return mistakes;
}

/** Two parts of one file may share a table only if neither takes the other's rows out. */
export function sheetMistakes(feeds: Record<string, FeedSettings>, name: string): Mistake[] {
  const { mode, replaceBy, snapshot, onOverwrite, match = [] } = feeds[name] as FeedSettings;
  if (!(snapshot || onOverwrite === 'replace' || (mode === 'replace' && !replaceBy))) return [];
  const sharesFiles = (other: string): boolean => match.some((pattern) => feeds[other]?.match?.includes(pattern));
  // A table's name that cannot be read is a mistake of its own.
  const readable = Object.values(feeds).every(
    ({ table }) => thrownBy([], () => table && parseName(table)).length === 0,
  );
  const rival = readable ? partSiblings({ feeds }, name).find(sharesFiles) : undefined;
  if (rival === undefined) return [];
  const message = `${rival} loads another part of the same files into this table, and this feed would remove its rows. Give each feed its own table.`;
  return [{ path: feeds[name]?.excel ? ['excel', 'sheet'] : [], message }];
}
