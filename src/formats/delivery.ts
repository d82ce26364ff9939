// The files of one zip or tar archive, or the sheets of one workbook, as one table.

import path from 'node:path';
import { wildcard } from '../feeds/inner-tables.ts';
import { isCompanion } from '../feeds/not-data.ts';
import type { SentAs } from '../model/columns.ts';
import { BadFile } from '../model/errors.ts';
import { blocker, byHand } from '../model/hold.ts';
import type { LeftOut } from '../model/records.ts';
import { type Section, shifted } from '../model/row-lines.ts';
import { quoted, shorten } from '../model/text.ts';
import { doubtable } from '../schema/completeness.ts';
import { nameKey } from '../schema/names.ts';
import { joinSent } from '../schema/values/sent.ts';
import type { Cleaned, Reader, ReadOptions, Write } from './layout.ts';
import { checkRowBytes, MAX_COLUMNS, NoRows, tooManyColumns } from './limits.ts';
import { drain, heldUnread, pour, rowsOf, unsureSeparator } from './output.ts';
import { keyMark } from './stated-keys.ts';
import type { Member } from './zip.ts';

const CLUTTER = /(^|\/)(__MACOSX\/|\.|~\$|(Thumbs\.db|desktop\.ini|_SUCCESS|_(common_)?metadata)$)/;
const ABOUT = /(^|\/)(readme|licen[cs]e)[^/]*$/i;
const ENCLOSURE = /\.(md|pdf|asc)$/i;
const OWN_FIELDS = 3;
const MAX_WARNINGS = 10;
/** A larger file in which no table was found may hold one all the same. */
const EMPTY_BYTES = 1024;

interface Part {
  member: Member;
  options: ReadOptions;
  layout: Cleaned;
  /** Its columns, in a spelling that is the same in every file. */
  keys: string[];
  /** How often its reader started afresh, the last time included. */
  attempts: number;
}

const named = ({ name }: Member): string => quoted(shorten(name, 100));

export function listed(all: { name: string }[], most = 20): string {
  const names = all.slice(0, most).map(({ name }) => quoted(shorten(name, 60)));
  return [...names, ...(all.length > most ? ['and more'] : [])].join(', ') || 'none';
}

const sortKey = ({ name }: Member): string => name.replace(/\d+/g, (digits) => digits.padStart(20, '0'));

/** The files of an archive that hold its rows, in order. */
export function tablesAmong(all: Member[]): Member[] {
  const files = all.filter(({ name }) => !CLUTTER.test(name)).sort((a, b) => (sortKey(a) < sortKey(b) ? -1 : 1));
  return files.length > 1
    ? files.filter(({ name }) => !ABOUT.test(name) && !ENCLOSURE.test(name) && !isCompanion(path.posix.basename(name)))
    : files;
}

function keysOf(headers: string[]): string[] {
  const seen = new Map<string, number>();
  return headers.map((header) => {
    const key = nameKey(header, true);
    seen.set(key, (seen.get(key) ?? 0) + 1);
    return `${key} ${seen.get(key)}`;
  });
}

/** Reads every file once without keeping its rows, to find the columns. */
async function readColumns(members: Member[], read: Reader, given: ReadOptions): Promise<Part[]> {
  const parts: Part[] = [];
  const size = members.reduce((sum, member) => sum + (member.zippedSize ?? 0), 0);
  // One of several files may be empty, and its header and trailer are still checked.
  let options: ReadOptions = { ...given, mayBeEmpty: true, lastHeaders: undefined };
  let total = 0;
  for (const member of members) {
    const before = total;
    let attempts = 0;
    try {
      const layout = await read(member, options, async (body) => {
        attempts++;
        total = before;
        for await (const chunk of body) {
          total += chunk.length;
          checkRowBytes(total, size);
        }
      });
      parts.push({ member, options, layout, keys: keysOf(layout.headers), attempts });
      if (parts.length === 1 && !layout.headerless)
        options = { ...options, knownHeaders: [...layout.headers, ...given.knownHeaders] };
    } catch (error) {
      if (error instanceof NoRows && member.size <= EMPTY_BYTES) continue;
      if (error instanceof BadFile) error.message = `In ${named(member)}: ${error.message}`;
      throw error;
    }
  }
  return parts;
}

