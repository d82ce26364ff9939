import { joinFits } from './joined.ts';
import { recodeFit } from './recode.ts';
import { scaleFit } from './scale.ts';
import { distinctIn, FEW, type Fit, isSame, nameOf, nearlyAll, type Shared, type Side } from './shared.ts';
import { splitFit } from './split.ts';

/** Of a file that changes more columns than this, only the first are paired under other names. */
const PAIRED = 24;

/** The rows in which two columns differ. */
export function differing(a: Side, b: Side): number[] {
  return [...a.cells.keys()].filter((row) => !isSame(a.cells[row], b.cells[row]));
}

/** Columns that have each taken another's values, in a closed ring. A window that rolls on by a column is no ring. */
function swapFits(changed: [old: Side, fresh: Side][]): Fit[] {
  const fits = changed.flatMap(([old, own]): Fit[] => {
    const rows = differing(old, own);
    const tried = rows.slice(0, 4 * FEW);
    const agreeingIn = (side: Side, some: number[]): number[] =>
      some.filter((row) => isSame(old.cells[row], side.cells[row]));
    const [best] = changed
      .filter(([, side]) => agreeingIn(side, tried).length > tried.length / 2)
      .map(([, side]) => ({ side, agreeing: agreeingIn(side, rows) }))
      .sort((a, b) => b.agreeing.length - a.agreeing.length);
    if (!best || !nearlyAll(best.agreeing, rows)) return [];
    // A few rows whose values have traded places are corrections.
    if (rows.length < differing(own, best.side).length / 2) return [];
    return [
      { kind: 'swap', old, reads: [best.side], shows: [own], sql: nameOf(best.side), rows, agreeing: best.agreeing },
    ];
  });
  const ringOf = (start: Fit): Fit[] => {
    const ring = [start];
    for (;;) {
      const next = fits.find(({ old }) => old.name === ring.at(-1)?.reads[0]?.name);
      if (!next || ring.includes(next)) return next === start ? ring : [];
      ring.push(next);
    }
  };
  return fits.filter((fit) => ringOf(fit).some(({ old, agreeing }) => distinctIn(old, agreeing) > 1));
}

/** The last file's columns that this one lacks or has changed, and its own that are new or changed. */
export function changesIn({ before, after }: Shared): { changed: [Side, Side][]; gone: Side[]; added: Side[] } {
  const changed = before.flatMap((old): [Side, Side][] => {
    const fresh = after.find(({ name }) => name === old.name);
    return fresh && differing(old, fresh).length >= FEW ? [[old, fresh]] : [];
  });
  const only = (own: Side[], others: Side[]): Side[] =>
    own.filter(({ name }) => !others.some((other) => other.name === name));
  return { changed, gone: only(before, after), added: only(after, before) };
}

/** The conversions that give nearly all shared rows their old values back, one for a column at most. */
export function findRepairs(shared: Shared): Fit[] {
  const { changed, gone, added } = changesIn(shared);
  const found = new Map<Side, Fit>();
  const take = (fits: (Fit | undefined)[]): void => {
    for (const fit of fits) if (fit && !found.has(fit.old)) found.set(fit.old, fit);
  };
  const open = (sides: Side[]): Side[] => sides.filter((old) => !found.has(old)).slice(0, PAIRED);
  const mostly = changed.filter(([old, fresh]) => differing(old, fresh).length >= old.cells.filter(Boolean).length / 2);
  const targets = [...gone, ...mostly.map(([old]) => old)];
  const sources = [...added, ...mostly.map(([, fresh]) => fresh)].slice(0, PAIRED);

  take(swapFits(changed));
  take(changed.map(([old, fresh]) => scaleFit(old, fresh)));
  // A column that has only a new header is for the search for renames.
  const isRenamed = (old: Side): boolean =>
    added.some((fresh) => differing(old, fresh).length <= old.cells.length / 10);
  const parts = (): Side[] => open(targets).filter((old) => !isRenamed(old));
  if (gone.length > 0) for (const source of sources) take(joinFits(parts(), source));
  if (added.length > 0) take(parts().map((old) => splitFit(old, sources)));
  take(changed.map(([old, fresh]) => recodeFit(old, fresh)));
  for (const fresh of added.slice(0, PAIRED)) {
    const lost = parts().filter((old) => gone.includes(old));
    take(lost.map((old) => scaleFit(old, fresh) ?? recodeFit(old, fresh)));
  }
  return shared.before.flatMap((old) => found.get(old) ?? []);
}
