import { refuse, unsupported } from '../reading/cursor.ts';
import { asBoolean, asInteger, asText, cast, constantOf } from '../types/casts.ts';
import {
  ARRAY,
  BIGINT,
  BOOLEAN,
  INTEGER,
  isJson,
  isNumeric,
  numberValue,
  OBJECT,
  stringValue,
  TEXT,
  type Type,
  typed,
  VARIANT,
  type Value,
} from '../types/values.ts';
import { plain, type Scalar, type Scalars } from './signature.ts';

const json = (value: Value): string => cast(value, VARIANT).sql;

/** Numbers sort by value and text by its characters. Each kind stays together, and nulls are greatest. */
function sorted(items: string, ascending = 'TRUE', nullsFirst = `NOT ${ascending}`): string {
  const isNull = "COALESCE(json_type(e), 'NULL') = 'NULL'";
  const kind =
    "CASE json_type(e) WHEN 'BOOLEAN' THEN 0 WHEN 'VARCHAR' THEN 2 WHEN 'OBJECT' THEN 3 WHEN 'ARRAY' THEN 4 ELSE 1 END";
  const number = `CASE WHEN ${kind} = 1 THEN TRY_CAST(e AS DOUBLE) END`;
  const nulls = `CASE WHEN NOT ${isNull} THEN 0 WHEN (${nullsFirst}) = (${ascending}) THEN -1 ELSE 1 END`;
  const key = `{z: ${nulls}, k: ${kind}, n: ${number}, t: e ->> '$', e: e}`;
  const rising = `list_transform(list_sort(list_transform(${items}, lambda e: ${key})), lambda s: s.e)`;
  return `CASE WHEN ${ascending} THEN ${rising} WHEN NOT ${ascending} THEN list_reverse(${rising}) END`;
}

export function member(value: Value, key: Value): Value {
  if (!isJson(value.type) && value.type.kind !== 'null')
    refuse('Only a VARIANT, an OBJECT or an ARRAY has members. Use PARSE_JSON on text.');
  const [container, step] = isNumeric(key.type)
    ? ['ARRAY', asInteger(key)]
    : ['OBJECT', `replace(replace(${asText(key)}, '~', '~0'), '/', '~1')`];
  // A pointer cannot tell the key '0' from the index 0. A plain key needs no such care, and names the value only once.
  if (/^[A-Za-z_]\w*$/.test(key.constant ?? ''))
    return typed(`json_extract(${json(value)}, '/${key.constant}')`, VARIANT);
  if (container === 'ARRAY' && /^\d+$/.test(key.constant ?? ''))
    return typed(`json_extract(${json(value)}, '$[${key.constant}]')`, VARIANT);
  return typed(
    `CASE WHEN json_type(${json(value)}) = '${container}' THEN json_extract(${json(value)}, '/' || ${step}) END`,
    VARIANT,
  );
}

export function atPath(value: Value, path: Value): Value {
  const steps = constantOf(path, 'A path').matchAll(/\[(\d+)\]|\['([^']*)'\]|"([^"]*)"|([^.:[\]"]+)/g);
  return [...steps].reduce(
    (parent, [, index, ...keys]) => member(parent, index ? numberValue(index) : stringValue(keys.find(Boolean) ?? '')),
    value,
  );
}

/** Snowflake keeps an object's keys in order, and leaves out a pair with a NULL unless told to keep it. */
export function objectOf(entries: string, keepNulls: boolean): string {
  const kept = `list_filter(${entries}, lambda e: e.k IS NOT NULL${keepNulls ? '' : ' AND e.v IS NOT NULL'})`;
  return `to_json(map_from_entries(list_sort(${kept})))`;
}

