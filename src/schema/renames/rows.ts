import { grouped } from '../../model/text.ts';
import type { Cells, ColumnSample, Example, Pair, Stayed } from './finding.ts';
import { type Join, joinInOrder, joinRows, type Link } from './join.ts';
import { type Aligned, aligned, type Likeness, likenessOf } from './likeness.ts';
import { append } from './words.ts';

type Named = Link & { header: string; pair?: Pair };
type Grade = 'equal' | 'near' | 'alike' | 'correlated';

/** Fewer agreeing rows than this may be luck. */
const FEW = 5;
/** It takes more rows to tell a correlation from luck. */
const SEVERAL = 12;
const JOINED = 1000;
const RIVALS = 60;
const EXAMPLES = 3;
const POINTS: Record<Grade, number> = { equal: 7, near: 5, alike: 4, correlated: 3.5 };
/** For two columns that hold one and the same value nearly throughout. */
const CONSTANT = 3;
/** For values that follow from each other. That may be two views of one fact, so it takes a name or a place as well. */
const CONVERTED = 4;
const DOUBT = 1.5;
const CONTRADICTED = -4;

function gradeOf({ telling, equal, off, gap = 1, correlation = 0 }: Likeness): Grade | undefined {
  if (equal >= FEW && equal >= 0.95 * telling) return 'equal';
  if (equal >= 2 * FEW && equal >= 0.7 * telling) return 'near';
  if (telling >= FEW && gap <= (telling >= SEVERAL ? 0.12 : 0.04) && correlation >= 0.9) return 'near';
  if (equal >= 2 * FEW && equal >= 0.5 * telling) return 'alike';
  // A daily count ranks as its running total does, so a correlation counts only between numbers of one size.
  if (telling < SEVERAL || off > 1 / 3) return undefined;
  return gap <= 0.3 && correlation >= 0.85 ? 'alike' : correlation >= 0.85 ? 'correlated' : undefined;
}

const isSure = (grade: Grade | undefined): boolean => grade === 'equal' || grade === 'near';

function joinOf(pairs: Pair[], stayed: Stayed[]): Join<Named> | undefined {
  const plain = joinRows<Named>(stayed);
  if (plain && plain.coverage >= 0.5) return plain;
  const renamed = pairs.flatMap((pair): Named[] => {
    const { gone, added, renumbered } = pair;
    return gone.cells && added.cells && !renumbered
      ? [{ header: added.header, before: gone.cells, after: added.cells, pair }]
      : [];
  });
  const wider = joinRows<Named>([...stayed, ...renamed]);
  const keyed = wider && wider.rows.length > 2 * (plain?.rows.length ?? 0) ? wider : plain;
  return keyed && keyed.coverage >= 0.5 ? keyed : (joinInOrder<Named>(stayed) ?? keyed);
}

function reasonFor(grade: Grade, { telling, equal, both, correlation = 0 }: Likeness, key: string): string {
  const same = both - (telling - equal);
  const rows = `${grouped(both)} rows matched on ${key}`;
  if (equal >= 0.5 * telling) return `the values are equal in ${same === both ? 'all' : `${grouped(same)} of`} ${rows}`;
  return grade === 'correlated'
    ? `the numbers are of one size and rank alike (correlation ${correlation.toFixed(2)}) in ${rows}`
    : `the numbers are ${grade === 'near' ? 'nearly equal' : 'close'} in ${rows}`;
}

/** Rows that each show another value, if there are such. */
function examplesOf({ key, rows }: Join<Named>, old: Aligned, fresh: Aligned): Example[] {
  const chosen = new Map<string, Example>();
  for (const [at, [, row]] of rows.entries()) {
    const [before, after] = [old.cells[at], fresh.cells[at]];
    if (before == null || after == null || chosen.has(before) || chosen.size === EXAMPLES) continue;
    chosen.set(before, { key: key.map(({ header, after }) => ({ header, value: after[row] ?? '' })), before, after });
  }
  return [...chosen.values()];
}

/** The rows that both files have, and what the columns that stayed did in them. */
interface SharedRows {
  join: Join<Named>;
  side(cells: Cells | undefined, which: 0 | 1): Aligned;
  compare(before?: Cells, after?: Cells): Likeness;
  stayed: Stayed[];
  /** Those outside the key that have enough values to go by. */
  witnesses: (Likeness & { numeric: boolean })[];
}

interface Judged {
  pair: Pair;
  likeness: Likeness;
  grade?: Grade;
  keyed: boolean;
}

function sharedRows(found: Join<Named>, all: Stayed[]): SharedRows {
  const step = Math.ceil(found.rows.length / JOINED);
  const join = { ...found, rows: found.rows.filter((_, at) => at % step === 0) };
  const known = new Map<Cells | undefined, Aligned>();
  const side: SharedRows['side'] = (cells, which) => {
    const column = known.get(cells) ?? aligned(join.rows.map((rows) => cells?.[rows[which]] ?? null));
    known.set(cells, column);
    return column;
  };
  const compare: SharedRows['compare'] = (before, after) => likenessOf(side(before, 0), side(after, 1));
  const stayed = all.slice(0, RIVALS);
  const witnesses = stayed
    .filter((column) => !join.key.includes(column))
    .map(({ before, after }) => ({ ...compare(before, after), numeric: side(before, 0).numbers !== undefined }))
    .filter(({ telling }) => telling >= FEW);
  return { join, side, compare, stayed, witnesses };
}

