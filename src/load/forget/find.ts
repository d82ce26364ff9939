// Finds the rows of one kept file that have a value, and then the other rows of their keys.

import { TooLarge } from '../../formats/limits.ts';
import { BadFile } from '../../model/errors.ts';
import type { Hit } from '../../schema/erasure/selection.ts';
import {
  bare,
  canonical,
  type Family,
  folded,
  isPlain,
  isSearchable,
  mentionOf,
  unescaped,
  Wanted,
} from '../../schema/erasure/values.ts';
import { isNested } from '../../schema/nested.ts';
import type { KeyPart } from './columns.ts';
import { type FileRow, keptBytes, type OpenFile, rowsWhere, search } from './reading.ts';
import { openRepaired } from './repairs.ts';
import type { KeptFile, Scope, Work } from './scope.ts';
import { typedValues, withStaged } from './staging.ts';

export interface Finding {
  hits: Hit[];
  /** Some row matched only because the table's row from there does. */
  byPlace?: true;
  /** The value is in it outside its rows, so it is rewritten even if no row goes. */
  outside?: true;
  /** None of its bytes have the value. */
  clean?: true;
  /** The columns of the request that it has. */
  has: string[];
  /** How it spells the values. */
  spellings: string[];
  /** Why it may still have the value afterwards. */
  doubt?: string;
}

export function keyText(parts: KeyPart[], cells: (string | undefined)[]): string | undefined {
  const values = parts.map(({ family, folds }, at) => {
    const cell = bare(cells[at] ?? '');
    return canonical(cell, family) ?? (folds ? folded(cell) : cell);
  });
  return parts.length > 0 && !values.includes('') ? JSON.stringify(values) : undefined;
}

/** A row, with its cells as the table would have them. A cell has two values if it can be read in two ways. */
interface Typed extends FileRow {
  key?: string;
  valuesAt(place: number): string[];
}

/** Only cells such as `25/12/1980` need the warehouse. */
async function typed(
  work: Work,
  scope: Scope,
  file: KeptFile,
  opened: OpenFile,
  rows: FileRow[],
  asked: Map<string, Family>,
): Promise<Typed[]> {
  const { names } = opened.columns;
  const { key } = file.tracer;
  const families = new Map(
    [...key.map(({ name, family }) => [name, family] as const), ...asked].filter(([, family]) => family !== 'text'),
  );
  const needs = ({ fields }: FileRow): boolean =>
    [...families].some(([name, family]) => {
      const cell = bare(fields[names.indexOf(name)] ?? '');
      return cell !== '' && !isPlain(cell, family);
    });
  const spelled = rows.filter(needs).map(({ row }) => row);
  const read =
    spelled.length > 0
      ? await withStaged(work, scope, file, opened, spelled, (staged) => typedValues(staged, families))
      : undefined;
  return rows.map((one) => {
    const fields = one.raw === undefined ? one.fields : isNested(one.raw) ? [] : opened.loose(one.raw);
    const valuesAt = (place: number): string[] =>
      read
        ?.get(one.row)
        ?.get(names[place] ?? '')
        ?.map((value) => value || (fields[place] ?? '')) ?? [fields[place] ?? ''];
    return {
      ...one,
      fields,
      valuesAt,
      key: keyText(
        key,
        key.map(({ name }) => (one.unconverted?.includes(name) ? undefined : valuesAt(names.indexOf(name))[0])),
      ),
    };
  });
}

const DAYS_TO_1970 = 25_569;

/** Whether a file's bytes may have a value. A workbook counts its dates in days. */
function mentionTest({ sought, seeker }: KeptFile['tracer'], anyLength: boolean): (text: string) => boolean {
  const values = sought.flatMap((one) => one.values);
  const serials = values
    .filter((value) => /^\d{4}-\d\d-\d\d$/.test(value))
    .map((date) => `<v>${Date.parse(date) / 86_400_000 + DAYS_TO_1970}<`);
  const short = mentionOf(anyLength ? values.filter((value) => !isSearchable(value)) : []);
  return (text) =>
    seeker.mentions(text) ||
    serials.some((serial) => text.includes(serial)) ||
    (anyLength && short.test(unescaped(text)));
}

