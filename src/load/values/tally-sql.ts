import type { Dialect } from '../../model/ports/warehouse.ts';
import * as forms from '../../schema/values/forms.ts';
import {
  bareNumber,
  cases,
  fraction,
  fullYear,
  isNullMarker,
  isTellingYear,
  monthNumber,
  trimmed,
} from './text-sql.ts';

type Branch = [when: string, then: string];

/**
 * `usual` knows only plain numbers, ISO dates and evident text, and gives anything else the form `UNUSUAL`. Compiling
 * the patterns for the rest takes DuckDB longer than all else that a small file needs.
 */
export type Depth = 'usual' | 'all';
export const UNUSUAL = 'unusual';

const list = (names: readonly string[]): string => names.map((name) => `'${name}'`).join(', ');
const BODIES = list(Object.keys(forms.NUMBER_BODIES));
const EXPONENTS = list(Object.keys(forms.EXPONENTS));
const DATES = list([...forms.PLAIN_DATES, ...forms.ORDERED_DATES]);

/** Every number, date and time has a digit, and starts with no word but a currency's, a month's or a weekday's. */
const MAYBE_TYPED = `[0-9].*|([^A-Za-z]|[A-Z]{1,2}[$]|${forms.MONTH_STARTS}|${forms.WEEKDAY_STARTS})[^0-9]*[0-9].*`;

/** A first guess `S` at the form: dates are not yet known to be real, and `dressed` is any number that is not plain. */
function shape(dialect: Dialect, depth: Depth): string {
  const is = (name: string, pattern: string): Branch => [dialect.matches('V', pattern), `'${name}'`];
  const { int, pointOrGroup, point } = forms.NUMBER_BODIES;
  const usual: Branch[] = [
    ["V = ''", 'NULL'],
    [isNullMarker(dialect, 'V'), "'null'"],
    ["LOWER(V) IN ('true', 'false')", "'boolean'"],
    [`V LIKE '="%"' AND V NOT LIKE '="%"%"'`, "'wrapped'"],
    is('code', forms.CODE),
    is('int', `-?${int}`),
    is('pointOrGroup', `-?${pointOrGroup}`),
    is('point', `-?${point}`),
    is('iso', forms.ISO),
    is('error', forms.ERROR_CELL),
    [`LENGTH(V) > 100 OR NOT ${dialect.matches('V', MAYBE_TYPED)}`, "'text'"],
  ];
  if (depth === 'usual') return cases(usual, `'${UNUSUAL}'`);
  const { DMY, yearFirst, dayNamed, namedDay, yearNamed } = forms.DATE_SHAPES;
  const dates = Object.entries({ ordered: DMY, yearFirst, dayNamed, namedDay, yearNamed });
  return cases(
    [
      ...usual,
      is('text', forms.VERSION),
      ...dates.map(([name, { pattern }]): Branch => [dialect.matches('UNTIMED', pattern), `'${name}'`]),
      is('time', forms.CLOCK),
      is('percent', forms.PERCENT),
      ...Object.entries(forms.EXPONENTS).map(([name, pattern]) => is(name, pattern)),
      is('dressed', forms.dressed("[0-9.]([0-9.,'’ \u00a0\u202f\u2009]*[0-9])?", forms.CURRENCY)),
    ],
    "'text'",
  );
}

/** Each layer adds columns to the one before, so that no pattern is written, and compiled, twice. */
type Layer = Record<string, string>;

function isReal(dialect: Dialect, date: string): string {
  return `${dialect.tryCast(date, { kind: 'date' })} IS NOT NULL`;
}

function usualLayers(dialect: Dialect): Layer[] {
  return [
    { S: shape(dialect, 'usual') },
    { F: cases([[`S = 'iso' AND NOT ${isReal(dialect, 'LEFT(V, 10)')}`, "'text'"]], 'S'), SHORT_YEAR: 'FALSE' },
    {
      M: cases([["F IS NULL OR F <> 'iso' OR LENGTH(V) = 10", "''"], ...clockMarks(dialect)], "'naive'"),
      N: cases([[`F IN (${BODIES})`, "LTRIM(V, '-')"]]),
      E: '0',
      Y: 'LEFT(V, 4)',
    },
  ];
}

function clockMarks(dialect: Dialect): Branch[] {
  return [
    [dialect.matches('V', `[^:]*:[0-9]{2}[^-+]*${forms.ZONE}`), "'zoned'"],
    [dialect.matches('V', `[^:]*${forms.MIDNIGHT}`), "'midnight'"],
  ];
}

