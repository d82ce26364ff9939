import { afterAll, describe, expect, it } from 'vitest';
import { SqlError } from '../../../src/model/errors.ts';
import { openLaptop } from './laptop.ts';

const { warehouse } = await openLaptop();
afterAll(() => warehouse.close());

/** Lines of `expression → answer`. The answers follow Snowflake's documented rules; none was run on Snowflake. */
const cases = (table: TemplateStringsArray) =>
  table.raw
    .join('')
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/ → ?/));

const ANSWERS = {
  'edited objects': cases`
    to_json(object_insert({'b': 1}, 'a', 'x')) → {"a":"x","b":1}
    to_json(object_insert({'a': 1}, 'a', 2, true)) → {"a":2}
    to_json(object_insert({}, 'a', null)) → {}
    to_json(object_delete({'a': 1, 'b/c': [2], 'd': 3}, 'a', 'd')) → {"b/c":[2]}
    to_json(object_pick({'a': 1, 'b': 2}, 'b', 'z')) → {"b":2}
    object_delete(null, 'a') → NULL
    arrays_overlap([1, 2], [2]) → true
    arrays_overlap([1], ['1']) → false
    arrays_overlap([1], null) → NULL
    as_varchar(1::variant) → NULL
    as_varchar('a'::variant) → a
    as_integer(parse_json('7')) → 7
    (select to_json({*}) from (select 1 a, 'x' b)) → {"A":1,"B":"x"}`,
  'common idioms': cases`
    (select count(distinct *) from values (1, 2), (1, 2), (1, 3), (1, null)) → 2
    (select sum(n) from (select row_number() over (order by seq4()) n from table(generator(rowcount => 3)))) → 6
    (select 1 from dual) → 1`,
  numbers: cases`
    10 / 3 → 3.333333
    -2 / 3 → -0.666667
    10.1 / 2.1 → 4.8095238
    .1 / .0000000000001 → 1000000000000.0000000
    12345678901234567890123 / 10 → 1234567890123456789012.300000
    null / 0 → NULL
    1::float / 4 → 0.25
    10.001 * .001 → 0.010001
    999999999999999999 * 10 → 9999999999999999990
    999999999999999999::number(18,0) + 1 → 1000000000000000000
    0.1 + 0.2 → 0.3
    2::int + 1.55::number(38,2) → 3.55
    1.50 → 1.5
    1e3 → 1000
    - -1 → 1
    -7 % 2 → -1
    mod(5.5::number(38,1), 2) → 1.5
    '1.5' + 1 → 2.5
    div0(1, 0) → 0.000000
    div0(1, 2) → 0.500000
    div0(1, null) → NULL
    div0null(1, null) → 0.000000
    round(2.5) → 3
    round(-2.5::float) → -3
    round(1.005, 2) → 1.01
    round(135.135, -1) → 140
    round(2.5, 0, 'HALF_TO_EVEN') → 2
    round(3.5, 0, 'HALF_TO_EVEN') → 4
    round(-0.125, 2, 'HALF_TO_EVEN') → -0.12
    ceil(135.135, 1) → 135.2
    ceil(-975.975) → -975
    floor(-975.975, 1) → -976.0
    floor(135.135, -1) → 130
    trunc(-975.975, 2) → -975.97
    abs(-1.5) || sign(-3) → 1.5-1
    power(2, 10) + sqrt(16) + log(2, 8) → 1031
    bitand(12, 10) + bitshiftleft(1, 4) + bitxor(1, 3) → 26
    width_bucket(290, 200, 600, 4) → 1
    uniform(3, 3, random()) → 3`,
  conversions: cases`
    2.5::int → 3
    2.5::float::number(18,0) → 3
    '98.76'::number → 99
    to_number('98.76546', 10, 1) → 98.8
    try_to_number('12 EUR') → NULL
    try_to_number('1_000') → NULL
    try_to_number('') → NULL
    try_to_number('1234', 3) → NULL
    try_to_number(' 12 ') → 12
    try_to_decimal('$3,741.72', '$9,999.99', 6, 2) → 3741.72
    try_to_number('1,234') → NULL
    try_cast('abcd' as varchar(3)) → NULL
    try_to_double('1e2') → 100
    to_boolean('on') and not to_boolean('N') and 2::boolean → true
    try_to_boolean('maybe') → NULL
    true::int → 1
    10.5::number(9,2)::varchar → 10.50
    0.5::number(2,2)::varchar → 0.50
    100::float::varchar → 100
    '2031-01-15 10:20:30'::timestamp::varchar → 2031-01-15 10:20:30.000
    '2031-01-15 10:20:30.987'::timestamp(0) → 2031-01-15 10:20:30
    '2031-01-15T10:20:30+02:00'::timestamp → 2031-01-15 10:20:30
    '2031-01-15 10:20'::date → 2031-01-15
    to_date('01/15/2031') → 2031-01-15
    to_date('15-Jan-2031') → 2031-01-15
    to_date('20240131') → 1970-08-23
    try_to_date('2031/01/15') → NULL
    try_to_date('2031-02-30') → NULL
    try_to_date('epoch') → NULL
    to_date('15.01.2031', 'DD.MM.YYYY') → 2031-01-15
    to_date('01/02/69', 'dd/mm/yy') → 2069-02-01
    try_to_date('31/31/2031', 'DD/MM/YYYY') → NULL
    try_to_date('01/02/31', 'DD/MM/YYYY') → 0031-02-01
    to_timestamp('1/5/2031 3:04 PM', 'MM/DD/YYYY HH12:MI AM') → 2031-01-05 15:04:00
    to_timestamp('2031-01-05T03:04:05.25', 'YYYY-MM-DD"T"HH24:MI:SS.FF') → 2031-01-05 03:04:05.250
    to_timestamp_tz('05/01/2031 03:00 +02:00', 'DD/MM/YYYY HH24:MI TZH:TZM') → 2031-01-05 01:00:00+00:00
    to_timestamp(1700000000) → 2023-11-14 22:13:20
    to_timestamp(1700000000123, 3) → 2023-11-14 22:13:20.123
    to_time('1:30 PM') → 13:30:00
    to_char(date '2031-01-05', 'YYYY-MM') → 2031-01
    to_char(date '2031-01-05', 'DY, DD mon yyyy "at 100%"') → Sun, 05 Jan 2031 at 100%
    to_char(timestamp '2031-01-05 15:04:05.678', 'MMMM HH12:MI:SS.FF2 AM') → January 03:04:05.67 PM
    to_char(null::date, 'YYYY') → NULL
    '>' || to_char(-12.391, '$99.0') → >-$12.4
    '>' || to_char(1234.5, '999,999.00') → >   1,234.50
    '>' || to_char(123.456, '$99.0') → > $##.#
    to_char(0, '">"$99.0"<"') → >  $0.0<
    to_varchar(log(3, 4)) → 1.261859507
    123456789012::float::varchar → 123456789012
    '03-April-2024'::date → 2024-04-03
    to_number('1234', '9,999') → 1234
    try_to_number('1.5', '9.00', 3, 2) → NULL
    to_char(-123.45, '999.99MI') → 123.45-
    to_char(7, 'FM000') → 007
    to_char(3, 'S0,000.000') → +0,003.000
    to_binary('SNOW', 'utf-8') → 534E4F57`,
  conditions: cases`
    coalesce(null::int, 1.55::number(38,2)) → 1.55
    iff(null, 'y', 'n') → n
    iff(true, 1, 2.5) → 1.0
    iff(true, 1, 1 / 0) → 1.000000
    nvl(null, 'x') || nvl2(1, 'a', 'b') || zeroifnull(null) → xa0
    nullif(1, 1.0) → NULL
    decode(null, 1, 'one', null, 'none', 'other') → none
    decode(3, 1, 'one') → NULL
    case 2 when 1 then 'a' when 2 then 'b' end → b
    greatest(1, null, 3) → NULL
    least_ignore_nulls(2, null, 3) → 2
    equal_null(null, null) → true
    '10' > 9 → true
    '1.4' = 1 → false
    1 in (2, null) → NULL
    (1, 2) in ((3, 4), (1, 2)) → true
    (1, 2) not in (select 1, 3) → true
    3 > all (select 1 union all select 2) → true
    2 not between 1 and 3 or 1 is distinct from null → true
    date '2031-01-15' between '2031-01-01' and '2031-02-01' → true
    ((select 1) + 1) → 2`,
  text: cases`
    'it''s \'x\' a\\b \d\x41' → it's 'x' a\b dA
    $$a\n'b'$$ → a\n'b'
    concat('a', null) → NULL
    concat_ws('-', 'a', null) → NULL
    concat_ws('-', 'a', 1, date '2031-01-15') → a-1-2031-01-15
    substr('abcdef', 0, 2) || substr('abcdef', -2) || substr('abc', 2, -1) → abef
    substr('abc', 1, null) → NULL
    left('abc', -1) || right('abc', 2) → bc
    split_part('a.b.c', '.', 0) || split_part('a.b.c', '.', -1) || split_part('a', '.', 5) || split_part('xy', '', 1) → acxy
    split_part(null, '.', 1) → NULL
    strtok('a@b..c', '@.', 3) → c
    length(trim(' \u00a0a ')) → 2
    trim('*-a-*', '*-') || lpad(7, 3, '0') || rpad('abc', 2) → a007ab
    replace('abcb', 'b') || translate('abc', 'ab', 'x') || reverse('ab') → acxcba
    initcap('the SKY-blue o\'neil') → The Sky-Blue O'neil
    position('an' in 'banana') || charindex('an', 'banana', 3) || position('x', 'a') → 240
    insert('abc', 1, 2, 'Z') → Zc
    'Abc' ilike 'a%' and 'a_c' like 'a^_c' escape '^' and 'ab' like any ('x%', 'a%') → true
    'abc' rlike 'b' → false
    regexp_like('ABC', 'a.*', 'i') → true
    regexp_replace('a1b22', '\\d+', '#') → a#b#
    regexp_replace('John Doe', '(\\w+) (\\w+)', '\\2, \\1') → Doe, John
    regexp_substr('a1b22', '\\d+', 1, 2) → 22
    regexp_substr('abc', '\\d+') → NULL
    regexp_substr('id=42', 'id=(\\d+)', 1, 1, 'e') → 42
    regexp_count('a1b22', '[[:digit:]]') || regexp_instr('ab1', '\\d') → 33
    md5('Snowflake') → edf1439075a83a447fb8b630ddc9c8de
    base64_encode('Snow') || editdistance('kitten', 'sitting') || ascii('') → U25vdw==30`,
  dates: cases`
    dateadd(month, 1, date '2031-01-31') → 2031-02-28
    dateadd('hour', 1, date '2031-01-31') → 2031-01-31 01:00:00
    dateadd(d, 1, '2031-01-31') → 2031-02-01 00:00:00
    dateadd(minute, 90, time '23:00:00') → 00:30:00
    add_months(date '2031-02-28', 1) → 2031-03-31
    date '2031-01-31' + 1 → 2031-02-01
    date '2031-01-31' - date '2031-01-01' → 30
    date '2031-01-31' - interval '1 year, 2 days' → 2030-01-29
    datediff(year, '2030-12-31', '2031-01-01') → 1
    datediff(week, date '2024-01-07', date '2024-01-08') → 1
    datediff(hour, '2031-01-01 00:59:00', '2031-01-01 01:01:00') → 1
    datediff(quarter, '2031-03-31', '2030-12-31') → -1
    date_trunc('month', date '2031-01-15') → 2031-01-01
    date_trunc(week, timestamp '2031-01-15 10:00:00') → 2031-01-13 00:00:00
    extract(year from date '2031-01-15') || dayofweek(date '2031-01-05') || dayofweekiso(date '2031-01-05') → 203107
    date_part(epoch_second, timestamp '1970-01-01 00:01:00.9') → 60
    second(timestamp '2031-01-15 10:00:05.9') → 5
    dayname(date '2031-01-05') || monthname(date '2031-01-05') → SunJan
    last_day(date '2032-02-10') || last_day(date '2031-02-10', year) → 2032-02-292031-12-31
    next_day(date '2031-01-05', 'Sunday') || previous_day(date '2031-01-05', 'fr') → 2031-01-122031-01-03
    date_from_parts(2010, 14, 0) → 2011-01-31
    timestamp_from_parts(2031, 1, 5, 25, 0, 0) → 2031-01-06 01:00:00
    months_between('2019-03-01'::date, '2019-02-15'::date) → 0.548387
    time_slice(timestamp '2031-01-15 10:20:00', 15, 'minute') → 2031-01-15 10:15:00
    convert_timezone('America/Los_Angeles', 'America/New_York', '2024-01-01 14:00:00'::timestamp) → 2024-01-01 17:00:00
    (select hour(t) from (select convert_timezone('Asia/Tokyo', '2031-01-15 00:00:00Z'::timestamp_tz) t)) → 9
    '2031-01-15 23:30:00 -0500'::timestamp_tz → 2031-01-16 04:30:00+00:00
    '2031-01-15 23:30:00 -0500'::timestamp_tz::date → 2031-01-15
    '2031-01-15 23:30:00-05:00'::timestamp_tz::varchar → 2031-01-15 23:30:00.000 -0500
    current_date = current_timestamp()::date and sysdate() is not null and current_time is not null → true`,
  'semi-structured values': cases`
    parse_json('{"a": {"B": [1, "x"]}}'):a.B[1]::string → x
    parse_json('{"a": "x"}'):a → "x"
    parse_json('{"a": 1}'):A → NULL
    parse_json('{"a": null}'):a::string → NULL
    is_null_value(parse_json('{"a": null}')['a']) → true
    parse_json('{"a": 2.5}'):a::int + 1 → 4
    parse_json('{"a": "x"}'):a = 'x' → true
    parse_json('{"a": 12345678901234567890123}'):a::number → 12345678901234567890123
    try_parse_json('{') → NULL
    to_json(object_construct('b', 1.50, 'a', 'x', 'c', null)) → {"a":"x","b":1.5}
    to_json({'a': [1, 2]}) → {"a":[1,2]}
    get_path(parse_json('{"a": [{"b": 7}]}'), 'a[0].b') → 7
    array_size(split('a,b', ',')) || array_to_string(array_append([1, 'x'], 2), '-') → 21-x-2
    array_contains('b'::variant, split('a,b', ',')) → true
    to_json(array_slice([0, 1, 2, 3], 1, -1)) || to_json(array_distinct([1, 1, 2])) → [1,2][1,2]
    typeof(parse_json('1.5')) || typeof(parse_json('[]')) → DECIMALARRAY`,
};

