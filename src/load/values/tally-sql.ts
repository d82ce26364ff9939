import type { DateShape } from '../../schema/values/date-format.ts';
import * as forms from '../../schema/values/forms.ts';
import type { Dialect } from '../../warehouse/port.ts';
import { bareNumber, cases, fraction, isNullMarker, isoDate, trimmed } from './text-sql.ts';

type Branch = [when: string, then: string];

const list = (names: readonly string[]): string => names.map((name) => `'${name}'`).join(', ');
const BODIES = list(Object.keys(forms.NUMBER_BODIES));
const EXPONENTS = list(Object.keys(forms.EXPONENTS));
const DATES = list([...forms.PLAIN_DATES, ...forms.ORDERED_DATES]);

function dateForms(dialect: Dialect): Branch[] {
  const { DMY, MDY, yearFirst } = forms.DATE_SHAPES;
  const shaped = (shape: DateShape): string => dialect.matches('V', shape.pattern + forms.ANY_TIME);
  const real = (shape: DateShape): string =>
    `${dialect.tryCast(isoDate(dialect, 'V', shape), { kind: 'date' })} IS NOT NULL`;
  const ifReal = (shape: DateShape, form: string): string => cases([[real(shape), `'${form}'`]], "'text'");
  const dashed = dialect.matches('V', forms.SHORT_DASHED);
  const ordered = cases(
    [
      [`${real(DMY)} AND ${dashed}`, cases([[real(MDY), "'eitherWay'"]], "'dayOrYearFirst'")],
      [
        `${real(DMY)} AND ${real(MDY)}`,
        cases([[`${isoDate(dialect, 'V', DMY)} = ${isoDate(dialect, 'V', MDY)}`, "'sameEitherWay'"]], "'eitherWay'"),
      ],
      [real(DMY), "'dayFirst'"],
      [real(MDY), "'monthFirst'"],
    ],
    "'text'",
  );
  return [
    [dialect.matches('V', forms.ISO), ifReal(yearFirst, 'iso')],
    [dialect.matches('V', forms.VERSION), "'text'"],
    [shaped(DMY), ordered],
    ...forms.PLAIN_DATES.flatMap((form): Branch[] =>
      form === 'iso' ? [] : [[shaped(forms.DATE_SHAPES[form]), ifReal(forms.DATE_SHAPES[form], form)]],
    ),
  ];
}

function form(dialect: Dialect): string {
  const is = (name: string, pattern: string): Branch => [dialect.matches('V', pattern), `'${name}'`];
  const bodies = Object.entries(forms.NUMBER_BODIES);
  // Which body a number has can be told once its sign and currency are gone, and that keeps the patterns small.
  const body = dialect.extract('V', '[0-9.](.*[0-9])?', 0);
  return cases(
    [
      ["V = ''", 'NULL'],
      [isNullMarker(dialect, 'V'), "'null'"],
      is('code', forms.CODE),
      is('int', `-?${forms.NUMBER_BODIES.int}`),
      is('boolean', forms.BOOLEAN),
      is('error', forms.ERROR_CELL),
      [`NOT ${dialect.matches('V', '.{0,80}[0-9].{0,80}')}`, "'text'"],
      ...dateForms(dialect),
      is('time', forms.CLOCK),
      ...Object.entries(forms.EXPONENTS).map(([name, pattern]) => is(name, pattern)),
      [
        dialect.matches('V', forms.dressed("[0-9.]([0-9.,'’ \u00a0\u202f\u2009]*[0-9])?", forms.CURRENCY)),
        cases(
          bodies.map(([name, pattern]) => [dialect.matches(body, pattern), `'${name}'`]),
          "'text'",
        ),
      ],
    ],
    "'text'",
  );
}

function mark(dialect: Dialect): string {
  const sign = cases([[dialect.matches('V', '.*[−(].*|.+-.*'), "'-'"]], "''");
  const clock = cases(
    [
      ["V NOT LIKE '%:%'", "''"],
      [dialect.matches('V', `.*:[0-9]{2}[^-+]*${forms.ZONE}`), "'zoned'"],
      [dialect.matches('V', `[^:]*${forms.MIDNIGHT}`), "'midnight'"],
    ],
    "'naive'",
  );
  return cases(
    [
      [`F IN (${BODIES})`, `COALESCE(${dialect.extract('V', `(${forms.CURRENCY})`, 1)}, ${sign})`],
      [`F IN (${DATES})`, clock],
    ],
    "''",
  );
}

/**
 * Tallies the values of `cells`, a SELECT of `R` (a row number) and the text columns `names`, by column, form and mark.
 * A number such as 1,250 is measured as if its separator were the decimal one.
 */
export function tallySql(dialect: Dialect, cells: string, names: string[]): string {
  const mantissa = cases([[`F IN (${EXPONENTS})`, "SPLIT_PART(UPPER(V), 'E', 1)"]], 'V');
  const number = cases([
    [`F IN (${list([...forms.SHOWS[','], 'commaOrGroup', 'dotted'])})`, bareNumber(dialect, mantissa, ',')],
    [`F IN (${BODIES}, ${EXPONENTS})`, bareNumber(dialect, mantissa, '.')],
  ]);
  const power = dialect.tryCast("SPLIT_PART(UPPER(V), 'E', 2)", { kind: 'integer', digits: 18 });
  const shortYear = `F IN (${DATES}) AND NOT ${dialect.matches('V', '[^:]*[0-9]{4}.*')}`;
  const whole = cases(
    [
      ['N IS NOT NULL', "LENGTH(LTRIM(SPLIT_PART(N, '.', 1), '0')) + E"],
      [shortYear, '1'],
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
  return `WITH CELLS AS (${cells}),
TRIMMED AS (SELECT R, C, U, ${trimmed(dialect, 'U')} AS V FROM CELLS UNPIVOT (U FOR C IN (${names.join(', ')}))),
SEEN AS (SELECT C, V, MIN(R) AS R, COUNT(*) AS K, MAX(${cases([['U <> V', 'LENGTH(U)']], '0')}) AS P FROM TRIMMED GROUP BY C, V),
FORMED AS (SELECT *, ${form(dialect)} AS F FROM SEEN),
PARSED AS (SELECT *, ${mark(dialect)} AS M, ${number} AS N, ${cases([[`F IN (${EXPONENTS})`, power]], '0')} AS E FROM FORMED)
SELECT C, F, M, SUM(K) AS "COUNT", MAX(${whole}) AS "WHOLE", MAX(${scale}) AS "SCALE", MAX(LENGTH(V)) AS "LENGTH",
  MAX(P) AS "PADDED", MIN(R) AS "FIRST", MIN_BY(LEFT(V, 60), R) AS "EXAMPLE"
FROM PARSED GROUP BY C, F, M`;
}
