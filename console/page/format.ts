import { counted, visible } from '../../src/model/text.ts';
import type { TestState } from '../server/checks.ts';

export { counted, grouped, visible } from '../../src/model/text.ts';
export { driftSummary } from '../../src/wording/drift.ts';

const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');

/** `19 May`, from a day or a time in UTC. */
export function shortDay(iso: string): string {
  return `${Number(iso.slice(8, 10))} ${MONTHS[Number(iso.slice(5, 7)) - 1]}`;
}

export function longDay(iso: string): string {
  return `${shortDay(iso)} ${iso.slice(0, 4)}`;
}

export function moment(iso: string): string {
  return `${longDay(iso)}, ${iso.slice(11, 16)} UTC`;
}

export function ago(iso: string): string {
  const minutes = Math.floor((Date.now() - Date.parse(iso)) / 60_000);
  if (minutes < -1 || minutes >= 30 * 1440) return longDay(iso);
  return minutes < 1 ? 'just now' : `${waited(iso)} ago`;
}

/** How long it is since then. */
export function waited(iso: string): string {
  const seconds = Math.max(0, Math.floor((Date.now() - Date.parse(iso)) / 1000));
  if (seconds < 60) return `${seconds} s`;
  const minutes = Math.floor(seconds / 60);
  if (minutes < 60) return `${minutes} min`;
  return minutes < 2 * 1440 ? `${Math.floor(minutes / 60)} h` : `${Math.floor(minutes / 1440)} days`;
}

export function duration(milliseconds: number): string {
  if (milliseconds < 1000) return `${Math.round(milliseconds)} ms`;
  const seconds = Math.round(milliseconds / 1000);
  return seconds < 60 ? `${(milliseconds / 1000).toFixed(1)} s` : `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}

/** A clause that follows the test's name. */
export function testVerdict({ status, failures, holds }: TestState): string {
  const told = { unknown: 'has no result on record', passed: 'passes on the table' };
  const verdict =
    status === 'unknown' || status === 'passed' ? told[status] : `fails for ${counted(failures, 'row')} of the table`;
  return holds ? `holds a file, and ${verdict}` : verdict;
}

/** A message as the console shows it, with its line breaks and tabs. */
export function prose(message: string): string {
  return message.replace(/\r\n/g, '\n').replace(/[^\n\t]+/g, visible);
}

/** The same for a clause that has to stand alone. */
export function sentence(clause: string): string {
  const text = prose(clause).replace(/^[a-z]+\b(?![-_./])/, (word) => word.charAt(0).toUpperCase() + word.slice(1));
  return /[.?!]$/.test(text) ? text : `${text}.`;
}
