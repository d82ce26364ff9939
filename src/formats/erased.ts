// A file that rows have been erased from is kept as its layout, on one line of JSON, and then the cleaning stream.
import { StringDecoder } from 'node:string_decoder';
import { isDeepStrictEqual } from 'node:util';
import type { Erased } from '../model/erasure.ts';
import { BadFile } from '../model/errors.ts';
import type { Cleaned, FileBytes, ReadOptions, Write } from './layout.ts';
import { pour } from './output.ts';

type Heading = Cleaned & { readAs?: Record<string, unknown> };

/** The settings that chose which of the sender's bytes are rows. The others are gone. */
function choices({
  sheet,
  members,
  jsonPath,
  jsonParent,
  records,
  fixed,
  settings,
}: ReadOptions): Record<string, unknown> {
  const { skipRows } = settings;
  return {
    'excel.sheet': sheet,
    'zip.member': members,
    'json.path': jsonPath,
    'json.parent': jsonParent,
    'records.startsWith': records,
    fixed,
    'csv.skipRows': skipRows,
  };
}

/** Warnings and the lines that were left out may quote the erased rows. A trailer still counts the rows that came. */
export function erasedHeading(layout: Cleaned, options: ReadOptions, { rows, effects }: Erased): string {
  const heading: Heading = {
    ...layout,
    leftOut: layout.leftOut.map((lines) => ({ ...lines, examples: [] })),
    warnings: [],
    rows: layout.rows - rows,
    erased: { rows: (layout.erased?.rows ?? 0) + rows, effects: [...(layout.erased?.effects ?? []), ...effects] },
    readAs: choices(options),
  };
  return `${JSON.stringify(heading)}\n`;
}

function cannotFollow(setting: string): BadFile {
  return new BadFile(
    `Rows have been erased from it, so it is kept as it was read then, and cannot follow the new ${setting}. Unload it, and load a copy that lacks those rows.`,
  );
}

function refuseOtherReading({ readAs = {}, ...layout }: Heading, options: ReadOptions): void {
  const { delimiter, header } = layout.sent ? ({} as ReadOptions['settings']) : options.settings;
  // A delimiter may be given by a name, such as tab.
  const character = /^[\\a-z]+$/i.test(delimiter ?? '') ? undefined : delimiter;
  const now = { ...choices(options), 'csv.delimiter': character, 'csv.header': header };
  const then: Record<string, unknown> = { ...readAs, 'csv.delimiter': layout.delimiter };
  // A later part is tried with a header first.
  if (!layout.headerless) then['csv.header'] = true;
  for (const [setting, value] of Object.entries(now)) {
    if (value !== undefined && !isDeepStrictEqual(value, then[setting] ?? value)) throw cannotFollow(setting);
  }
}

/** Gives the text that the sender's bytes make in another encoding, where those bytes can be had back from this one. */
async function recoder(from: string, to: string): Promise<(text: string) => string> {
  const { default: iconv } = await import('iconv-lite');
  const isKnown = iconv.encodingExists(from) && iconv.encodingExists(to);
  const isWide = (name: string): boolean => /16|32|ucs/i.test(name);
  const isSame = isKnown ? iconv.getCodec(from) === iconv.getCodec(to) : from === to.toLowerCase();
  return (text) => {
    if (isSame || (isWide(from) && isWide(to)) || !/\P{ASCII}/u.test(text)) return text;
    const bytes = isKnown && !isWide(from) && !isWide(to) && !text.includes('\ufffd') && iconv.encode(text, from);
    const recoded = bytes && iconv.decode(bytes, from) === text && iconv.decode(bytes, to);
    if (!recoded || recoded.includes('\ufffd')) throw cannotFollow('csv.encoding');
    return recoded;
  };
}

function recodedLayout(layout: Cleaned, encoding: string, recode: (text: string) => string): Cleaned {
  const effects = layout.erased?.effects.map((effect) => {
    if (!('values' in effect)) return effect;
    const values = Object.entries(effect.values).map(([name, value]) => [name, value && recode(value)]);
    return { ...effect, values: Object.fromEntries(values) };
  });
  const erased = layout.erased && effects && { ...layout.erased, effects };
  return { ...layout, encoding: encoding.toLowerCase(), headers: layout.headers.map(recode), erased };
}

/** The text in pieces that end where lines do. The heading is the first. */
async function* piecesOf(bytes: FileBytes): AsyncGenerator<string> {
  const decoder = new StringDecoder();
  let [rest, isPast] = ['', false];
  for await (const chunk of await bytes.stream()) {
    rest += decoder.write(chunk);
    for (let end = 0; ; isPast = true) {
      end = (isPast ? rest.lastIndexOf('\n') : rest.indexOf('\n')) + 1;
      if (end === 0) break;
      yield rest.slice(0, end);
      rest = rest.slice(end);
    }
  }
}

export async function readErased(bytes: FileBytes, write: Write, options: ReadOptions): Promise<Cleaned> {
  const pieces = piecesOf(bytes);
  try {
    const heading = JSON.parse((await pieces.next()).value ?? '') as Heading;
    refuseOtherReading(heading, options);
    const { readAs: _, ...layout } = heading;
    const encoding = layout.sent ? undefined : options.settings.encoding;
    const recode = encoding ? await recoder(layout.encoding, encoding) : (text: string): string => text;
    async function* rows(): AsyncGenerator<Buffer> {
      for await (const piece of pieces) yield Buffer.from(recode(piece));
    }
    await pour(rows(), write);
    return encoding ? recodedLayout(layout, encoding, recode) : layout;
  } finally {
    await pieces.return(undefined);
  }
}

/** What its erased rows still do. */
export async function effectsIn(bytes: FileBytes): Promise<Erased['effects']> {
  for await (const heading of piecesOf(bytes)) return (JSON.parse(heading) as Heading).erased?.effects ?? [];
  return [];
}
