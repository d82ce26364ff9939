import { quoted } from '../../model/text.ts';
import { type Band, ENOUGH_FILES, expected, median, missed } from './band.ts';
import { type Finding, percent, range, type Sighting, type Track } from './finding.ts';

/** A share of the rows must move by this much, unless it goes all the way. */
const LEAST = 0.4;
/** Luck explains nothing that is less likely than this. It is tiny, because a file's rows are seldom independent. */
const CHANCE = 1e-5;
const FEW = 5;

const emptyIn = ({ filled, file }: Sighting): number => 1 - filled / file.sampled;
const topIn = ({ top, filled }: Sighting): number => top / filled;

function bandsOf(past: Sighting[], measure: (one: Sighting) => number, least: number): Band[] {
  return expected(
    past.map((one) => ({ value: measure(one), odd: one.odd })),
    least,
  );
}

/** The earlier files to go by: all but those reported once, a while ago. */
function normal(past: Sighting[], alike: (one: Sighting) => boolean): Sighting[] {
  const recurs = past.filter(alike).length > 1;
  return past.filter((one, at) => !one.odd || recurs || at === past.length - 1);
}

function emptiness({ name, now, past }: Track): Finding | undefined {
  const share = emptyIn(now);
  const { sampled } = now.file;
  const before = emptyIn(past.at(-1) ?? now);
  // Nearly every column of nearly every file is like the last one.
  if (share === before || (share > 0 && share < 1 && Math.abs(share - before) < LEAST / 2)) return undefined;
  const shares = normal(past, (one) => Math.abs(emptyIn(one) - share) < 0.02).map(emptyIn);
  const [least, most] = [Math.min(...shares), Math.max(...shares)];
  if (shares.length < ENOUGH_FILES) return undefined;
  const report = (cause: string, fact: string, usual = [least, most], more = ''): Finding => ({
    kind: 'nulls',
    columns: [name],
    cause,
    message: `${name} ${fact} (usually ${Math.max(...usual) === 0 ? 'none are' : `${range(usual, percent)} are`} empty)${more}.`,
  });

  // A file of very few rows needs a long history instead.
  const unlikely = most === 0 ? sampled >= FEW || past.length >= 20 : most ** sampled < CHANCE;
  // In a sparse column, or one that is filled in fits and starts, a file without values is to be expected.
  const dependable = most < 0.9 && 1 - most >= (1 - least) / 4;
  if (share === 1 && dependable && unlikely) return report('emptied', 'is empty in every row');

  if (share === 0 && least > 0 && (1 - least) ** sampled < CHANCE) {
    const known = new Map(
      past.at(-1)?.values?.common?.map(([hash, count]) => [hash, count / (past.at(-1)?.file.sampled ?? 1)]),
    );
    const filler = now.values?.common?.find(
      ([hash, count]) => count / sampled - (known.get(hash) ?? 0) >= 0.75 * least,
    );
    const [, count = 0, label] = filler ?? [];
    const steady = least >= 0.03 && least >= most / 3;
    if (steady && label !== undefined) {
      const fact = `, and ${percent(count / sampled)} now hold ${now.kind === 'text' ? quoted(label) : label}`;
      return { ...report(`filled with ${label}`, 'has a value in every row', undefined, fact), explainsAll: true };
    }
  }

  if (sampled < 2 * FEW || (share > least - LEAST / 2 && share < most + LEAST / 2)) return undefined;
  const band = missed(share, bandsOf(past, emptyIn, Math.max(LEAST, 2 / Math.sqrt(sampled))));
  if (!band) return undefined;
  const fact = share === 0 ? 'has a value in every row' : `is empty in ${percent(share)} of the rows`;
  return report(share > band.centre ? 'emptied' : 'filled', fact, band.usual);
}

function constancy({ name, now, past }: Track): Finding | undefined {
  if (now.distinct !== 1 || now.filled < 2 * FEW) return undefined;
  const filled = past.filter((one) => one.filled >= FEW);
  const usual = normal(filled, ({ distinct }) => distinct === 1);
  const tops = usual.map(topIn);
  // Where one value is common anyway, as a zero is, files vary by more than chance, so the one with most of it counts too.
  const likely = median(tops) > 0.4 ? (median(tops) + Math.max(...tops)) / 2 : median(tops);
  if (usual.length < ENOUGH_FILES || Math.max(...tops) > 0.95 || likely ** now.filled >= CHANCE) return undefined;
  const label = now.values?.common?.[0]?.[2];
  const value = label === undefined ? 'the same value' : `the value ${now.kind === 'text' ? quoted(label) : label}`;
  const distinct = range(
    usual.map((one) => one.distinct),
    String,
  );
  const rows = now.filled === now.file.sampled ? 'every row' : 'every row that has one';
  const message = `${name} has ${value} in ${rows} (usually ${distinct} different values).`;
  return { kind: 'nulls', columns: [name], cause: `constant ${label}`, message, explainsAll: true };
}

export function nulls(track: Track): Finding | undefined {
  return emptiness(track) ?? constancy(track);
}
