import type { Finding } from './finding.ts';

/** Where a column stands between the nearest columns that both files have. */
export interface Place {
  left: string | undefined;
  right: string | undefined;
  fromLeft: number;
  fromRight: number;
}

/** `anchors` maps each header that both files have to the spelling by which places are compared. */
export function placesOf(headers: string[], anchors: Map<string, string>): Map<string, Place> {
  const places = new Map<string, Place>();
  let left: string | undefined;
  let gap: string[] = [];
  for (const header of [...headers, undefined]) {
    if (header !== undefined && !anchors.has(header)) {
      gap.push(header);
      continue;
    }
    const right = header === undefined ? undefined : anchors.get(header);
    for (const [i, one] of gap.entries()) places.set(one, { left, right, fromLeft: i, fromRight: gap.length - 1 - i });
    left = right;
    gap = [];
  }
  return places;
}

/** A place counts double when much of the file is already known to be renamed. */
export function comparePlaces(a: Place | undefined, b: Place | undefined, sweeping: boolean): Finding {
  if (!a || !b) return { points: 0, reasons: [] };
  const left = a.left === b.left && a.fromLeft === b.fromLeft;
  const right = a.right === b.right && a.fromRight === b.fromRight;
  if (left && right) return { points: sweeping ? 2 : 1, reasons: ['it is in the same position'] };
  const beside = (left && a.fromLeft === 0) || (right && a.fromRight === 0);
  return beside ? { points: 0.5, reasons: ['it keeps a neighbour'] } : { points: 0, reasons: [] };
}