/** One file may add columns to the others'. Files that each have columns of their own are different tables. */
function joinColumns(parts: Part[], warnings: string[], setting: string): Map<string, string> {
  const columns = new Map<string, string>();
  // A JSON file has only the keys that its records happen to use.
  const sparse = parts.every(({ layout }) => layout.sparse);
  for (const { member, layout, keys } of parts) {
    const shared = keys.filter((key) => columns.has(key)).length;
    const [fewer, more] = [Math.min(keys.length, columns.size), Math.max(keys.length, columns.size)];
    const alike = sparse ? shared * 2 > fewer : shared === fewer && shared * 2 > more;
    if (columns.size > 0 && !alike) {
      throw new BadFile(
        `The file holds different tables: ${named(member)} has other columns than ${named((parts[0] as Part).member)}. Give each a feed with its own ${setting}.`,
      );
    }
    for (const [index, key] of keys.entries()) if (!columns.has(key)) columns.set(key, layout.headers[index] ?? '');
  }
  if (columns.size > MAX_COLUMNS) throw tooManyColumns(columns.size, 'Split it.');
  for (const { member, keys } of sparse ? [] : parts) {
    const lacking = [...columns].filter(([key]) => !keys.includes(key)).map(([, header]) => quoted(header));
    if (lacking.length > 0)
      warnings.push(`${named(member)} lacks ${shorten(lacking.join(', '), 200)}, so its rows have no value there.`);
  }
  return columns;
}

function joinLeftOut(parts: Part[]): LeftOut[] {
  const joined = new Map<string, LeftOut>();
  for (const { reason, count, examples } of parts.flatMap(({ layout }) => layout.leftOut)) {
    const before = joined.get(reason) ?? { count: 0, examples: [] };
    joined.set(reason, {
      reason,
      count: before.count + count,
      examples: [...before.examples, ...examples].slice(0, 5),
    });
  }
  return [...joined.values()];
}

function joinSections(parts: Part[], keys: string[]): Section[] {
  let before = 0;
  return parts.flatMap(({ member, layout, keys: own }) => {
    const isInOrder = own.every((key, at) => key === keys[at]);
    const sections = shifted(layout.sections ?? [], before).map((one) => ({
      ...one,
      member: one.sheet === member.name ? undefined : member.name,
      indent: isInOrder ? one.indent : undefined,
    }));
    before += layout.rows;
    return sections;
  });
}

/** Reads a file again, and gives the rows of the attempt that went through. */
async function* partRows({ member, options, attempts }: Part, read: Reader): AsyncGenerator<string[][]> {
  let attempt = 0;
  let release = (): void => {};
  let reading: Promise<unknown> | undefined;
  const body = await new Promise<AsyncIterable<Buffer>>((resolve, reject) => {
    reading = read(member, options, async (stream) => {
      if (++attempt < attempts) await drain(stream);
      else {
        await new Promise<void>((done) => {
          release = done;
          resolve(stream);
        });
      }
    });
    reading.catch(reject);
  });
  try {
    yield* rowsOf(body);
  } finally {
    release();
  }
  await reading;
}

/** Whether the file's records leave out keys that the other files have, and that must be known. */
function leavesOut({ layout, options, keys }: Part, all: string[]): boolean {
  return options.keyed === true && layout.sparse === true && all.some((key) => !keys.includes(key));
}

async function* joinedRows(parts: Part[], keys: string[], read: Reader): AsyncGenerator<Buffer> {
  // The separator is judged once for the whole column, which is right only if one program wrote every file.
  const makes = new Set(parts.map(({ layout }) => (layout.sent ? 'typed' : layout.delimiter)));
  let row = 0;
  for (const part of parts) {
    const places = keys.map((key) => part.keys.indexOf(key));
    const source = `in ${named(part.member)}, `.replaceAll('"', '""');
    const unsure = makes.size > 1 && !part.options.settings.decimal && !part.layout.sent;
    const stated = leavesOut(part, keys) ? part.layout.headers.map(keyMark).join('') : '';
    for await (const rows of partRows(part, read)) {
      let lines = '';
      for (const fields of rows) {
        const [, problem = '', raw] = fields;
        const values = places.map((place) => (place < 0 ? '' : (fields[OWN_FIELDS + place] ?? '')));
        const number = unsure && values.find(unsureSeparator);
        if (number) {
          throw new BadFile(
            `The files in the archive are written in different ways, so the separator in ${quoted(number.replaceAll('"', ''))} (in ${named(part.member)}) could mark decimals or thousands. Unpack it, and load each file.`,
          );
        }
        const reason = problem && `"${source}${problem.startsWith('"') ? problem.slice(1, -1) : problem}"`;
        lines += `${++row},${reason},${raw || stated},${values.join(',')}\n`;
      }
      yield Buffer.from(lines);
    }
  }
}

