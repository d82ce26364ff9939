// A file's path values are more columns of the stage, which is read through a subquery. They are then like any other.

import { captured, isInScope, type PathValue, pathValues } from '../../feeds/path-values.ts';
import type { Layout } from '../../formats/layout.ts';
import type { TypedName } from '../../model/columns.ts';
import type { Erased } from '../../model/erasure.ts';
import { blocker, byHand, type Hold } from '../../model/hold.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import type { Feed } from '../../model/settings.ts';
import { quoted } from '../../model/text.ts';
import { matchHeaders, settingsByName } from '../../schema/match.ts';
import type { FeedMemory } from '../../schema/memory.ts';
import { nameKey } from '../../schema/names.ts';
import type { ColumnProfile } from '../../schema/values/forms.ts';
import type { Staged, StagedFile } from '../staged-files.ts';
import { profile } from './profile.ts';
import { fileIndexSql, ROWS_PER_FILE, stageColumn, WHOLE_ROWS } from './stage-columns.ts';
import { stagedRow } from './staged-lines.ts';
import { trimmed } from './text-sql.ts';

export interface PathColumn extends Omit<PathValue, 'value'> {
  /** Its name in the table, and its place in the stage. */
  column: string;
  index: number;
  /** In step with the files. */
  values: (string | null)[];
}

/** The stage's columns whose values the path or the settings give. The file itself has the first `width`. */
export interface FromPath {
  width: number;
  columns: PathColumn[];
  holds: Hold[];
}

/** What this needs of a comparison's inputs. */
interface Staging {
  warehouse: Warehouse;
  feed: Feed;
  state: StagedFile;
  files: StagedFile[];
  history: { feedMemory: FeedMemory };
  memory: FeedMemory;
  known: TypedName[];
  layout: Layout;
  staged: Staged;
  stage: string;
  fromPath?: FromPath;
}

/** The values that become columns. A feed from before folders gave any gets only those that its scope names. */
export function valuesFor(feed: Feed, { plainFolders }: FeedMemory, file: string): PathValue[] {
  const isProtected = (name: string): boolean =>
    Object.entries(feed.columns).some(
      ([own, { protect, aliases = [] }]) => protect && [own, ...aliases].some((one) => nameKey(one) === nameKey(name)),
    );
  return pathValues(feed, file).filter(
    ({ name, from }) => from !== 'folder' || isInScope(feed, name) || !(plainFolders || isProtected(name)),
  );
}

/** The column that each of these names means. */
export function columnsNamed(names: string[], known: string[], feed: Feed, memory: FeedMemory): string[] {
  return matchHeaders(names, known, memory, feed.columns);
}

function columnsOf({ feed, history, files, known, memory, layout }: Staging): PathColumn[] {
  const byFile = files.map(({ file }) => valuesFor(feed, history.feedMemory, file));
  const all = [...new Map(byFile.flat().map((one) => [nameKey(one.name), one])).values()];
  if (all.length === 0) return [];
  const stored = known.map(({ name }) => name);
  const own = columnsNamed(layout.headers, stored, feed, memory);
  const columns = columnsNamed(
    all.map(({ name }) => name),
    [...stored, ...own],
    feed,
    memory,
  );
  const settings = settingsByName(feed.columns, [...stored, ...columns]);
  let next = own.length;
  return all.flatMap(({ value: _, ...one }, at) => {
    const column = columns[at] as string;
    // Some exports keep a folder's column in their files too.
    if (own.includes(column) && one.from === 'folder' && !isInScope(feed, one.name)) return [];
    const { nulls: more = [], type } = settings.get(column) ?? {};
    const nulls = [...(feed.nulls ?? []), ...more];
    // month=01 follows month=12, and is no code whose zero must be kept.
    const isCount = one.isTime && type !== 'text' && !own.includes(column);
    const values = byFile.map((given) => {
      const value = given.find(({ name }) => name === one.name || nameKey(name) === nameKey(one.name))?.value ?? null;
      if (value === null || nulls.includes(value)) return null;
      return isCount ? value.replace(/^0(?=\d$)/, '') : value;
    });
    return { ...one, column, index: own.includes(column) ? own.indexOf(column) : next++, values };
  });
}

/** The stage as `S`, beside each file's values, and SQL for each of those. */
function joined({ warehouse: { dialect }, stage, files }: Staging, columns: PathColumn[]): [string, string[]] {
  const literal = (value: string | null = null): string => (value === null ? 'NULL' : dialect.literal(value));
  const varying = columns.filter(({ values }) => new Set(values).size > 1);
  const texts = columns.map((column) => {
    const value = varying.includes(column) ? `P.V${varying.indexOf(column)}` : literal(column.values[0]);
    return `CAST(${value} AS ${dialect.type({ kind: 'text' })})`;
  });
  if (varying.length === 0) return [`${stage} AS S`, texts];
  const rows = files.map((_, at) => `(${[at, ...varying.map(({ values }) => literal(values[at]))].join(',')})`);
  const names = ['F', ...varying.map((_, at) => `V${at}`)].join(', ');
  return [`${stage} AS S JOIN (VALUES ${rows.join(',')}) AS P (${names}) ON P.F = ${fileIndexSql('S."_ROW"')}`, texts];
}

