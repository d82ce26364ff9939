import { stringLiteral } from '../../sql/literals.ts';
import {
  asText,
  distinctIn,
  type Fit,
  filledIn,
  isDated,
  isNumeric,
  isSame,
  nameOf,
  nearlyAll,
  type Side,
} from './shared.ts';

// Several columns have become one, so each repair cuts its own part out of it.

interface Cut {
  of(text: string): string | undefined;
  sql: string;
}

const SEPARATORS = [
  ', ',
  ' - ',
  ' / ',
  ' | ',
  '; ',
  ': ',
  ' x ',
  ',',
  ' ',
  '-',
  '/',
  '|',
  ';',
  ':',
  '_',
  '.',
  '@',
  'x',
];
const NUMBER = '[0-9]+([.][0-9]+)?';
const WIDEST = 8;
const TRIED = 12;

function calendarCuts(source: Side): Cut[] {
  const name = nameOf(source);
  const spans: [string, number, number?][] = [
    [`YEAR(${name})`, 0, 4],
    [`MONTH(${name})`, 5, 7],
    [`DAY(${name})`, 8, 10],
    [`${name}::DATE`, 0, 10],
    [`${name}::TIME`, 11],
    [`HOUR(${name})`, 11, 13],
    [`MINUTE(${name})`, 14, 16],
    [`TO_CHAR(${name}, 'YYYY-MM')`, 0, 7],
  ];
  return spans.map(([sql, start, end]) => ({ sql, of: (text) => text.slice(start, end) }));
}

function textCuts(source: Side, old: Side, example: string): Cut[] {
  const text = asText(source);
  const matching = (pattern: string): Cut => ({
    sql: `REGEXP_SUBSTR(${text}, ${stringLiteral(pattern)}, 1, 1, 'e')`,
    of: (value) => new RegExp(pattern).exec(value)?.[1],
  });
  const bySeparator = SEPARATORS.filter((separator) => example.includes(separator)).flatMap((separator) => {
    const literal = separator.replace(/[|.]/g, '[$&]');
    const [first, ...later] = [1, 2, 3, 4, -1].map(
      (place): Cut => ({
        sql: `SPLIT_PART(${text}, ${stringLiteral(separator)}, ${place})`,
        of: (value) => value.split(separator).at(place > 0 ? place - 1 : place),
      }),
    ) as [Cut, ...Cut[]];
    // The rest of a text is taken whole, so that a third word in a later file is not lost.
    const rests = isNumeric(old) ? [] : [matching(`${literal}(.*)`), matching(`(.*)${literal}`)];
    return [first, ...rests, ...later];
  });
  const numbers = ['-?', ''].flatMap((sign) =>
    [1, 2, 3].map(
      (place): Cut => ({
        sql: `REGEXP_SUBSTR(${text}, '${sign}${NUMBER}', 1, ${place})`,
        of: (value) => value.match(new RegExp(sign + NUMBER, 'g'))?.[place - 1],
      }),
    ),
  );
  const places = [...Array(WIDEST).keys()];
  const fixed = places.flatMap((start) =>
    [undefined, ...places.map((place) => place + 1)].map(
      (length): Cut => ({
        sql: `SUBSTR(${text}, ${start + 1}${length ? `, ${length}` : ''})`,
        of: (value) => value.slice(start, length && start + length),
      }),
    ),
  );
  const bracketed = [matching('(.*) [(]'), matching('[(](.*)[)]')];
  return [...bySeparator, ...bracketed, ...(isNumeric(old) ? numbers : []), ...fixed.slice(1)];
}

function cutFit(old: Side, source: Side): Fit | undefined {
  const rows = filledIn(old, source);
  const tried = rows.filter((_, at) => at % Math.ceil(rows.length / TRIED) === 0);
  const agreeingIn = ({ of }: Cut, some: number[]): number[] =>
    some.filter((row) => {
      const part = of(source.cells[row] ?? '')?.trim();
      if (!part) return false;
      if (isNumeric(old)) return Number(part) === Number(old.cells[row]);
      return isSame(old.kind === 'time' && part.length === 5 ? `${part}:00` : part, old.cells[row]);
    });
  const example = tried.map((row) => source.cells[row]).join('');
  const [best] = (isDated(source) ? calendarCuts(source) : textCuts(source, old, example))
    .filter((cut) => agreeingIn(cut, tried).length > tried.length / 2)
    .map((cut) => ({ sql: cut.sql, agreeing: agreeingIn(cut, rows) }))
    .sort((a, b) => b.agreeing.length - a.agreeing.length);
  if (!best || !nearlyAll(best.agreeing, rows)) return undefined;
  // A month that is written 01 would otherwise be a code.
  const sql = old.kind === 'integer' && !isDated(source) ? `TRY_TO_DECIMAL(${best.sql}, 38, 6)` : best.sql;
  return { kind: 'join', old, reads: [source], sql, rows, agreeing: best.agreeing };
}

/** The old columns that `source` now holds, if they are several: one alone has only been written differently. */
export function joinFits(targets: Side[], source: Side): Fit[] {
  if (targets.length < 2 || source.kind === 'decimal' || source.kind === 'float') return [];
  const fits = targets.flatMap((old) => cutFit(old, source) ?? []);
  const isVaried = fits.some(({ old, agreeing }) => distinctIn(old, agreeing) >= 3);
  return new Set(fits.map(({ sql }) => sql)).size > 1 && isVaried ? fits : [];
}
