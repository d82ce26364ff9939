// Reads a kept file as a load would, but with its protected values in the clear. They never leave this process.

import { Readable } from 'node:stream';
import { inMemory } from '../../formats/archive.ts';
import { cleanFile } from '../../formats/index.ts';
import type { Cleaned, FileBytes, ReadOptions, Write } from '../../formats/layout.ts';
import { NoRows } from '../../formats/limits.ts';
import { rowsOf } from '../../formats/output.ts';
import { unquoted } from '../../formats/screen/rows.ts';
import { searchFile } from '../../formats/screen/search.ts';
import type { Context } from '../../model/context.ts';
import { BadFile } from '../../model/errors.ts';
import type { Pinned } from '../../model/ports/store.ts';
import type { GivenRepair } from '../../model/repair.ts';
import { type Columns, looseFields } from '../../schema/erasure/sought.ts';
import { matchHeaders } from '../../schema/match.ts';
import { nameKey } from '../../schema/names.ts';
import { asSeenBy } from '../../schema/sender-memory.ts';
import { habitsIn } from '../senders.ts';
import { bytesOf, SMALL_FILE } from '../staged-files.ts';
import { readOptions } from '../steps/inspect-file.ts';
import { columnsNamed, valuesFor } from '../values/path-columns.ts';
import { inputNames } from './columns.ts';
import type { KeptFile } from './scope.ts';

/** A file whose rows take no more than this is read only once. */
const HELD = 16 * 2 ** 20;

export interface FileRow {
  row: number;
  /** Only for a row that could not be split into fields. */
  raw?: string;
  fields: string[];
  /** Where repairs have made `fields`, those that the file has. */
  sent?: string[];
  /** The columns whose repairs give it no value. As they were sent, they may be another row's key. */
  unconverted?: string[];
  /** As the row stream has it. */
  line(): string;
}

export interface OpenFile {
  bytes: FileBytes;
  /** With the feed's screen, which the rows have not been through. */
  options: ReadOptions;
  layout: Cleaned;
  /** Its `names` go on past its `headers`, for the values of its path, which end each row's fields. */
  columns: Columns;
  /** The repairs that a load of it makes, and the file without them, where they have made its rows' fields. */
  repairs?: GivenRepair[];
  asSent?: OpenFile;
  /** It has also loaded without them. */
  countsAsSent?: boolean;
  /** Why its fields may not be those that a load gives. */
  doubt?: string;
  /** The fields of a row that could not be split, as far as they can be told. */
  loose(raw: string): string[];
  /** Gives the rows to `take`, which is called again if the reader starts afresh. */
  read(take: (rows: AsyncIterable<FileRow[]>) => Promise<void>): Promise<void>;
}

async function* parsed(body: AsyncIterable<Buffer>): AsyncGenerator<FileRow[]> {
  for await (const rows of rowsOf(body)) {
    yield rows.map((cells) => ({
      row: Number(cells[0]),
      raw: cells[1] ? unquoted(cells[2] ?? '') : undefined,
      fields: cells.slice(3).map(unquoted),
      line: () => `${cells.join(',')}\n`,
    }));
  }
}

export async function keptBytes({ store }: Context, kept: Pinned): Promise<FileBytes> {
  // A record may lack the size, or not exist.
  const size = kept.size || ((await store.describe(kept.key))?.size ?? 0);
  const bytes = bytesOf(store, { ...kept, size });
  return size <= SMALL_FILE ? { ...bytes, ...inMemory(await store.read(kept.key)) } : bytes;
}

/** Whether any of a file's bytes have the text, or `undefined` if that cannot be told. */
export function search(
  bytes: FileBytes,
  has: (text: string) => boolean,
  values: string[],
  options?: ReadOptions,
): Promise<boolean | undefined> {
  const plain = { settings: {}, knownHeaders: [], ...options, screen: undefined };
  const needsReading = values.some((value) => /\P{ASCII}/u.test(value));
  return searchFile(bytes, { has, needsReading, read: (file, write) => cleanFile(file, plain, write) });
}

async function readOnce(bytes: FileBytes, options: ReadOptions): Promise<Omit<OpenFile, 'columns' | 'loose'>> {
  const clean = (write: Write): Promise<Cleaned> => cleanFile(bytes, { ...options, screen: undefined }, write);
  let held: Buffer[] | undefined;
  const layout = await clean(async (body) => {
    let size = 0;
    held = [];
    for await (const chunk of body) {
      size += chunk.length;
      if (size > HELD) held = undefined;
      held?.push(chunk);
    }
  });
  if (layout.hold) throw new BadFile(`${layout.hold.finding}.`);
  const read: OpenFile['read'] = async (take) =>
    void (await (held ? take(parsed(Readable.from(held))) : clean((body) => take(parsed(body)))));
  return { bytes, options, layout, read };
}