const construct = (keepNulls: boolean): Scalar => [
  0,
  Infinity,
  (...args) => {
    if (args.length % 2 === 1) refuse('OBJECT_CONSTRUCT takes pairs of a key and a value.');
    const entries = args.flatMap((key, i) =>
      i % 2 === 0 ? `{k: ${asText(key)}, v: ${json(args[i + 1] as Value)}}` : [],
    );
    return typed(entries.length === 0 ? "'{}'" : objectOf(`[${entries.join(', ')}]`, keepNulls), OBJECT);
  },
];

const parse = (text: string): string => `json(NULLIF(trim(${text}), ''))`;
const isType = (...kinds: string[]): Scalar =>
  plain('v', BOOLEAN, (value) => `json_type(${value}) IN ('${kinds.join("', '")}')`);
const list = (parameters: string, sql: (...args: string[]) => string): Scalar =>
  plain(
    parameters,
    ARRAY,
    (first, ...rest) => `CASE WHEN ${first} IS NOT NULL THEN to_json(${sql(first, ...rest)}) END`,
  );

/** An object's pairs, as `objectOf` takes them. */
const pairsOf = (object: string): string =>
  `list_transform(json_keys(${object}), lambda n: {k: n, v: json_extract(${object}, '/' || replace(replace(n, '~', '~0'), '/', '~1'))})`;
const edited = (object: Value, entries: string): Value =>
  typed(`CASE WHEN json_type(${json(object)}) = 'OBJECT' THEN ${objectOf(entries, false)} END`, OBJECT);
const keeping = (test: '' | 'NOT'): Scalar => [
  2,
  Infinity,
  (object, ...keys) => {
    if (keys.some(({ type }) => isJson(type))) unsupported('An array of keys');
    return edited(
      object,
      `list_filter(${pairsOf(json(object))}, lambda e: ${test} list_contains([${keys.map(asText).join(', ')}], e.k))`,
    );
  },
];

function inserted(object: Value, key: Value, value: Value, update?: Value): Value {
  const [pairs, name] = [pairsOf(json(object)), asText(key)];
  const clashes = `list_contains(json_keys(${json(object)}), ${name}) AND NOT ${update ? asBoolean(update) : 'false'}`;
  const pair = `{k: CASE WHEN ${clashes} THEN error('Duplicate field key') ELSE ${name} END, v: ${json(value)}}`;
  return edited(object, `list_append(list_filter(${pairs}, lambda e: e.k IS DISTINCT FROM ${name}), ${pair})`);
}

/** The value as `type`, or NULL if it holds another kind. */
const only = (type: Type, ...kinds: string[]): Scalar => [
  1,
  1,
  (value) =>
    cast(
      typed(`CASE WHEN json_type(${json(value)}) IN ('${kinds.join("', '")}') THEN ${json(value)} END`, VARIANT),
      type,
    ),
];

function typeOf(value: Value): Value {
  const names = `WHEN 'UBIGINT' THEN 'INTEGER' WHEN 'BIGINT' THEN 'INTEGER' WHEN 'NULL' THEN 'NULL_VALUE'`;
  if (!isJson(value.type)) unsupported('TYPEOF of a value that is not a VARIANT');
  const real = `WHEN 'DOUBLE' THEN CASE WHEN ${value.sql} ILIKE '%e%' THEN 'DOUBLE' ELSE 'DECIMAL' END`;
  return typed(`CASE json_type(${value.sql}) ${names} ${real} ELSE json_type(${value.sql}) END`, TEXT);
}