function allLayers(dialect: Dialect): Layer[] {
  const part = (place: number): string => `SPLIT_PART(DIGITS, ' ', ${place})`;
  const by = (groups: Record<string, string>): string =>
    cases(Object.entries(groups).map(([shapes, value]) => [`S IN (${list(shapes.split(' '))})`, value]));
  const date = (month: string, day: string): string =>
    `${fullYear('Y')} || '-' || LPAD(${month}, 2, '0') || '-' || LPAD(${day}, 2, '0')`;
  const dashed = dialect.matches('V', forms.SHORT_DASHED);
  const ordered = cases(
    [
      [
        'IS_REAL AND IS_REAL_TURNED',
        cases([[`LPAD(MO, 2, '0') = LPAD(D, 2, '0') AND NOT ${dashed}`, "'sameEitherWay'"]], "'eitherWay'"),
      ],
      ['IS_REAL', cases([[dashed, "'dayOrYearFirst'"]], "'dayFirst'")],
      ['IS_REAL_TURNED', "'monthFirst'"],
    ],
    "'text'",
  );
  const bodies = Object.entries(forms.NUMBER_BODIES).map(
    ([name, pattern]): Branch => [dialect.matches('BODY', pattern), `'${name}'`],
  );
  const sign = cases([[dialect.matches('V', '.*[−(].*|.+-.*'), "'-'"]], "''");
  const mantissa = "SPLIT_PART(UPPER(V), 'E', 1)";
  const commas = list([...forms.SHOWS[','], 'commaOrGroup', 'dotted']);
  return [
    { UNTIMED: cases([["V LIKE '%:%'", dialect.replaceAll('V', `${forms.TIME_OF_DAY}$`, '')]], 'V') },
    { S: shape(dialect, 'all') },
    {
      BODY: by({ dressed: dialect.extract('V', '[0-9.](.*[0-9])?', 0) }),
      DIGITS: cases([[`S IN ('ordered', ${DATES})`, `TRIM(${dialect.replaceAll('UNTIMED', '[^0-9]+', ' ')})`]]),
    },
    {
      Y: by({ 'iso yearFirst yearNamed': part(1), 'dayNamed namedDay': part(2), ordered: part(3) }),
      MO: by({
        'iso yearFirst ordered': part(2),
        'dayNamed namedDay yearNamed': monthNumber(dialect.extract('V', `(${forms.MONTH_STARTS})`, 1)),
      }),
      D: by({ 'iso yearFirst': part(3), 'dayNamed namedDay ordered': part(1), yearNamed: part(2) }),
    },
    {
      IS_REAL: isReal(dialect, date('MO', 'D')),
      IS_REAL_TURNED: isReal(dialect, date('D', 'MO')),
      SHORT_YEAR: 'LENGTH(Y) = 2',
    },
    {
      F: cases(
        [
          ["S = 'ordered'", ordered],
          ["S = 'dressed'", cases(bodies, "'text'")],
          [`S IN (${DATES}) AND NOT IS_REAL`, "'text'"],
        ],
        'S',
      ),
    },
    {
      M: cases(
        [
          [`S = 'dressed' AND F <> 'text'`, `COALESCE(${dialect.extract('V', `(${forms.CURRENCY})`, 1)}, ${sign})`],
          [`F IN (${DATES}) AND V LIKE '%:%'`, cases(clockMarks(dialect), "'naive'")],
        ],
        "''",
      ),
      N: cases([
        [`F IN (${commas})`, bareNumber(dialect, mantissa, ',')],
        [`F IN (${BODIES}, ${EXPONENTS}, 'percent')`, bareNumber(dialect, mantissa, '.')],
      ]),
      E: cases(
        [
          [`F IN (${EXPONENTS})`, dialect.tryCast("SPLIT_PART(UPPER(V), 'E', 2)", { kind: 'integer', digits: 18 })],
          ["F = 'percent'", '-2'],
        ],
        '0',
      ),
    },
  ];
}

/**
 * Tallies the values of `cells`, a SELECT of `R` (a row number) and the text columns `names`, by column `C`, form `F` and
 * mark `M`. `N` is a number's digits and `E` its exponent. 1,250 is measured as if its separator were the decimal one.
 */
export function tallySql(dialect: Dialect, cells: string, names: string[], depth: Depth, by?: string): string {
  const apart = by ? `, ${by}` : '';
  const distinct = `SELECT C, V, MIN(R) AS R, COUNT(*) AS K, MAX(${cases([['U <> V', 'LENGTH(U)']], '0')}) AS P
FROM (SELECT R, C, U, ${trimmed(dialect, 'U')} AS V FROM (${cells}) UNPIVOT (U FOR C IN (${names.join(', ')}))) GROUP BY C, V${apart}`;
  const parsed = (depth === 'usual' ? usualLayers(dialect) : allLayers(dialect)).reduce(
    (below, layer) =>
      `SELECT *, ${Object.entries(layer)
        .map(([name, value]) => `${value} AS ${name}`)
        .join(', ')}\nFROM (${below})`,
    distinct,
  );
  const whole = cases(
    [
      ['N IS NOT NULL', "LENGTH(LTRIM(SPLIT_PART(N, '.', 1), '0')) + E"],
      ['SHORT_YEAR', '1'],
    ],
    '0',
  );
  const scale = cases(
    [
      ['N IS NOT NULL', "LENGTH(RTRIM(SPLIT_PART(N, '.', 2), '0')) - E"],
      [`F IN (${DATES}, 'time')`, `LENGTH(RTRIM(${fraction(dialect, 'V')}, '0'))`],
    ],
    '0',
  );
  const year = cases([[`F IN (${DATES}) AND ${isTellingYear('Y')}`, 'Y']]);
  return `SELECT C, F, M, SUM(K) AS "COUNT", MAX(${whole}) AS "WHOLE", MAX(${scale}) AS "SCALE", MAX(LENGTH(V)) AS "LENGTH",
  MAX(LENGTH(TRIM(REPLACE(N, '.', ''), '0'))) AS "DIGITS", MIN(${year}) AS "EARLIEST", MAX(${year}) AS "LATEST",
  MAX(P) AS "PADDED", MIN(R) AS "FIRST", MIN_BY(LEFT(V, 60), R) AS "EXAMPLE"
FROM (${parsed}) GROUP BY C, F, M${apart}`;
}
