// `nulls` and `protect` act on the row stream, so they serve every format, and no plain value or salt reaches the warehouse.

import { isDeepStrictEqual } from 'node:util';
import { BadFile } from '../../model/errors.ts';
import { saltMarkOf } from '../../schema/salt.ts';
import type { Cleaned, ReadOptions, Screen, Write } from '../layout.ts';
import { drain, pour } from '../output.ts';
import { protects, treatColumns } from './columns.ts';
import { type Rules, screenRows, WITHHELD, withoutQuotes } from './rows.ts';

type Heading = Pick<Cleaned, 'headers' | 'headerless'>;

interface Reading {
  read(write: Write): Promise<Cleaned>;
  /** The headers, if a look at the file's start has shown them. */
  headers?: string[];
  options: ReadOptions;
  salt: string;
}

/** A later part without a header has the columns of its delivery's first. */
function headingOf(own: Heading, { remembered }: ReadOptions): Heading {
  const headers = remembered?.protection?.headers;
  return own.headerless && headers?.length === own.headers.length ? { headers, headerless: false } : own;
}

/** The layout of what is left, with nothing in it that quotes a line of the file. */
function protectedLayout(
  layout: Cleaned,
  heading: Heading,
  screen: Screen,
  salt: string,
  nested: Set<string>,
): Cleaned {
  const { treatments, present, absent } = treatColumns(screen, heading);
  const kept = <Item>(items: Item[]): Item[] => items.filter((_, index) => treatments[index]?.protect !== 'drop');
  const staying = kept(treatments);
  if (staying.length === 0 && treatments.length > 0)
    throw new BadFile('Each of its columns has protect: drop, so nothing is left to load.');
  // A column with no header is named by its place, which must stay its place in the sender's file.
  const headers = layout.headers.map((header, index) =>
    header || staying.length === treatments.length ? header : `COL_${index + 1}`,
  );
  const unseen = screen.memory.last ? [] : absent.filter((name) => !nested.has(name));
  return {
    ...layout,
    headers: kept(headers),
    sent:
      layout.sent && kept(layout.sent.map((sent, index) => (treatments[index]?.protect ? { strings: 'text' } : sent))),
    warnings: [
      ...layout.warnings.map(withoutQuotes),
      ...unseen.map(
        (name) =>
          `${name} is protected, but the file has no such column. If it has another header, add that to columns.${name}.aliases and replay the feed.`,
      ),
    ],
    leftOut: layout.leftOut.map((lines) => ({
      ...lines,
      examples: lines.examples.map(({ line }) => ({ line, text: WITHHELD })),
    })),
    protection: {
      hashed: staying.flatMap(({ protect }, index) => (protect ? [index] : [])),
      unsure: staying.flatMap(({ unsure }, index) => (unsure ? [index] : [])),
      headers: heading.headers,
      present,
      absent,
      saltMark: protects(screen, 'hash') ? saltMarkOf(salt) : undefined,
    },
  };
}

export function rulesFor(
  screen: Screen,
  heading: Heading,
  options: ReadOptions,
  salt: string,
  nested = new Set<string>(),
): Rules {
  const { treatments } = treatColumns(screen, headingOf(heading, options));
  return { treatments, withholds: protects(screen), salt, keepSpaces: options.settings.trim === false, nested };
}

export function screenedLayout(
  screen: Screen,
  layout: Cleaned,
  options: ReadOptions,
  salt: string,
  nested: Set<string>,
): Cleaned {
  return protects(screen) ? protectedLayout(layout, headingOf(layout, options), screen, salt, nested) : layout;
}

/** The error with nothing in it that quotes a file which has protected values. */
export function screenedError(screen: Screen | undefined, error: unknown): unknown {
  return screen && protects(screen) && error instanceof BadFile ? new BadFile(withoutQuotes(error.message)) : error;
}

/** Reads a file through the feed's screen. One whose headers only a whole reading shows is read twice. */
export async function readScreened(
  { read, headers, options, salt }: Reading,
  screen: Screen,
  write: Write,
): Promise<Cleaned> {
  const nested = new Set<string>();
  const through = (columns: Heading): Promise<Cleaned> =>
    read((body) => pour(screenRows(body, rulesFor(screen, columns, options, salt, nested)), write));
  try {
    const first = await (headers ? through({ headers, headerless: false }) : read(drain));
    const layout = !first.headerless && isDeepStrictEqual(first.headers, headers) ? first : await through(first);
    return screenedLayout(screen, layout, options, salt, nested);
  } catch (error) {
    throw screenedError(screen, error);
  }
}
