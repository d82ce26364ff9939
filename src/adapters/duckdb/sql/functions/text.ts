import { literal } from '../../dialect.ts';
import { unsupported } from '../reading/cursor.ts';
import { asText, constantOf } from '../types/casts.ts';
import { ARRAY, BIGINT, BOOLEAN, isBinary, TEXT, typed, type Value } from '../types/values.ts';
import { plain, type Scalar, type Scalars } from './signature.ts';

export function concatenate(...values: Value[]): Value {
  if (values.some(({ type }) => isBinary(type))) unsupported('Concatenating BINARY');
  return { sql: `(${values.map(asText).join(' || ')})`, type: TEXT };
}

/** An empty separator leaves the text whole, where DuckDB would split it into characters. */
export function splitList(text: string, separator: string): string {
  return `CASE WHEN ${separator} <> '' THEN string_split(${text}, ${separator}) WHEN ${separator} = '' AND ${text} IS NOT NULL THEN [${text}] END`;
}

const atLeast = (n: string, low: number): string => `CASE WHEN ${n} < ${low} THEN ${low} ELSE ${n} END`;

function substring(text: string, start: string, length?: string): string {
  const from = `CASE WHEN ${start} = 0 THEN 1 WHEN ${start} < -length(${text}) THEN length(${text}) + 1 ELSE ${start} END`;
  return `substr(${text}, ${from}${length ? `, ${atLeast(length, 0)}` : ''})`;
}

function position(needle: string, text: string, start?: string): string {
  if (!start) return `instr(${text}, ${needle})`;
  const found = `instr(substr(${text}, ${atLeast(start, 1)}), ${needle})`;
  return `CASE WHEN ${found} = 0 THEN 0 ELSE ${found} + ${atLeast(start, 1)} - 1 END`;
}

const pad = (name: string): Scalar =>
  plain(
    'tiT',
    TEXT,
    (text, length, fill = "' '") =>
      `CASE WHEN ${fill} = '' THEN left(${text}, ${atLeast(length, 0)}) ELSE ${name}(${text}, CAST(${length} AS INTEGER), ${fill}) END`,
  );
/** DuckDB would also trim no-break and other spaces. */
const trim = (name: string): Scalar =>
  plain('tT', TEXT, (text, characters = "' '") => `${name}(${text}, ${characters})`);

const WORD_BREAKS = ' \t\n\r\f\v!?@"^#$&~_,.:;+-*%/|\\[](){}<>';

function initcap(text: Value, delimiters?: Value): Value {
  const breaks = delimiters ? constantOf(delimiters, 'A list of delimiters') : WORD_BREAKS;
  const set = [...breaks].map((mark) => `\\x{${mark.codePointAt(0)?.toString(16)}}`).join('');
  const words = `regexp_extract_all(${asText(text)}, '${set ? `[${set}]|[^${set}]+` : '(?s).+'}')`;
  return typed(
    `array_to_string(list_transform(${words}, lambda w: upper(left(w, 1)) || lower(substr(w, 2))), '')`,
    TEXT,
  );
}

function tokens(text: string, delimiters = "' '"): string {
  const unified = `translate(${text}, ${delimiters}, repeat(left(${delimiters}, 1), length(${delimiters})))`;
  return `list_filter(${splitList(unified, `left(${delimiters}, 1)`)}, lambda part: part <> '')`;
}

const bytes = (value: Value): string => (isBinary(value.type) ? value.sql : `encode(${asText(value)})`);
const digest = (name: string): Scalar => [1, 1, (value) => typed(`${name}(${bytes(value)})`, TEXT)];

