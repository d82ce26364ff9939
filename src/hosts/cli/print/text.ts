import picocolors from 'picocolors';
import stringWidth from 'string-width';
import { grouped, visible } from '../../../model/text.ts';
import type { NextCommand } from '../../../wording/next-commands.ts';

export type Tint = 'bold' | 'dim' | 'red' | 'green' | 'yellow' | 'cyan';

/** A sender's text, safe for a terminal and on one line: control characters and bidi overrides become visible escapes. */
export function plain(text: string): string {
  return visible(text);
}

/** As `plain`, for text whose line breaks belong to it, such as SQL or an error. */
export function plainLines(text: string): string[] {
  return text.split(/\r?\n/).map((line) => plain(line.replaceAll('\t', '  ')));
}

const colours = picocolors.createColors(true);

// picocolors' own test also turns colour on in CI and on Windows, where the output may be a file.
export function paint(tint: Tint | undefined, text: string, stream: { isTTY?: boolean } = process.stdout): string {
  const wanted = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  return tint && wanted && text ? colours[tint](text) : text;
}

export function widthOf(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : stringWidth(text);
}

/** Cuts plain text to `width` terminal cells. */
export function clip(text: string, width: number, keep: 'start' | 'end' = 'start'): string {
  if (widthOf(text) <= width) return text;
  const characters = Array.from(new Intl.Segmenter().segment(bounded(text, keep)), ({ segment }) => segment);
  const kept: string[] = [];
  let room = width - 1;
  for (const character of keep === 'start' ? characters : characters.reverse()) {
    room -= widthOf(character);
    if (room < 0) break;
    kept.push(character);
  }
  return keep === 'start' ? `${kept.join('')}…` : `…${kept.reverse().join('')}`;
}

/** More than any terminal shows on a line. Splitting a whole long value into characters is slow. */
function bounded(text: string, keep: 'start' | 'end'): string {
  return keep === 'start' ? text.slice(0, 1000) : text.slice(-1000);
}

export function indent(lines: string[]): string[] {
  return lines.map((line) => (line ? `  ${line}` : line));
}

/** A blank line, a heading and its lines, or nothing if there are none. */
export function section(heading: string, lines: string[]): string[] {
  return lines.length === 0 ? [] : ['', paint('bold', heading), ...indent(lines)];
}

export function firstOf(lines: string[], limit: number): string[] {
  if (lines.length <= limit + 1) return lines;
  return [...lines.slice(0, limit), paint('dim', `… and ${grouped(lines.length - limit)} more`)];
}

export function commandLines(commands: NextCommand[]): string[] {
  const width = Math.max(...commands.map(({ purpose }) => purpose.length)) + 1;
  return commands.map(({ purpose, command }) => `${`${purpose}:`.padEnd(width)}  ${paint('cyan', plain(command))}`);
}

/** A time from the ledger, which is UTC, to the second. */
export function moment(time: string): string {
  return plain(time.slice(0, 19).replace('T', ' '));
}

export function duration(milliseconds: number): string {
  if (milliseconds < 1000) return `${Math.round(milliseconds)} ms`;
  if (milliseconds < 60_000) return `${(milliseconds / 1000).toFixed(1)} s`;
  const seconds = Math.round(milliseconds / 1000);
  return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}
