// The tables inside a file, each with the settings that select it. A dry run suggests them as feeds.

import path from 'node:path';
import { Transient } from '../model/errors.ts';
import { groupBy } from '../model/parallel.ts';
import type { InnerTable } from '../model/records.ts';
import { firstBytes, seekable, unpack } from './archive.ts';
import { tablesAmong } from './delivery.ts';
import { tableSheets } from './excel/choose-sheet.ts';
import { openWorkbook } from './excel/workbook.ts';
import type { FileBytes } from './layout.ts';
import { archiveKind, isJson, isParquet, isTar, OFFICE_PART } from './signatures.ts';
import { tarMembers } from './tar.ts';
import { type Member, membersOf } from './zip.ts';

const MOST_TABLES = 20;
const MOST_TEXT = 8 * 2 ** 20;

async function startOf(bytes: FileBytes, length: number): Promise<string> {
  let text = '';
  for await (const chunk of unpack(bytes)) {
    text += chunk.toString();
    if (text.length >= length) break;
  }
  return text.replace(/^\ufeff/, '');
}

async function inArchive(members: Member[]): Promise<InnerTable[]> {
  const patternOf = ({ name }: Member): string => path.posix.basename(name).replace(/[-_ ]*\d[\d_ -]*/g, '*');
  const kinds = [...groupBy(tablesAmong(members), patternOf)].slice(0, MOST_TABLES);
  const headers = new Set<string | undefined>();
  for (const [, [member]] of kinds) headers.add((await startOf(member, 1)).split(/[\r\n]/, 1)[0]);
  return headers.size < 2 ? [] : kinds.map(([member]) => ({ name: member.split('.')[0] ?? '', zip: { member } }));
}

type JsonObject = Record<string, unknown>;

const isObject = (value: unknown): value is JsonObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** `parent` is the key that identifies the records which `objects` are in. */
function listsIn(objects: JsonObject[], above: string[], parent?: string): InnerTable[] {
  const keys = above.length < 4 ? new Set(objects.flatMap(Object.keys)) : [];
  return [...keys].flatMap((key) => {
    const values = objects.map((object) => object[key]);
    const records = values.filter(Array.isArray).flat().filter(isObject).slice(0, 100);
    const here = [...above, key];
    if (records.length === 0) return listsIn(values.filter(isObject), here, parent);
    const json = { path: here.join('.'), ...(parent && { parent: [parent] }) };
    return [{ name: key, json }, ...listsIn(records, here, idOf(records))];
  });
}

function idOf([first = {}]: JsonObject[]): string | undefined {
  const keys = Object.keys(first).filter((key) => typeof first[key] !== 'object');
  return keys.find((key) => /^_?id$/i.test(key)) ?? keys.find((key) => /(id|key|code|number)$/i.test(key)) ?? keys[0];
}

function inJson(text: string): InnerTable[] {
  const parsed = (source: string): unknown => {
    try {
      return JSON.parse(source);
    } catch {
      return undefined;
    }
  };
  const whole = parsed(text) ?? text.split('\n', 100).map(parsed);
  if (isObject(whole)) return listsIn([whole], []);
  const records = Array.isArray(whole) ? whole.slice(0, 100).filter(isObject) : [];
  return [{ name: '' }, ...listsIn(records, [], idOf(records))];
}

/** Record types have short codes and widths of their own. Sections say which of their lines are headers. */
function inText(text: string): InnerTable[] {
  const lines = text.split(/\r?\n/, 5000).slice(0, -1).filter(Boolean);
  const [delimiter] = /[,;|\t]/.exec(lines[0] ?? '') ?? [];
  if (!delimiter) return [];
  const rows = lines.map((line) => line.split(delimiter));
  const types = [...groupBy(rows, ([type = '']) => type)];
  const isSectioned = types.every(([, [first]]) => first[1]?.toLowerCase() === 'header');
  const lists = types.filter(([, { length }]) => length > 1);
  const isCoded = types.every(([type]) => type.length <= 3) && new Set(lists.map(([, [row]]) => row.length)).size > 1;
  if (types.length > MOST_TABLES || !(isSectioned || isCoded)) return [];
  return lists.map(([name]) => ({ name, records: { startsWith: name + delimiter } }));
}

async function inAny(bytes: FileBytes): Promise<InnerTable[]> {
  const head = await firstBytes(bytes);
  if (isTar(head)) return inArchive(await tarMembers(bytes));
  if (isParquet(head)) return [];
  if (isJson(head)) return inJson(await startOf(bytes, MOST_TEXT));
  if (archiveKind(head) !== 'zip') return inText(await startOf(bytes, 2 ** 20));
  const members = await membersOf(await seekable(bytes), 'zip archive');
  if (!members.some(({ name }) => OFFICE_PART.test(name))) return inArchive(members);
  const { tables } = await tableSheets(await openWorkbook(members));
  return tables.map(({ name }) => ({ name, excel: { sheet: name } }));
}

/** Nothing for a file with one table. What is wrong with a file is left for its reader to say. */
export async function tablesInside(bytes: FileBytes): Promise<InnerTable[] | undefined> {
  const tables = await inAny(bytes).catch((error: unknown) => {
    if (error instanceof Transient) throw error;
    return [];
  });
  return tables.length > 1 ? tables.slice(0, MOST_TABLES) : undefined;
}