/** A file that has such a column itself must agree with its path, but for case and punctuation. */
async function disagreement(inputs: Staging, from: string, column: PathColumn, text: string): Promise<Hold[]> {
  const { warehouse } = inputs;
  const plain = (value: string): string => `UPPER(${warehouse.dialect.replaceAll(value, '[-_./: ]', '')})`;
  const own = stageColumn(column.index);
  const [row] = await warehouse.query(`SELECT "_ROW", ${own} AS "OWN", ${text} AS "GIVEN" FROM ${from}
WHERE ${WHOLE_ROWS} AND ${plain(own)} <> '' AND ${plain(own)} <> COALESCE(${plain(text)}, '') ORDER BY "_ROW" LIMIT 1`);
  if (!row) return [];
  const source = column.from === 'values' ? "the feed's values say" : 'its path says';
  const finding = `${stagedRow(inputs.files, Number(row._ROW))} has ${quoted(String(row.OWN).slice(0, 60))} in ${column.column}, but ${source} ${quoted(String(row.GIVEN ?? ''))}`;
  const advice = `If they are different things, give ${column.name} another name in driftline.yml and approve. Otherwise ask for a corrected file`;
  return [blocker('path-differs', column.column, finding, byHand(advice))];
}

/** Content that rows were erased from may come again under another path, and its deletions are then about that one. */
function movedEffects(erased: Erased, columns: PathColumn[]): Erased {
  const effects = erased.effects.map((effect) => {
    if (!('values' in effect)) return effect;
    const file = Math.max(0, Math.floor(effect.row / ROWS_PER_FILE));
    const isPlain = ({ isTime, values }: PathColumn): boolean =>
      !isTime || /^\d{4}-\d\d-\d\d$/.test(values[file] ?? '');
    const own = columns.filter((one) => one.column in effect.values && isPlain(one));
    const given = own.map(({ column, values }) => [column, values[file] ?? null]);
    return { ...effect, values: { ...effect.values, ...Object.fromEntries(given) } };
  });
  return { ...erased, effects };
}

export async function withPathColumns<Inputs extends Staging>(inputs: Inputs): Promise<Inputs> {
  const { warehouse, feed, layout, staged } = inputs;
  const columns = layout.hold ? [] : columnsOf(inputs);
  if (columns.length === 0) return inputs;
  const width = layout.headers.length;
  const [from, texts] = joined(inputs, columns);
  const headers = [...layout.headers, ...columns.filter(({ index }) => index >= width).map(({ name }) => name)];
  const givenAt = (index: number): number => columns.findIndex((column) => column.index === index);
  const list = headers.map((_, index) => {
    const [own, at] = [stageColumn(index), givenAt(index)];
    if (at < 0) return own;
    const keepsOwn = index < width && columns[at]?.isTime;
    return `${keepsOwn ? `COALESCE(NULLIF(${trimmed(warehouse.dialect, own)}, ''), ${texts[at]})` : texts[at]} AS ${own}`;
  });
  const stage = `(SELECT "_ROW", "_PROBLEM", "_RAW", ${list.join(', ')} FROM ${from})`;
  const holds: Hold[] = [];
  for (const [at, column] of columns.entries())
    if (column.index < width) holds.push(...(await disagreement(inputs, from, column, texts[at] as string)));

  const cells = { from: stage, row: '"_ROW"', columns: columns.map(({ index }) => stageColumn(index)) };
  const profiles = await profile(warehouse, { ...cells, where: WHOLE_ROWS }, staged.rows);
  const isNumber = (index: number): boolean => typeof feed.values?.[columns[givenAt(index)]?.name ?? ''] === 'number';
  const filled = (index: number): number => (columns[givenAt(index)]?.values.includes(null) ? 0 : staged.rows);
  const isTyped = layout.sent !== undefined || headers.some((_, index) => isNumber(index));
  return {
    ...inputs,
    stage,
    fromPath: { width, columns, holds },
    layout: {
      ...layout,
      headers,
      erased: layout.erased && movedEffects(layout.erased, columns),
      sent: isTyped
        ? headers.map((_, at) => (givenAt(at) < 0 ? (layout.sent?.[at] ?? {}) : isNumber(at) ? { numbers: true } : {}))
        : undefined,
    },
    staged: {
      ...staged,
      profiles: headers.map((_, index) => (profiles[givenAt(index)] ?? staged.profiles[index]) as ColumnProfile),
      filled: headers.map((_, index) => (givenAt(index) < 0 ? (staged.filled[index] ?? 0) : filled(index))),
    },
  };
}

/** The columns that the path has added to the file's own. */
export function addedByPath({ fromPath }: Pick<Staging, 'fromPath'>): PathColumn[] {
  return fromPath?.columns.filter(({ index }) => index >= fromPath.width) ?? [];
}

/** Of a list that is in step with the stage's columns, the items that are not for those. */
export function withoutPath<Item>(inputs: Pick<Staging, 'fromPath'>, items: Item[]): Item[] {
  const added = addedByPath(inputs);
  return items.filter((_, at) => !added.some(({ index }) => index === at));
}

/** For a path that gives fewer columns than a person would expect. */
export function pathWarnings({ feed, history, state: { file }, layout }: Staging): string[] {
  if (feed.path && !feed.match && !captured(feed.path, file))
    return [`Its path does not fit ${feed.path.join(' or ')}, so it has no values from there.`];
  const left = valuesFor(feed, { columns: [] }, file).filter(
    ({ name }) => !layout.headers.some((header) => nameKey(header) === nameKey(name)),
  );
  if (!history.feedMemory.plainFolders || left.length === 0) return [];
  const names = left.map(({ name }) => name);
  return [
    `Its folders name ${names.join(' and ')}, which this feed does not load. To load that too, set path: "${feed.name}/**/${names.map((name) => `${name}={${name}}/`).join('')}**" and run: driftline replay ${feed.name}`,
  ];
}
