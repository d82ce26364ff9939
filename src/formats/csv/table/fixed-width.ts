// A fixed-width file has no delimiter, and would otherwise load as one column under its first record.
import { blocker, byHand, type Hold } from '../../../model/hold.ts';
import { columnName } from '../../../schema/names.ts';
import { bareName, commonest, isRule, isTyped, shapeOf } from '../shapes.ts';
import { NO_DELIMITER } from '../syntax/quotes.ts';

/** A shorter line without gaps is more likely one code. */
const SHORTEST = 18;
const MOST_SHOWN = 40;
const DIGEST = /^([\da-f]{32}|[\da-f]{40}|[\da-f]{64}|[\da-f]{128})$/i;
const NUMBERED = /^\p{L}{0,4}\d{3}/u;
const GAP = /\S {2,}\S/;

/** A digit, a letter or a space, with a number's signs counted as digits. */
const kindOf = (character = ' '): string => (character === ' ' ? ' ' : /[\d.,:+-]/.test(character) ? '9' : 'a');

/** The places where most lines start something new, and none runs a word on. */
function starts(lines: string[]): number[] {
  const length = Math.max(...lines.map((line) => line.length));
  const places = [0];
  for (let at = 1; at < length; at++) {
    const steps = lines.map((line) => kindOf(line[at - 1]) + kindOf(line[at]));
    const all = (...allowed: string[]): boolean => steps.every((step) => allowed.includes(step));
    const opens = all(' a', ' 9', '  ') && steps.filter((step) => step !== '  ').length * 2 > steps.length;
    // Numbers that are set to the right start where the text before them has ended in every line.
    const gapEnds = all(' 9', '  ') && !all('  ') && lines.every((line) => kindOf(line[at - 2]) === ' ');
    const isFirst = lines.every((line) => !line.slice(places.at(-1), at).trim());
    if (!isFirst && (opens || gapEnds || all('9a') || all('a9'))) places.push(at);
  }
  return [...places, length];
}

function settingFor(lines: string[], header: string | undefined): string {
  const places = starts(header ? [header, ...lines] : lines);
  const widths = places.slice(1).map((end, index) => {
    const name = columnName(header?.slice(places[index], end) ?? '').toLowerCase() || `col_${index + 1}`;
    return `${name}: ${end - (places[index] ?? 0)}`;
  });
  return `fixed: { ${widths.slice(0, MOST_SHOWN).join(', ')}${widths.length > MOST_SHOWN ? ', …' : ''} }`;
}

/** Whether some place has a space in every line, between two columns of which one has been filled out. */
function isAligned(lines: string[]): boolean {
  const gapped = lines.filter((line) => GAP.test(line));
  const isGutter = (at: number): boolean =>
    lines.every((line) => line[at] === ' ' && /\S/.test(line.slice(0, at)) && line.trimEnd().length > at);
  return (
    gapped.length * 2 >= lines.length &&
    (lines[0] ?? '')
      .slice(0, 500)
      .split('')
      .some((_, at) => isGutter(at))
  );
}

function looksFixed(lines: string[], delimiter: string): boolean {
  const length = commonest(lines.map((line) => line.length)) ?? 0;
  const usual = lines.filter((line) => line.length === length);
  const isEven = usual.length > 1 && usual.length >= 0.8 * lines.length;
  const hasGaps = usual.some((line) => GAP.test(line));
  // Names and decimals have commas of their own.
  if (delimiter === ',')
    return isEven && usual.every((line) => GAP.test(line) && !/(?<!\d),(?! )|(?<=\d),(?!\d)| ,|, {2}/.test(line));
  if (delimiter !== NO_DELIMITER) return false;
  if (isAligned(lines) || (isEven && hasGaps)) return true;
  const isOneValue = (line: string): boolean => DIGEST.test(line) || (isTyped(shapeOf(line)) && !/^\d+$/.test(line));
  // Records whose last spaces are left off still start alike, as a header does not.
  const start = (line = ''): string | undefined => NUMBERED.exec(line)?.[0].replace(/\d/g, '9');
  const startAlike = start(lines[0]) && lines.every((line) => start(line) === start(lines[0]) && !isOneValue(line));
  if (startAlike && lines.some((line) => GAP.test(line))) return true;
  return (
    isEven &&
    length >= SHORTEST &&
    usual[0] === lines[0] &&
    usual.every((line) => /\d{4}/.test(line) && !isOneValue(line))
  );
}

/** The hold for a file whose start looks like fixed-width records. `known` are the feed's headers, as bare names. */
export function fixedWidthHold(start: string, delimiter: string, known: Set<string>): Hold | undefined {
  const all = start
    .slice(0, 2 ** 16)
    .split(/\r\n?|\n/, 200)
    .slice(0, start.length > 2 ** 16 ? -1 : undefined)
    .filter((text) => text.trim() && !isRule({ text }));
  const [first = ''] = all;
  if (all.length < 2 || first.split(delimiter).some((cell) => known.has(bareName(cell)))) return undefined;
  const type = commonest(all.map((line) => line[0]));
  const details = all.filter((line) => line[0] === type);
  const isTyped = /^[HT019]/.test(first) && first[0] !== type && all.length - details.length < 4 && /\d{6}/.test(first);
  const lines = isTyped ? details : all;
  if (!looksFixed(lines.length > 1 ? lines : [...lines, ...lines], delimiter)) return undefined;
  const header = !isTyped && !/\d/.test(first) ? first : undefined;
  const records = isTyped && /\w/.test(type ?? '') ? `, with records: { startsWith: "${type}" }` : '';
  const guess = settingFor(lines.slice(header ? 1 : 0), header);
  return blocker(
    'fixed-width',
    undefined,
    'the file has no delimiter, and its lines look like fixed-width records',
    byHand(
      `Give the feed the sender's widths and approve. They may be ${guess}${records}. If each line is one value, set csv.header instead`,
    ),
  );
}
