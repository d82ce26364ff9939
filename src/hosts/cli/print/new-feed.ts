import { stringify } from 'yaml';
import { baseName, folderOf } from '../../../feeds/parts.ts';
import { subjectOf, subjectsApart } from '../../../feeds/subjects.ts';
import { groupBy } from '../../../model/parallel.ts';
import type { Load } from '../../../model/records.ts';
import { columnName } from '../../../schema/names.ts';
import { table } from './table.ts';
import { indent, plain } from './text.ts';

/** Escaped, a name is safe in a terminal and still the same name to YAML. */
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

function globOf(file: string): string {
  const start = baseName(file)
    .replace(/\..*/s, '')
    .replace(/\d.*\d|\d/s, '*');
  const folder = baseName(folderOf(file).slice(0, -1));
  return `${folder && `${folder}/`}${start}*`.replace(/\*+$/, '*').replace(/[()[\]{}!?+@|]/g, '\\$&');
}

/** A feed for each of the tables inside a file. */
function innerFeeds({ file, feed, tables = [] }: Load): string[] {
  const flow = (value: unknown): string => {
    if (typeof value === 'string') return keyFor(value);
    if (Array.isArray(value)) return `[${value.map(flow).join(', ')}]`;
    return `{ ${Object.entries(value as object)
      .map(([key, inner]) => `${key}: ${flow(inner)}`)
      .join(', ')} }`;
  };
  const names = new Set<string>();
  const feeds = tables.map(({ name, ...settings }, at) => {
    const plainName = columnName(name || feed).toLowerCase() || 'table';
    const own = names.has(plainName) ? `${plainName}_${at + 1}` : plainName;
    names.add(own);
    return `${keyFor(own)}: ${flow({ match: globOf(file), ...settings })}`;
  });
  const group = `${keyFor(feed)}: ${flow({ feeds: [...names] })}`;
  return ['feeds:', ...indent(feeds), 'groups: # so that they load together, or not at all', ...indent([group])];
}

/** A feed for each kind of name, where a file is held whose name says that it is another table. */
function separateFeeds(first: Load, loads: Load[]): string[] | undefined {
  if (!loads.some(({ file, status }) => status === 'held' && subjectsApart(file, first.file) !== 'no'))
    return undefined;
  const beside = loads.filter(({ file }) => folderOf(file) === folderOf(first.file));
  const patterns = [...groupBy(beside, ({ file }) => subjectOf(file).join('_'))].flatMap(([name, [{ file }]]) => {
    return name ? { name, glob: globOf(file) } : [];
  });
  // The first match wins, so orders_old* must come before orders*.
  const ordered = patterns.sort((a, b) => b.glob.length - a.glob.length);
  return ['feeds:', ...indent(ordered.map(({ name, glob }) => `${keyFor(name)}: { match: ${keyFor(glob)} }`))];
}

/** For a new feed's loads: its first file's columns and, unless the feed has one, an entry for `driftline.yml`. */
export function newFeedLines(loads: Load[], configured: boolean): string[] {
  const packed = loads.find(({ tables }) => tables);
  const inner = packed
    ? ['', `${plain(packed.file)} holds several tables. To give each a feed, in driftline.yml:`, ...innerFeeds(packed)]
    : [];
  const first = loads.find(({ columns }) => columns?.some(({ examples, sensitive }) => examples ?? sensitive));
  if (!first?.columns) return inner;
  const separate = configured ? undefined : separateFeeds(first, loads);
  if (separate) return ['', 'These files may be several tables. To give each a feed, in driftline.yml:', ...separate];
  const rows = first.columns.map(({ name, type, examples = [], sensitive }) => [
    name,
    type,
    sensitive ? { text: '(not shown)', tint: 'dim' as const } : examples.join(' | '),
  ]);
  const heads = [{ title: 'COLUMN', whole: true }, { title: 'TYPE', whole: true }, { title: 'EXAMPLES' }];
  return [
    '',
    `${plain(first.feed)} is a new feed. Its first file has these columns:`,
    table(heads, rows),
    ...(configured ? [] : ['', 'To start from, in driftline.yml:', ...entryLines(first)]),
    ...inner,
  ];
}