const sharesMost = (some: string[], headers: string[]): boolean =>
  some.filter((name) => name && headers.includes(name)).length * 2 >= headers.length;

/** The header of a part's delivery: that of its first part with rows, unless that one has none either. */
async function deliveryHeaders(
  context: Context,
  { parts, loads: [own] }: KeptFile,
  options: ReadOptions,
): Promise<string[] | undefined> {
  const together = parts.filter(({ arrival }) => arrival.delivery === own.arrival.delivery);
  for (const part of together.toSorted((a, b) => a.load.file.localeCompare(b.load.file, 'en', { numeric: true }))) {
    if (part === own) return undefined;
    const first = await readOnce(await keptBytes(context, part.kept as Pinned), options).catch((error: unknown) => {
      if (!(error instanceof BadFile)) throw error;
    });
    if (first && (first.layout.rows > 0 || first.layout.erased))
      return first.layout.sent ? undefined : first.layout.headers;
  }
  return undefined;
}

/** Each delivery's header is read once for all of its parts. */
const deliveries = new WeakMap<object, Map<string | undefined, string[]>>();

/** It throws `BadFile` for one that no load could read either. */
export async function open(context: Context, file: KeptFile, given?: FileBytes): Promise<OpenFile> {
  const { tracer, parts, loads } = file;
  const [{ load, arrival }] = loads;
  const { feed } = tracer;
  const habits = load.scope && habitsIn(loads[0]);
  const memory = habits ? asSeenBy(tracer.memory, habits) : tracer.memory;
  const bytes = given ?? (await keptBytes(context, file.kept));
  const options = { ...(await readOptions(context, feed, memory)), mayBeEmpty: true };
  const known = deliveries.get(parts) ?? new Map<string | undefined, string[]>();
  const first = known.get(arrival.delivery) ?? (await deliveryHeaders(context, file, options));
  if (first) deliveries.set(parts, known.set(arrival.delivery, first));

  const asPart = first ? { ...options, knownHeaders: first, lastHeaders: first } : options;
  let opened = await readOnce(bytes, asPart).catch((error: unknown) => {
    if (!first || !(error instanceof NoRows)) throw error;
  });
  if (!opened || (first && !bytes.erased && !opened.layout.sent && !sharesMost(opened.layout.headers, first)))
    opened = await readOnce(bytes, { ...asPart, settings: { ...options.settings, header: false, skipRows: 0 } });

  const { layout } = opened;
  const borrowed = [first, memory.last?.headers].find(
    (one) => layout.headerless && one?.length === layout.headers.length,
  );
  const headers = borrowed ?? layout.headers;
  const inputs = inputNames(tracer);
  const paired = load.status === 'loaded' ? [] : load.drift.filter(({ kind }) => kind === 'renamed');
  const matched = matchHeaders(headers, inputs, memory, feed.columns);
  const names = matched.map((name, at) => {
    const column = paired.find(({ to = '' }) => nameKey(to) === nameKey(headers[at] ?? ''))?.column;
    return column && !matched.includes(column) && !inputs.includes(name) ? column : name;
  });
  const unplaced =
    load.status === 'loaded' ? [] : [...matched.keys()].filter((at) => !inputs.includes(matched[at] ?? ''));
  const all = valuesFor(feed, memory, load.file);
  const byPath = columnsNamed(
    all.map(({ name }) => name),
    [...inputs, ...names],
    feed,
    memory,
  )
    .map((name, at) => ({ name, value: all[at]?.value ?? '' }))
    .filter(({ name }) => !names.includes(name));
  const whole = (fields: string[]): string[] =>
    byPath.length === 0 ? fields : [...names.map((_, at) => fields[at] ?? ''), ...byPath.map(({ value }) => value)];
  async function* widened(batches: AsyncIterable<FileRow[]>): AsyncGenerator<FileRow[]> {
    for await (const rows of batches) yield rows.map((row) => ({ ...row, fields: whole(row.fields) }));
  }
  const { read } = opened;
  return {
    ...opened,
    options,
    columns: { names: [...names, ...byPath.map(({ name }) => name)], headers, delimiter: layout.delimiter, unplaced },
    loose: (raw) => whole(looseFields(raw, layout.delimiter)),
    read: byPath.length === 0 ? read : (take) => read((batches) => take(widened(batches))),
  };
}

export async function rowsWhere({ read }: OpenFile, test: (row: FileRow) => boolean): Promise<FileRow[]> {
  let found: FileRow[] = [];
  await read(async (batches) => {
    found = [];
    for await (const batch of batches) found.push(...batch.filter(test));
  });
  return found;
}
