import type { GivenRepair, Repair } from '../model/repair.ts';
import { grouped, shorten } from '../model/text.ts';

const HAPPENED: Record<Repair['kind'], string> = {
  scale: 'has another unit or sign',
  recode: 'has other codes',
  split: 'has been split',
  join: 'has been joined with another column',
  swap: 'has traded places with another column',
  other: 'is written in another way',
};

export function agreementWords({ shared, agree }: Repair): string {
  if (shared === 0) return 'the files share no rows to try it on';
  return `it gives the last file's value in ${agree === shared ? 'all' : `${grouped(agree)} of`} ${grouped(shared)} shared rows`;
}

export function repairFinding(repair: Repair): string {
  return `${repair.column} ${HAPPENED[repair.kind]}. The repair is ${shorten(repair.sql, 200)}, and ${agreementWords(repair)}`;
}

export function repairAction({ column, sql }: GivenRepair, files = 'this file and later ones'): string {
  return `Load ${column} as ${shorten(sql, 200)}, in ${files}.`;
}

export function passedWarning(feed: string, { column }: GivenRepair, first: { id: string; file: string }): string {
  return `Later files that have loaded, from ${first.file} on, stay as they are. If they need this repair too, run: driftline repair ${feed} "${column}=SQL" --from ${first.id}`;
}

/** The titles of the columns of its `rows`. */
export function evidenceTitles({ isResult }: Repair): { from: string; to: string } {
  return { from: 'Last file', to: isResult ? 'Repaired' : 'This file' };
}
