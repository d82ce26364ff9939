// Invented changes of a sender's columns. A column is a function of the row's number.

export function noise(i, salt) {
  const x = Math.sin(i * 12.9898 + salt * 78.233) * 43758.5453;
  return x - Math.floor(x);
}
export const pick =
  (salt, ...all) =>
  (i) =>
    all[Math.floor(noise(i, salt) * all.length)];
export const amount = (i) => (10 + noise(i, 1) * 90).toFixed(2);

const whole = (salt) => (i) => 1 + Math.floor(noise(i, salt) * 90);
const given = pick(3, 'Ann', 'Bo', 'Cy', 'Di', 'Ed');
const family = pick(4, 'Berg', 'de Wit', 'Ito', 'Cole');
const [year, month] = [(i) => 2020 + (i % 7), (i) => 1 + (i % 12)];
const two = (number) => String(number).padStart(2, '0');
const [lat, lon] = [(i) => (59 + noise(i, 5)).toFixed(2), (i) => (-10 - noise(i, 6)).toFixed(3)];
const degrees = (i) => (noise(i, 7) * 40 - 10).toFixed(1);

/** The kind, the story, the columns before and after, and the repair of the first column. */
export const CONVERSIONS = [
  ['scale', 'cents', { V: amount }, { V: (i) => Math.round(amount(i) * 100) }, 'v / 100'],
  ['scale', 'cents under a new header', { V: amount }, { CENTS: (i) => Math.round(amount(i) * 100) }, 'cents / 100'],
  ['scale', 'a sign', { V: amount }, { V: (i) => -amount(i) }, '-v'],
  ['scale', 'a diameter for a radius', { V: amount }, { V: (i) => amount(i) * 2 }, 'v / 2'],
  ['scale', 'a quarter for a year', { V: amount }, { V: (i) => amount(i) / 4 }, 'v * 4'],
  ['scale', 'seconds', { V: whole(2) }, { V: (i) => whole(2)(i) * 60 }, 'v / 60'],
  ['scale', 'miles, rounded', { V: amount }, { V: (i) => (amount(i) / 1.609344).toFixed(3) }, 'ROUND(v * 1.609344, 2)'],
  ['scale', 'a fixed rate', { V: amount }, { V: (i) => (amount(i) * 7.5345).toFixed(3) }, 'ROUND(v / 7.5345, 2)'],
  [
    'scale',
    'Fahrenheit',
    { V: degrees },
    { V: (i) => (degrees(i) * 1.8 + 32).toFixed(1) },
    'ROUND((v - 32) * 5 / 9, 1)',
  ],
  ['scale', 'kelvin', { V: degrees }, { V: (i) => (Number(degrees(i)) + 273.15).toFixed(2) }, 'v - 273.15'],
  [
    'scale',
    'a percent sign',
    { V: (i) => whole(2)(i) / 100 },
    { V: (i) => `${whole(2)(i)}%` },
    "TRY_TO_NUMBER(REPLACE(v, '%', ''), 30, 6) / 100",
  ],
  [
    'scale',
    'no percent sign',
    { V: (i) => `${whole(2)(i)}%` },
    { V: (i) => whole(2)(i) / 100 },
    "ROUND(v * 100, 0) || '%'",
  ],
  [
    'recode',
    'words',
    { V: pick(2, 'F', 'M') },
    { V: pick(2, "lady's", 'male') },
    "CASE v WHEN 'lady''s' THEN 'F' WHEN 'male' THEN 'M' END",
  ],
  [
    'recode',
    'numbers',
    { V: pick(2, 'low', 'top') },
    { V: pick(2, 1, 2) },
    "CASE v::VARCHAR WHEN '1' THEN 'low' WHEN '2' THEN 'top' END",
  ],
  [
    'recode',
    'other numbers, where the name says that they are codes',
    { SEX: pick(2, 1, 2) },
    { SEX: pick(2, 10, 30) },
    "CASE sex::VARCHAR WHEN '10' THEN '1' WHEN '30' THEN '2' END",
  ],
  [
    'recode',
    'finer codes',
    { V: pick(2, 'A', 'A', 'B') },
    { V: pick(2, 'ax', 'ay', 'bx') },
    "CASE v WHEN 'ax' THEN 'A' WHEN 'ay' THEN 'A' WHEN 'bx' THEN 'B' END",
  ],
  [
    'split',
    'a name, under its old header',
    { NAME: (i) => `${family(i)}, ${given(i)}` },
    { NAME: given, FAMILY: family },
    "family || ', ' || name",
  ],
  [
    'split',
    'coordinates',
    { PLACE: (i) => `(${lat(i)}, ${lon(i)})` },
    { LAT: lat, LON: lon },
    "'(' || lat::VARCHAR || ', ' || lon::VARCHAR || ')'",
  ],
  [
    'split',
    'a date',
    { SOLD: (i) => `${year(i)}-${two(month(i))}-${two(1 + (i % 28))}` },
    { Y: year, M: month, D: (i) => 1 + (i % 28) },
    "y::VARCHAR || '-' || LPAD(m::VARCHAR, 2, '0') || '-' || LPAD(d::VARCHAR, 2, '0')",
  ],
  [
    'join',
    'a name',
    { FAMILY: family, GIVEN: given },
    { NAME: (i) => `${given(i)} ${family(i)}` },
    "REGEXP_SUBSTR(name, ' (.*)', 1, 1, 'e')",
  ],
  [
    'join',
    'a point',
    { LAT: lat, LON: lon },
    { GEO: (i) => `POINT (${lon(i)} ${lat(i)})` },
    "REGEXP_SUBSTR(geo, '-?[0-9]+([.][0-9]+)?', 1, 2)",
  ],
  [
    'join',
    'a year and a month, under an old header',
    { MONTH: month, YEAR: year },
    { MONTH: (i) => `${year(i)}${two(month(i))}` },
    'TRY_TO_DECIMAL(SUBSTR(month::VARCHAR, 5), 38, 6)',
  ],
  ['join', 'a date', { YEAR: year, MONTH: month }, { SOLD: (i) => `${year(i)}-${two(month(i))}-01` }, 'YEAR(sold)'],
  ['swap', 'two columns', { A: whole(2), B: whole(3) }, { A: whole(3), B: whole(2) }, 'b'],
  ['swap', 'three columns', { A: given, B: amount, C: family }, { A: family, B: given, C: amount }, 'b'],
];