/** A pattern may leave out the folders that a file lies in. */
function isChosen({ name }: Member, patterns: string[]): boolean {
  const paths = name.split('/').map((_, depth, parts) => parts.slice(depth).join('/').normalize());
  return patterns.map(wildcard).some((pattern) => paths.some((one) => pattern.test(one)));
}

/** Joins the tables in an archive, or those that `zip.member` chooses, in the order of their names. */
export async function cleanDelivery(all: Member[], read: Reader, options: ReadOptions, write: Write): Promise<Cleaned> {
  const { members } = options;
  const files = all.filter((member) => !CLUTTER.test(member.name) && (!members || isChosen(member, members)));
  if (members && files.length === 0) {
    const finding = `the archive has no file ${members.map(quoted).join(' or ')} (it has ${listed(tablesAmong(all))})`;
    const advice = 'If it has a new name, change zip.member and approve. Otherwise decline the file';
    return heldUnread(blocker('missing-member', undefined, finding, byHand(advice)), options, write);
  }
  const tables = tablesAmong(files);
  const warnings = files
    .filter((member) => !tables.includes(member) && !ABOUT.test(member.name))
    .map((member) => `Left out ${named(member)}, which is not a table by its name.`);
  return joinTables({ tables, warnings, setting: 'zip.member' }, read, options, write);
}

/** `setting` is the one that would tell the tables apart. */
export async function joinTables(
  { tables, warnings, setting }: { tables: Member[]; warnings: string[]; setting: string },
  read: Reader,
  options: ReadOptions,
  write: Write,
): Promise<Cleaned> {
  const [only] = tables;
  if (!only) throw new BadFile('The archive holds no file with data. Have it sent again.');
  if (tables.length === 1) {
    const layout = await read(only, options, write);
    return { ...layout, warnings: [...warnings.slice(0, MAX_WARNINGS), ...layout.warnings] };
  }

  const parts = await readColumns(tables, read, options);
  const held = parts.find(({ layout }) => layout.hold);
  if (held) return read(held.member, held.options, write);
  if (parts.every(({ layout }) => layout.rows === 0)) return read(parts[0]?.member ?? only, options, write);
  const columns = joinColumns(parts, warnings, setting);
  const keys = [...columns.keys()];
  await pour(joinedRows(parts, keys, read), write);
  const layouts = parts.map(({ layout }) => layout);
  const sentAs = (key: string): SentAs =>
    joinSent(
      parts.flatMap((part): (SentAs | undefined)[] => {
        if (part.keys.includes(key)) return [part.layout.sent?.[part.keys.indexOf(key)]];
        return leavesOut(part, [key]) ? [{ omitted: true }] : [];
      }),
    );
  const own = parts.flatMap(({ member, layout }) => layout.warnings.map((text) => `In ${named(member)}: ${text}`));
  const said = [...warnings, ...own];
  const more = said.length > MAX_WARNINGS ? [`The files have ${said.length - MAX_WARNINGS} more warnings.`] : [];
  return {
    ...(layouts[0] as Cleaned),
    headers: [...columns.values()],
    sent: layouts.some(({ sent }) => sent) ? keys.map(sentAs) : undefined,
    warnings: [...said.slice(0, MAX_WARNINGS), ...more],
    leftOut: joinLeftOut(parts),
    sections: joinSections(parts, keys),
    members: parts.map(({ member, layout }) => ({ name: shorten(member.name, 100), ...doubtable(layout) })),
    rows: layouts.reduce((sum, { rows }) => sum + rows, 0),
  };
}