export const TEXTS: Scalars = {
  CONCAT: [1, Infinity, concatenate],
  CONCAT_WS: [
    2,
    Infinity,
    (separator, ...parts) => concatenate(...parts.flatMap((part, i) => (i > 0 ? [separator, part] : part))),
  ],
  UPPER: plain('t', TEXT, (text) => `upper(replace(${text}, ${literal('ß')}, 'SS'))`),
  LOWER: plain('t', TEXT, 'lower'),
  INITCAP: [1, 2, initcap],
  'LENGTH LEN CHAR_LENGTH CHARACTER_LENGTH': [
    1,
    1,
    (value) => typed(isBinary(value.type) ? `octet_length(${value.sql})` : `length(${asText(value)})`, BIGINT),
  ],
  OCTET_LENGTH: [1, 1, (value) => typed(`octet_length(${bytes(value)})`, BIGINT)],
  BIT_LENGTH: [1, 1, (value) => typed(`octet_length(${bytes(value)}) * 8`, BIGINT)],
  // No text has a collation here, so taking it off is all that can be done.
  COLLATE: [
    2,
    2,
    (text, collation) => (constantOf(collation, 'A collation') ? unsupported('COLLATE') : typed(asText(text), TEXT)),
  ],
  TRIM: trim('trim'),
  LTRIM: trim('ltrim'),
  RTRIM: trim('rtrim'),
  LPAD: pad('lpad'),
  RPAD: pad('rpad'),
  'SUBSTR SUBSTRING': plain('tiI', TEXT, substring),
  LEFT: plain('ti', TEXT, (text, n) => `left(${text}, ${atLeast(n, 0)})`),
  RIGHT: plain('ti', TEXT, (text, n) => `right(${text}, ${atLeast(n, 0)})`),
  INSERT: plain(
    'tiit',
    TEXT,
    (text, at, n, added) => `left(${text}, ${atLeast(`${at} - 1`, 0)}) || ${added} || substr(${text}, ${at} + ${n})`,
  ),
  REPLACE: plain('ttT', TEXT, (text, from, to = "''") => `replace(${text}, ${from}, ${to})`),
  TRANSLATE: plain('ttt', TEXT, 'translate'),
  REVERSE: plain('t', TEXT, (text) => `array_to_string(list_reverse(regexp_extract_all(${text}, '(?s).')), '')`),
  REPEAT: plain('ti', TEXT, 'repeat'),
  SPACE: plain('i', TEXT, (n) => `repeat(' ', ${n})`),
  'POSITION CHARINDEX': plain('ttI', BIGINT, position),
  CONTAINS: plain('tt', BOOLEAN, 'contains'),
  STARTSWITH: plain('tt', BOOLEAN, 'starts_with'),
  ENDSWITH: plain('tt', BOOLEAN, 'ends_with'),
  SPLIT: plain('tt', ARRAY, (text, separator) => `to_json(${splitList(text, separator)})`),
  SPLIT_PART: plain(
    'tti',
    TEXT,
    (text, separator, n) =>
      `CASE WHEN ${text} || ${separator} || ${n} IS NOT NULL THEN COALESCE((${splitList(text, separator)})[CASE WHEN ${n} = 0 THEN 1 ELSE ${n} END], '') END`,
  ),
  STRTOK: plain('tTI', TEXT, (text, delimiters?: string, n = '1') => `(${tokens(text, delimiters)})[${n}]`),
  STRTOK_TO_ARRAY: plain('tT', ARRAY, (text, delimiters?: string) => `to_json(${tokens(text, delimiters)})`),
  ASCII: plain('t', BIGINT, 'ascii'),
  UNICODE: plain('t', BIGINT, 'ascii'),
  'CHR CHAR': plain('i', TEXT, (code) => `chr(CAST(${code} AS INTEGER))`),
  EDITDISTANCE: plain(
    'tt',
    BIGINT,
    (a, b) =>
      `CASE WHEN strlen(${a} || ${b}) > length(${a} || ${b}) THEN error('EDITDISTANCE of text outside ASCII is not supported on the laptop.') ELSE levenshtein(${a}, ${b}) END`,
  ),
  'MD5 MD5_HEX': digest('md5'),
  'SHA1 SHA1_HEX': digest('sha1'),
  'SHA2 SHA2_HEX': [
    1,
    2,
    (value, size?: Value) =>
      size && size.constant !== '256' ? unsupported('SHA2 of a size other than 256') : digest('sha256')[2](value),
  ],
  HEX_ENCODE: digest('hex'),
  HEX_DECODE_STRING: plain('t', TEXT, (text) => `decode(unhex(${text}))`),
  BASE64_ENCODE: digest('base64'),
  BASE64_DECODE_STRING: plain('t', TEXT, (text) => `decode(from_base64(${text}))`),
  UUID_STRING: plain('', TEXT, 'uuid'),
};