/** How far each of the measures that stayed has moved, of those that have. */
function movesOf({ witnesses }: SharedRows): number[] {
  return witnesses.filter(({ gap }) => gap !== undefined).map(({ off }) => off);
}

/** If every other column is as it was, the rows were sent again, and a renamed column would be as it was too. */
function isResent({ witnesses, side }: SharedRows, { cells }: ColumnSample): boolean {
  const comparable = !side(cells, 0).numbers || witnesses.some(({ numeric }) => numeric);
  return comparable && witnesses.length >= 2 && witnesses.every((one) => gradeOf(one) === 'equal');
}

/** Drops each pair whose rows agree far less than those of another use of either column, whatever its names say. */
function unbeaten(judged: Judged[], shared: SharedRows): Judged[] {
  // Where the columns that stayed have moved, a smaller difference than theirs is no better a match.
  const drift = Math.max(0, ...movesOf(shared));
  const sure = new Map<ColumnSample, Judged[]>();
  for (const one of judged.filter(({ pair, grade }) => (pair.renumbered ? grade === 'equal' : isSure(grade)))) {
    append(sure, one.pair.gone, one);
    append(sure, one.pair.added, one);
  }
  return judged.filter(({ pair, grade, likeness: { telling, off, halves, both } }) => {
    const unlike = telling >= FEW ? off : Number(halves >= FEW && halves > both);
    const beats = (rival: Judged): boolean =>
      rival.pair !== pair && unlike > 4 * rival.likeness.off + 0.002 + (rival.grade === 'equal' ? 0 : drift);
    return grade === 'equal' || ![pair.gone, pair.added].some((column) => sure.get(column)?.some(beats));
  });
}

function reweighed({ pair, likeness, grade, keyed }: Judged, shared: SharedRows, real: boolean): Pair {
  const { gone, added, names } = pair;
  const { telling, equal, halves, both, off, recoded, correlation = 0 } = likeness;
  const { join, side, compare } = shared;
  const key = join.key.map(({ header }) => `"${header}"`).join(', ');
  const backed = (points: number, reason: string): Pair => ({
    ...pair,
    points: Math.max(pair.points, names.points + points),
    reasons: [...names.reasons, reason],
    examples: examplesOf(join, side(gone.cells, 0), side(added.cells, 1)),
  });
  // A part of the key agrees with itself by definition, so only the other columns can vouch for it.
  if (keyed) {
    const reason = `the other columns agree in the ${grouped(both)} rows matched on ${key}`;
    return real && join.coverage >= 0.5 ? { ...backed(POINTS.equal, reason), shown: true } : pair;
  }
  const resent = isResent(shared, gone);
  if (!grade) {
    if (both >= FEW && equal === telling && halves === 0) return backed(CONSTANT, reasonFor('equal', likeness, key));
    const follows = (one: Likeness): boolean => one.converted === true || gradeOf(one) === 'equal';
    if (
      likeness.converted &&
      telling >= SEVERAL &&
      !shared.stayed.some(({ before }) => follows(compare(before, added.cells)))
    )
      return backed(CONVERTED, `the values are converted one to one in ${grouped(both)} rows matched on ${key}`);
    const contradicted = resent && !join.isLoose && telling >= 2 * FEW && !recoded && correlation < 0.7;
    return contradicted ? { ...pair, points: Math.min(pair.points, names.points) + CONTRADICTED } : pair;
  }
  // Numbers that differ by far more than any column has moved are two measures that go together.
  const moves = movesOf(shared);
  if (!isSure(grade) && moves.length >= 2 && off > 2 * Math.max(...moves)) return pair;
  // A column that stayed may explain the new one just as well, or the lost one.
  const explained = shared.stayed.some(({ before, after }) =>
    [compare(before, added.cells), compare(gone.cells, after)].some((rival) => gradeOf(rival) && rival.off <= off),
  );
  const changed = resent && !join.isLoose && !isSure(grade);
  const earned = explained ? Math.min(POINTS[grade] - DOUBT, 3.5) : POINTS[grade];
  const points = earned - DOUBT * (Number(halves > both) + Number(changed));
  return {
    ...backed(points, reasonFor(grade, likeness, key)),
    ...(changed && { points: names.points + points }),
    renumbered: pair.renumbered && grade !== 'equal',
    shown: isSure(grade),
  };
}

/** Weighs each pair again by the rows that both files have, if a key joins them, and drops those that the rows rule out. */
export function withRows(pairs: Pair[], stayed: Stayed[]): Pair[] {
  const join = joinOf(pairs, stayed);
  if (!join || join.rows.length < FEW) return pairs;
  const shared = sharedRows(join, stayed);
  const judged = pairs.map((pair): Judged => {
    const likeness = shared.compare(pair.gone.cells, pair.added.cells);
    return { pair, likeness, grade: gradeOf(likeness), keyed: join.key.some((link) => link.pair === pair) };
  });
  // Row numbers join any two files. The join is real if something besides the key agrees on it.
  const agreeing = judged.filter(({ grade, keyed }) => grade && !keyed);
  const real = shared.witnesses.some((one) => gradeOf(one)) || agreeing.some(({ grade }) => isSure(grade));
  if (!real && agreeing.length === 0) return pairs;
  return unbeaten(judged, shared).map((one) => reweighed(one, shared, real));
}