describe.each(Object.entries(ANSWERS))('%s', (_, answers) => {
  it.each(answers)('%s is %s', async (expression, answer) => {
    const { rows } = await warehouse.run(`select ${expression}`);
    expect(String(rows[0][0] ?? 'NULL')).toBe(answer);
  });
});

it.each(cases`
  1 / 0 → Division by zero
  1::float / 0 → Division by zero
  5 % 0 → Division by zero
  'abc'::number → Numeric value 'abc' is not recognized
  ''::date → Date '' is not recognized
  'abcd'::varchar(3) → too long
  1000::number(3,0) → DECIMAL(3,0)
  to_date('x', 'YYYY') → cannot be parsed
  date '2031-01-15'::number → cannot be converted
  current_timestamp + 1 → Use DATEADD
  object_insert({'a': 1}, 'a', 2) → Duplicate field key
  hash(1) → The function HASH is not supported
  list_value(1) → The function LIST_VALUE is not supported
  to_char(current_date, 'YYYY-WW') → The element W
  to_char(1, '9.9EEEE') → The number format '9.9EEEE'
  'a' collate 'en-ci' → COLLATE
  '2031-01-15 10:00:00.123456789'::timestamp → six digits
  hour(trim('2031-01-15 10:00 +02:00')::timestamp_tz) → CONVERT_TIMEZONE
  regexp_replace('aa', 'a', 'b', 1, 2) → occurrence
  'open → never closed
`)('%s fails, saying "%s"', async (expression, message) => {
  const error = await warehouse.run(`select ${expression}`).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(SqlError);
  expect(error.message).toContain(message);
});
