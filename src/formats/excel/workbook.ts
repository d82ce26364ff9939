import path from 'node:path';
import type { Member } from '../zip.ts';
import { type NumberFormat, numberFormat } from './number-format.ts';
import { type Shown, shownBy } from './numbers.ts';
import { SharedStrings } from './shared-strings.ts';
import { type Attributes, parseList, unescaped } from './xml.ts';

export interface Sheet {
  name: string;
  hidden: boolean;
  /** It is a chart, a dialog or a sheet of macros, and has no table. */
  chart: boolean;
  part?: Member;
}

export interface Workbook {
  sheets: Sheet[];
  from1904: boolean;
  /** Its writer asks for every formula to be calculated when it is opened. */
  stale: boolean;
  /** By a cell's style. */
  formats: (Exclude<Shown, 'number'> | NumberFormat | undefined)[];
  strings: SharedStrings;
}

interface Link {
  id?: string;
  /** The last word of the relationship's type, which the strict and the usual schema share. */
  type: string;
  target: string;
}

type Find = (name: string | undefined) => Member | undefined;

const isOn = (flag: string | undefined): boolean => flag === '1' || flag === 'true';

async function linksOf(find: Find, owner: string): Promise<Link[]> {
  const folder = path.posix.dirname(owner);
  const part = find(path.posix.join(folder, '_rels', `${path.posix.basename(owner)}.rels`));
  const links: Link[] = [];
  if (!part) return links;
  await parseList(part, (name, { Id, Type = '', Target = '' }) => {
    if (name !== 'Relationship') return;
    const target = path.posix.resolve('/', folder, Target.replaceAll('\\', '/')).slice(1);
    links.push({ id: Id, type: path.posix.basename(Type), target });
  });
  return links;
}

async function formatsOf(part: Member | undefined): Promise<Workbook['formats']> {
  if (!part) return [];
  const codes = new Map<number, string | undefined>();
  const ids: number[] = [];
  await parseList(part, (name, { numFmtId = '0', formatCode }, parent) => {
    if (name === 'numFmt' && parent === 'numFmts') codes.set(Number(numFmtId), formatCode);
    if (name === 'xf' && parent === 'cellXfs') ids.push(Number(numFmtId));
  });
  const formatOf = (id: number): Workbook['formats'][number] => {
    const shown = shownBy(id, codes.get(id));
    return shown === 'number' ? numberFormat(id, codes.get(id)) : shown;
  };
  const formats = new Map([...new Set(ids)].map((id) => [id, formatOf(id)]));
  return ids.map((id) => formats.get(id));
}

/** Reads all but the sheets' cells. Macros, links to other files and drawings are never opened. */
export async function openWorkbook(members: Member[]): Promise<Workbook> {
  // Writers disagree about the case of a part's name.
  const parts = new Map(members.map((member) => [member.name.toLowerCase(), member]));
  const find: Find = (name) => parts.get(name?.toLowerCase() ?? '');
  const mainLink = (await linksOf(find, '')).find(({ type }) => type === 'officeDocument');
  const main = find(mainLink?.target) ?? find('xl/workbook.xml');
  if (!main) throw new Error('it has no list of sheets');

  const links = await linksOf(find, main.name);
  const byId = new Map(links.map((link) => [link.id, link]));
  const sheets: Sheet[] = [];
  const addSheet = (attributes: Attributes): void => {
    const link = byId.get(Object.entries(attributes).find(([key]) => /(^|:)id$/.test(key))?.[1]);
    sheets.push({
      name: unescaped(attributes.name ?? ''),
      hidden: (attributes.state ?? 'visible') !== 'visible',
      chart: link !== undefined && link.type !== 'worksheet',
      part: find(links.length > 0 ? link?.target : `xl/worksheets/sheet${sheets.length + 1}.xml`),
    });
  };
  let from1904 = false;
  let stale = false;
  await parseList(main, (name, attributes, parent) => {
    if (name === 'sheet' && parent === 'sheets') addSheet(attributes);
    if (name === 'workbookPr') from1904 ||= isOn(attributes.date1904);
    if (name === 'calcPr') stale = isOn(attributes.fullCalcOnLoad);
  });

  const linked = (type: string): Member | undefined =>
    find(links.find((link) => link.type === type)?.target) ?? find(`xl/${type}.xml`);
  const formats = await formatsOf(linked('styles'));
  return { sheets, from1904, stale, formats, strings: await SharedStrings.of(linked('sharedStrings')) };
}