export const VARIANTS: Scalars = {
  PARSE_JSON: plain('t', VARIANT, parse),
  TRY_PARSE_JSON: plain('t', VARIANT, (text) => `CASE WHEN json_valid(${text}) THEN ${parse(text)} END`),
  TO_JSON: plain('v', TEXT, 'json'),
  GET: [2, 2, member],
  GET_PATH: [2, 2, atPath],
  JSON_EXTRACT_PATH_TEXT: [2, 2, (text, path) => cast(atPath(typed(parse(asText(text)), VARIANT), path), TEXT)],
  OBJECT_CONSTRUCT: construct(false),
  OBJECT_CONSTRUCT_KEEP_NULL: construct(true),
  OBJECT_INSERT: [3, 4, inserted],
  OBJECT_DELETE: keeping('NOT'),
  OBJECT_PICK: keeping(''),
  OBJECT_KEYS: list('v', (object) => `list_sort(json_keys(${object}))`),
  ARRAY_CONSTRUCT: [0, Infinity, (...items) => typed(`json_array(${items.map(json).join(', ')})`, ARRAY)],
  ARRAY_CONSTRUCT_COMPACT: [
    1,
    Infinity,
    (...items) => typed(`to_json(list_filter([${items.map(json).join(', ')}], lambda e: e IS NOT NULL))`, ARRAY),
  ],
  ARRAY_SIZE: plain(
    'v',
    BIGINT,
    (value) => `CASE WHEN json_type(${value}) = 'ARRAY' THEN json_array_length(${value}) END`,
  ),
  ARRAY_CONTAINS: plain('va', BOOLEAN, (item, items) => `list_contains(${items}, ${item})`),
  ARRAY_POSITION: plain('va', BIGINT, (item, items) => `list_position(${items}, ${item}) - 1`),
  ARRAY_TO_STRING: plain(
    'at',
    TEXT,
    (items, separator) =>
      `CASE WHEN len(${items}) = 0 THEN '' ELSE list_reduce(list_transform(${items}, lambda e: COALESCE(json_extract_string(e, '$'), '')), lambda a, b: a || ${separator} || b) END`,
  ),
  ARRAY_APPEND: list('av', (items, item) => `list_append(${items}, ${item})`),
  ARRAY_PREPEND: list('av', (items, item) => `list_prepend(${item}, ${items})`),
  ARRAY_CAT: list('aa', (a, b) => `CASE WHEN ${b} IS NOT NULL THEN list_concat(${a}, ${b}) END`),
  ARRAY_COMPACT: list('a', (items) => `list_filter(${items}, lambda e: json_type(e) <> 'NULL')`),
  ARRAY_DISTINCT: list('a', (items) => `list_filter(${items}, lambda e, i: list_position(${items}, e) = i)`),
  ARRAY_SORT: list('aBB', sorted),
  ARRAY_SLICE: list(
    'aii',
    (items, from, to) =>
      `${items}[CASE WHEN ${from} < 0 THEN ${from} ELSE ${from} + 1 END:CASE WHEN ${to} < 0 THEN ${to} - 1 ELSE ${to} END]`,
  ),
  ARRAY_GENERATE_RANGE: list('iiI', (from, to, step = '1') => `range(${from}, ${to}, ${step})`),
  ARRAYS_OVERLAP: plain(
    'aa',
    BOOLEAN,
    (a, b) =>
      `CASE WHEN ${b} IS NOT NULL THEN len(list_filter(${a}, lambda e: list_position(${b}, e) IS NOT NULL)) > 0 END`,
  ),
  'AS_VARCHAR AS_CHAR': only(TEXT, 'VARCHAR'),
  AS_INTEGER: only(INTEGER, 'BIGINT', 'UBIGINT'),
  AS_BOOLEAN: only(BOOLEAN, 'BOOLEAN'),
  AS_ARRAY: only(ARRAY, 'ARRAY'),
  AS_OBJECT: only(OBJECT, 'OBJECT'),
  TYPEOF: [1, 1, typeOf],
  IS_NULL_VALUE: isType('NULL'),
  IS_ARRAY: isType('ARRAY'),
  IS_OBJECT: isType('OBJECT'),
  IS_BOOLEAN: isType('BOOLEAN'),
  IS_INTEGER: isType('BIGINT', 'UBIGINT'),
  'IS_VARCHAR IS_CHAR': isType('VARCHAR'),
  STRIP_NULL_VALUE: plain('v', VARIANT, (value) => `CASE WHEN json_type(${value}) <> 'NULL' THEN ${value} END`),
};
