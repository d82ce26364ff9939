import type { SentAs } from '../model/columns.ts';
import { byHand, type Hold, question } from '../model/hold.ts';
import { counted, grouped, quoted } from '../model/text.ts';
import type { LastFile } from './memory.ts';
import { type SheetChoice, sheetHolds } from './sheets.ts';

/** A line below the rows that says how many there are. */
export interface Trailer {
  line: number;
  /** Absent where a query tool wrote the line, whose count is always that of the rows alone. */
  label?: string;
  /** Its whole numbers, of which one is the count. */
  counts: number[];
  /** The rows that came: in all and, where files were joined, since the last header. */
  rows: number[];
  /** The header, the trailer and the other lines that a sender may count too. */
  others: number;
  sums?: ControlSum[];
}

/** Another number of a trailer's, which may be the sum of a column. */
export interface ControlSum {
  /** Its field. */
  place: number;
  said: string;
  agrees: boolean;
  /** It looks like a sum, whether or not it agrees. */
  likely: boolean;
}

/** What a reader has seen of where a file's table starts and ends. */
export interface Extent {
  /** For each column, what a format that has types says about its values. CSV says nothing. */
  sent?: SentAs[];
  trailer?: Trailer;
  /** Lines above the header that were left out as titles, though they look like rows. */
  tableAbove?: { first: number; last: number };
  /** The line of another header, from which on the rows are rejected. */
  secondTable?: number;
  sheet?: SheetChoice;
  /** The files of a zip that holds several, or the sheets that a pattern has chosen. */
  members?: ({ name: string } & Doubtable)[];
}

type Doubtable = Pick<Extent, 'trailer' | 'tableAbove' | 'secondTable' | 'sheet'>;

/** What each of several files that are read as one has of its own. */
export function doubtable({ trailer, tableAbove, secondTable, sheet }: Extent): Doubtable {
  return { trailer, tableAbove, secondTable, sheet };
}

const SEND_AGAIN = byHand('Have the whole file sent again, or approve to load the rows that came');

/** By how much each of the trailer's numbers passes the rows, where that could be the file's other lines. The least first. */
function extras({ counts, rows, others, label }: Trailer): number[] {
  const all = counts.flatMap((count) => rows.map((came) => count - came));
  const possible = label === undefined ? [0] : [0, 1, 2, others - 1, others];
  return all.filter((extra) => possible.includes(extra)).sort((a, b) => a - b);
}

/** A feed's first trailer must have some sum that agrees, if it seems to have any. Later ones must agree where it did. */
function sumHolds({ line, sums = [] }: Trailer, usual: LastFile['trailer']): Hold[] {
  const isChecked = ({ place, likely }: ControlSum): boolean =>
    usual?.sums ? usual.sums.includes(place) : likely && !sums.some(({ agrees }) => agrees);
  const wrong = sums.find((sum) => !sum.agrees && isChecked(sum));
  const finding = `the trailer on line ${line} gives the control sum ${quoted(wrong?.said ?? '')}, and no column adds up to that`;
  return wrong ? [question('cut-off', 'sum', finding, SEND_AGAIN)] : [];
}

function trailerHolds({ trailer, sent }: Extent, last: LastFile | undefined): Hold[] {
  const usual = last?.trailer;
  if (!trailer) {
    const finding =
      "the feed's last file ended in a trailer that counted its rows, and this one has none, so it may be cut off";
    // A workbook, JSON or Parquet shows a cut in its own way.
    return !sent && usual?.label !== undefined && (usual.extra !== undefined || usual.sums?.length)
      ? [question('cut-off', 'trailer', finding, SEND_AGAIN)]
      : [];
  }
  const found = extras(trailer);
  // A person has let one such trailer pass, and none has matched yet: its number is not a count.
  if (usual && usual.extra === undefined && trailer.label !== undefined) return sumHolds(trailer, usual);
  // Its only number may be a sum.
  const isSum = (count: number): boolean =>
    !!trailer.sums?.some(({ said, agrees }) => agrees && Number(said) === count);
  const hasNoCount = trailer.counts.length === 0 || (!usual && trailer.counts.every(isSum));
  if (hasNoCount || found.some((extra) => extra === 0 || extra === (usual?.extra ?? extra)))
    return sumHolds(trailer, usual);
  const [came = 0] = trailer.rows;
  const [said = 0] = trailer.counts.toSorted((a, b) => Math.abs(a - came) - Math.abs(b - came));
  const expected = grouped(said - (usual?.extra ?? 0));
  const finding = `the file has ${counted(came, 'row')}, but its trailer on line ${trailer.line} counts ${expected}`;
  return [question('cut-off', 'count', finding, SEND_AGAIN)];
}

function sectionHolds({ secondTable }: Extent, last: LastFile | undefined): Hold[] {
  if (!secondTable || last?.secondTable) return [];
  const finding = `a second table, with another header, starts on line ${secondTable}. Approval rejects its rows`;
  return [question('second-table', undefined, finding, byHand('To load each, give it a feed with records.startsWith'))];
}

/** Holds for a file of which rows may be missing, or be left out. */
export function completenessHolds(layout: Extent, last: LastFile | undefined): Hold[] {
  if (layout.members) {
    return layout.members.flatMap(({ name, ...own }) =>
      completenessHolds({ ...layout, members: undefined, ...doubtable(own) }, last).map((hold) => ({
        ...hold,
        finding: `in ${quoted(name)}, ${hold.finding}`,
      })),
    );
  }
  const holds = [
    ...trailerHolds(layout, last),
    ...sectionHolds(layout, last),
    ...(layout.sheet ? sheetHolds(layout.sheet, last?.sheet) : []),
  ];
  if (!layout.tableAbove || last?.tableAbove) return holds;
  const { first, last: end } = layout.tableAbove;
  const finding = `lines ${first} to ${end}, above the header, look like the rows of another table. Approval leaves them out`;
  return [
    ...holds,
    question('table-above', undefined, finding, byHand('Otherwise set csv.skipRows, or split the file')),
  ];
}

/** A first trailer that counts a line or two more than the rows may include the header, or the file may lack as many. */
export function trailerWarnings({ trailer }: Extent, last: LastFile | undefined): string[] {
  const [extra] = trailer && !last?.trailer ? extras(trailer) : [];
  if (!trailer || !extra) return [];
  return [
    `The trailer on line ${trailer.line} counts ${extra} more than the rows, and is taken to count lines such as the header too. If it does not, the file is not whole.`,
  ];
}

/** What the next file's trailer is checked by, once this file has loaded. */
export function trailerAfter({ trailer }: Extent, last: LastFile | undefined): LastFile['trailer'] {
  if (!trailer) return undefined;
  const found = extras(trailer);
  const usual = last?.trailer?.extra;
  // A small whole number may have agreed by chance, and is forgotten once it does not.
  const sums = trailer.sums
    ?.filter(({ place, agrees, likely }) => agrees || (likely && last?.trailer?.sums?.includes(place)))
    .map(({ place }) => place);
  return { label: trailer.label, extra: found.find((extra) => extra === usual) ?? found[0] ?? usual, sums };
}
