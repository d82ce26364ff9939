import type { ColumnSample, Pair } from './finding.ts';

/** `fuel2` is the member 2 of the family `fuel#`. */
function memberOf({ header }: ColumnSample): { family: string; number: number } | undefined {
  const [, head, number, tail] = /^(\D*)(\d{1,2})(\D*)$/.exec(header) ?? [];
  return number === undefined ? undefined : { family: `${head}#${tail}`, number: Number(number) };
}

function numbersIn(family: string, columns: ColumnSample[]): number[] {
  return [...new Set(columns)].flatMap((column) => {
    const member = memberOf(column);
    return member?.family === family ? member.number : [];
  });
}

/** By how much the members of one family were renumbered into another, if a sure pair shows it. */
function shiftOf(from: string, to: string, open: Pair[], settled: Pair[]): number | undefined {
  const siblings = settled.filter(({ gone }) => memberOf(gone)?.family === from);
  const inside = siblings.find(({ added }) => memberOf(added)?.family === to);
  if (inside) return (memberOf(inside.added)?.number ?? 0) - (memberOf(inside.gone)?.number ?? 0);
  // Once `fuel1` has become `primary_fuel`, the three that are left go to the three of `other_fuel#`.
  const old = numbersIn(
    from,
    open.map(({ gone }) => gone),
  );
  const fresh = numbersIn(
    to,
    open.map(({ added }) => added),
  );
  const left = siblings.some(({ added }) => !memberOf(added));
  return left && old.length === fresh.length ? Math.min(...fresh) - Math.min(...old) : undefined;
}

/** The pairs that can still be made. Numbered columns follow their sure siblings, even where they hold no values. */
export function withFamilies(open: Pair[], settled: Pair[]): Pair[] {
  const families = new Set(settled.map(({ gone }) => memberOf(gone)?.family));
  const shifts = new Map<string, number | undefined>();
  return open.flatMap((pair): Pair[] => {
    const [old, fresh] = [memberOf(pair.gone), memberOf(pair.added)];
    const alone = pair.renumbered ? [] : [pair];
    if (!old || !fresh || !families.has(old.family)) return alone;
    const both = `${old.family}\0${fresh.family}`;
    if (!shifts.has(both)) shifts.set(both, shiftOf(old.family, fresh.family, open, settled));
    const shift = shifts.get(both);
    if (shift === undefined || pair.shown) return alone;
    if (fresh.number - old.number !== shift) return [];
    const reasons = [...pair.reasons, 'the other numbered columns of its family were renamed alike'];
    return [{ ...pair, points: pair.points + (pair.names.related ? 4 : 2), reasons }];
  });
}
