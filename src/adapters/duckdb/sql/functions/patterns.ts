import { refuse, unsupported } from '../reading/cursor.ts';
import { asInteger, asText, constantOf } from '../types/casts.ts';
import { ARRAY, BIGINT, stringValue, TEXT, truth, typed, type Value } from '../types/values.ts';
import type { Scalars } from './signature.ts';

export function like(operator: string, text: Value, pattern: Value, mark?: Value): Value {
  return truth(`${asText(text)} ${operator} ${asText(pattern)}${mark ? ` ESCAPE ${asText(mark)}` : ''}`);
}

const flagsOf = (parameters?: Value): string =>
  parameters ? constantOf(parameters, 'A list of regex parameters') : '';

/** The pattern with Snowflake's parameters folded in. Of `c` and `i`, the last counts. */
function regex(pattern: Value, parameters?: Value): string {
  const given = flagsOf(parameters);
  if (/[^cimes]/.test(given)) refuse(`'${given}' are not regex parameters: use c, i, m, e and s.`);
  const flags = `${/i[^c]*$/.test(given) ? 'i' : ''}${given.replace(/[^ms]/g, '')}`;
  return flags ? `('(?${flags})' || ${asText(pattern)})` : asText(pattern);
}

export function matchesWhole(text: Value, pattern: Value, parameters?: Value): Value {
  return truth(`regexp_full_match(${asText(text)}, ${regex(pattern, parameters)})`);
}

const from = (text: Value, position?: Value): string =>
  position ? `substr(${asText(text)}, ${asInteger(position)})` : asText(text);

function allMatches(text: Value, pattern: Value, position?: Value, parameters?: Value, group?: Value): string {
  const hasGroup = (): boolean =>
    /\((?!\?)/.test(constantOf(pattern, "With 'e', a pattern").replace(/\\.|\[[^\]]*\]/g, ''));
  const index = group ? asInteger(group) : Number(flagsOf(parameters).includes('e') && hasGroup());
  return `regexp_extract_all(${from(text, position)}, ${regex(pattern, parameters)}, CAST(${index} AS INTEGER))`;
}

function replace(
  text: Value,
  pattern: Value,
  by = stringValue(''),
  position?: Value,
  occurrence?: Value,
  parameters?: Value,
): Value {
  const which = occurrence ? constantOf(occurrence, 'An occurrence') : '0';
  if (which !== '0' && which !== '1') unsupported('REGEXP_REPLACE of an occurrence after the first');
  const head = position ? `left(${asText(text)}, ${asInteger(position)} - 1) || ` : '';
  const all = which === '0' ? ", 'g'" : '';
  return typed(
    `${head}regexp_replace(${from(text, position)}, ${regex(pattern, parameters)}, ${asText(by)}${all})`,
    TEXT,
  );
}

function locate(text: Value, pattern: Value): Value {
  const [subject, sought] = [asText(text), asText(pattern)];
  const before = `length(regexp_extract(${subject}, '^((?s:.*?))(?:' || ${sought} || ')', 1))`;
  return typed(`(${before} + 1) * CAST(regexp_matches(${subject}, ${sought}) AS INTEGER)`, BIGINT);
}

export const PATTERNS: Scalars = {
  LIKE: [2, 3, (text, pattern, mark?: Value) => like('LIKE', text, pattern, mark)],
  ILIKE: [2, 3, (text, pattern, mark?: Value) => like('ILIKE', text, pattern, mark)],
  'REGEXP_LIKE RLIKE': [2, 3, matchesWhole],
  REGEXP_REPLACE: [2, 6, replace],
  REGEXP_INSTR: [2, 2, locate],
  REGEXP_COUNT: [
    2,
    4,
    (text, pattern, position?: Value, parameters?: Value) =>
      typed(`len(${allMatches(text, pattern, position, parameters)})`, BIGINT),
  ],
  REGEXP_SUBSTR: [
    2,
    6,
    (text, pattern, position?: Value, occurrence?: Value, parameters?: Value, group?: Value) =>
      typed(
        `${allMatches(text, pattern, position, parameters, group)}[${occurrence ? asInteger(occurrence) : 1}]`,
        TEXT,
      ),
  ],
  'REGEXP_SUBSTR_ALL REGEXP_EXTRACT_ALL': [
    2,
    6,
    (text, pattern, position?: Value, occurrence?: Value, parameters?: Value, group?: Value) =>
      typed(
        `to_json(${allMatches(text, pattern, position, parameters, group)}[${occurrence ? asInteger(occurrence) : 1}:])`,
        ARRAY,
      ),
  ],
};
