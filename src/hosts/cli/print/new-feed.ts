import { stringify } from 'yaml';
import type { Load } from '../../../model/records.ts';
import { table } from './table.ts';
import { indent, plain } from './text.ts';

/** Escaped, a feed's name is safe in a terminal and still the same name to YAML. */
function keyFor(name: string): string {
  const key = stringify(name, { lineWidth: 0 }).trimEnd();
  return /^[\w -]+$/.test(name) ? key : plain(JSON.stringify(name)).replace(/\\u\{(\w{5})\}/g, '\\U000$1');
}

function entryLines({ feed, columns = [], likelyKey }: Load): string[] {
  const spelled = (name: string): string => keyFor(name.toLowerCase());
  const mode = likelyKey
    ? [
        'mode: merge # or append, with no key, to keep every row',
        `key: [${likelyKey.map(spelled).join(', ')}] # a guess: it is unique in the first file`,
      ]
    : ['mode: append # no key was found'];
  const sensitive = columns.filter((column) => column.sensitive);
  const protect = sensitive.map(({ name }) => `#   ${spelled(name)}: { protect: hash }`);
  return [
    'feeds:',
    ...indent([`${keyFor(feed)}:`, ...indent([...mode, ...(protect.length > 0 ? ['# columns:', ...protect] : [])])]),
  ];
}

/** For the first file of a new feed: its columns and, unless the feed has one, an entry for `driftline.yml`. */
export function newFeedLines(load: Load, configured: boolean): string[] {
  const { columns = [] } = load;
  if (!columns.some(({ examples, sensitive }) => examples ?? sensitive)) return [];
  const rows = columns.map(({ name, type, examples = [], sensitive }) => [
    name,
    type,
    sensitive ? { text: '(not shown)', tint: 'dim' as const } : examples.join(' | '),
  ]);
  const heads = [{ title: 'COLUMN', whole: true }, { title: 'TYPE', whole: true }, { title: 'EXAMPLES' }];
  return [
    '',
    `${plain(load.feed)} is a new feed. Its first file has these columns:`,
    table(heads, rows),
    ...(configured ? [] : ['', 'To start from, in driftline.yml:', ...entryLines(load)]),
  ];
}