/** `places` are the numbers of its rows that are in the table with the value. */
export async function findMatches(work: Work, scope: Scope, file: KeptFile, places: Set<number>): Promise<Finding> {
  const {
    tracer,
    loads: [{ load }],
  } = file;
  const { seeker, sought } = tracer;
  const values = sought.flatMap((one) => one.values);
  const bytes = await keptBytes(work, file.kept);
  const finding: Finding = { hits: [], has: [], spellings: [] };
  const opened = await openRepaired(work, scope, file, bytes).catch((error: unknown) => {
    if (error instanceof BadFile) return error;
    throw error;
  });
  if (opened instanceof TooLarge)
    return { ...finding, doubt: 'it holds more than 5 GB, which is too much to search and rewrite. Delete that copy' };
  if (opened instanceof BadFile) {
    if ((await search(bytes, mentionTest(tracer, true), values)) === false) return { ...finding, clean: true };
    return {
      ...finding,
      doubt: `it cannot be read as rows. Correct the feed's settings and run forget again, or delete that copy`,
    };
  }

  const { columns, layout } = opened;
  const [test, rawTest, placesOf] = [seeker.rowTest(columns), seeker.rawTest(columns), seeker.placesIn(columns)];
  const has = new Set(sought.filter((_, at) => placesOf[at]?.length).map(({ column }) => column));
  const lacking = seeker.wanted.filter((_, at) => placesOf[at]?.length === 0);
  // Under other settings than its load's, the same number may be another row.
  const numbered = bytes.erased || layout.rows === load.rowsRead ? places : new Set();
  const mentions = mentionTest(tracer, false);
  const isMentioned = await search(bytes, mentions, values, opened.options);
  const hasAsSent = (sent?: string[]): boolean => sent !== undefined && test(sent) === true;
  let isInOtherRows = false;
  const candidates = await rowsWhere(opened, ({ row, raw, fields, sent }) => {
    if (has.size < sought.length) for (const column of seeker.nestedIn(columns.names, fields)) has.add(column);
    if (numbered.has(row) || (raw === undefined ? test(fields) : rawTest(raw))) return true;
    if (opened.countsAsSent && hasAsSent(sent)) return true;
    isInOtherRows ||= Boolean(isMentioned) && seeker.mentions(raw ?? (sent ?? fields).join('\n'));
    if (load.repairs && load.status === 'held' && hasAsSent(sent))
      finding.doubt = `row ${row} has the value unless it is repaired as proposed. Approve or decline its change and run forget again`;
    if (lacking.some((wanted) => columns.unplaced.some((place) => wanted.surelyHas(fields[place] ?? ''))))
      finding.doubt =
        'the value is in a new column, which may be the same one renamed. Approve or decline its change and run forget again, or name that column too';
    return false;
  });

  const asked = sought.flatMap(({ family, untyped }, at) =>
    untyped ? [] : (placesOf[at] ?? []).map((place) => [columns.names[place] ?? '', family] as const),
  );
  const spellings = new Set<string>();
  for (const { row, raw, fields, sent, key, valuesAt } of await typed(
    work,
    scope,
    file,
    opened,
    candidates,
    new Map(asked),
  )) {
    const readings = placesOf.flatMap((own, at) =>
      own.map((place) => {
        const ways = valuesAt(place).map(
          (value) => seeker.wanted[at]?.has(value) || (sought[at]?.untyped && seeker.wanted[at]?.surelyHas(value)),
        );
        if (ways.every(Boolean)) spellings.add(bare(fields[place] ?? ''));
        return ways;
      }),
    );
    const matches =
      (raw === undefined ? test(fields) === true : rawTest(raw)) ||
      (opened.countsAsSent && hasAsSent(sent)) ||
      readings.some((ways) => ways.every(Boolean));
    if (matches || numbered.has(row)) finding.hits.push({ row, is: 'match', key: raw === undefined ? key : undefined });
    else if (readings.flat().some(Boolean))
      finding.doubt = `row ${row} has the value or not, depending on how its dates or numbers are read. Set the column's format, or csv.decimal, and run forget again`;
    if (!matches && numbered.has(row)) finding.byPlace = true;
  }
  finding.doubt ??= opened.doubt;
  if (
    finding.hits.length > 0 &&
    placesOf.flat().some((place) => place >= columns.headers.length && seeker.mentions(load.file))
  )
    finding.doubt ??= "its path has the value, and the ledger keeps each load's path";
  const inEffects = layout.erased?.effects.some((effect) => 'values' in effect && seeker.isAmong(effect.values));
  const isPacked = !bytes.erased && (layout.sent !== undefined || layout.members !== undefined) && !layout.sparse;
  const outside = inEffects || (!bytes.erased && isMentioned !== false && (!isInOtherRows || isPacked));
  return {
    ...finding,
    has: [...has],
    spellings: [...spellings],
    outside: outside || undefined,
    clean: isMentioned === false || undefined,
  };
}

/** The file's other rows that have one of these keys. */
export async function findKin(
  work: Work,
  scope: Scope,
  file: KeptFile,
  keys: Set<string>,
  known: Hit[],
): Promise<Hit[]> {
  const { key, seeker, feed } = file.tracer;
  const opened = await openRepaired(work, scope, file).catch((error: unknown) => {
    if (!(error instanceof BadFile)) throw error;
  });
  if (!opened || key.length === 0) return [];
  const { columns, layout } = opened;
  const tuples = [...keys].map((one) => JSON.parse(one) as string[]);
  const parts = key.map(({ name, family }, at) => ({
    place: columns.names.indexOf(name),
    wanted: new Wanted(
      tuples.map((tuple) => folded(tuple[at] ?? '')),
      family,
    ),
  }));
  const taken = new Set(known.map(({ row }) => row));
  const candidates = await rowsWhere(opened, ({ row, raw, fields }) => {
    const cells = raw === undefined ? fields : opened.loose(raw);
    return !taken.has(row) && parts.every(({ place, wanted }) => wanted.judge(cells[place] ?? ''));
  });
  const own = seeker.placesIn(columns).flat();
  const holders = [...columns.names.keys()].filter((place) =>
    seeker.sought.some(({ inputs }, at) => seeker.mayHold(columns.names[place] ?? '', at, inputs)),
  );
  const partial =
    layout.sparse || file.tracer.memory.columns.some(({ name }) => !columns.names.includes(name)) || undefined;
  // A deletion, or a record with only what has changed, need not say whose it is. An empty cell in a full row may be anyone's.
  const mayOmit = own.length === 0 || feed.deleteWhen !== undefined || layout.sparse;
  return (await typed(work, scope, file, opened, candidates, new Map())).flatMap(({ row, key, fields }): Hit[] => {
    const says =
      own.some((place) => bare(fields[place] ?? '') !== '') || holders.some((place) => isNested(fields[place] ?? ''));
    return key !== undefined && keys.has(key) ? [{ row, key, is: says || !mayOmit ? 'other' : 'silent', partial }] : [];
  });
}
