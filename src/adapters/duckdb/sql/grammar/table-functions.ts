import { splitList } from '../functions/text.ts';
import { atPath } from '../functions/variants.ts';
import { type Cursor, refuse, unsupported } from '../reading/cursor.ts';
import { type Rows, type Scope, select } from '../scope.ts';
import { asInteger, asText, constantOf } from '../types/casts.ts';
import { BIGINT, isJson, NULL, TEXT, typed, VARIANT, type Value } from '../types/values.ts';
import { parseExpression } from './expression.ts';

type Arguments = Record<string, Value | undefined>;

/** Snowflake promises only that SEQ tells input rows apart. Here, equal inputs share one. */
const sequence = (input: string): Value & { name: string } => ({
  ...typed(`hash(${input}) >> 8`, BIGINT),
  name: 'SEQ',
});

function flatten({ INPUT = NULL, PATH, OUTER, RECURSIVE, MODE }: Arguments): Rows {
  if (RECURSIVE && RECURSIVE.sql !== '(FALSE)') unsupported('FLATTEN with RECURSIVE');
  if (!isJson(INPUT.type) && INPUT.type.kind !== 'null') refuse('FLATTEN takes a VARIANT, an OBJECT or an ARRAY.');
  const input = typed((PATH?.constant ? atPath(INPUT, PATH) : INPUT).sql, VARIANT).sql;
  const mode = MODE ? constantOf(MODE, 'A MODE').toUpperCase() : 'BOTH';
  const keys = mode === 'ARRAY' ? '[]' : `list_sort(json_keys(${input}))`;
  const length = mode === 'OBJECT' ? '0' : `CAST(json_array_length(${input}) AS BIGINT)`;
  const padding = `CASE WHEN ${OUTER?.sql ?? 'false'} AND COALESCE(len(${keys}) + ${length}, 0) = 0 THEN [NULL] END`;
  const entries = `SELECT unnest(${keys}) AS k, unnest(range(${length})) AS i, unnest(${padding}), ${input} AS j`;
  const prefix = PATH ? asText(PATH) : "''";
  return select(
    [
      sequence('e.j'),
      { name: 'KEY', type: TEXT, sql: 'e.k' },
      {
        name: 'PATH',
        type: TEXT,
        sql: `COALESCE(${prefix} || '[' || e.i || ']', ltrim(${prefix} || '.' || e.k, '.'), ${prefix})`,
      },
      { name: 'INDEX', type: BIGINT, sql: 'e.i' },
      {
        name: 'VALUE',
        type: VARIANT,
        sql: "json_extract(e.j, '/' || COALESCE(replace(replace(e.k, '~', '~0'), '/', '~1'), CAST(e.i AS VARCHAR)))",
      },
      { name: 'THIS', type: VARIANT, sql: 'e.j' },
    ],
    `FROM (${entries}) AS e`,
  );
}

function splitToTable({ STRING = NULL, DELIMITER = NULL }: Arguments): Rows {
  const parts = splitList(asText(STRING), asText(DELIMITER));
  return select(
    [sequence('e.s'), { name: 'INDEX', type: BIGINT, sql: 'e.i' }, { name: 'VALUE', type: TEXT, sql: 'e.v' }],
    `FROM (SELECT unnest(${parts}) AS v, unnest(range(1, len(${parts}) + 1)) AS i, ${asText(STRING)} AS s) AS e`,
  );
}

const TABLE_FUNCTIONS: Record<string, [parameters: string[], (args: Arguments) => Rows]> = {
  FLATTEN: [['INPUT', 'PATH', 'OUTER', 'RECURSIVE', 'MODE'], flatten],
  SPLIT_TO_TABLE: [['STRING', 'DELIMITER'], splitToTable],
  GENERATOR: [
    ['ROWCOUNT'],
    ({ ROWCOUNT }) => ({ sql: `FROM range(${ROWCOUNT ? asInteger(ROWCOUNT) : 0})`, columns: [] }),
  ],
};

export function parseTableFunction(cursor: Cursor): (scope: Scope) => Rows {
  const name = cursor.name().join('.');
  const [parameters, compile] = TABLE_FUNCTIONS[name] ?? unsupported(`The table function ${name}`);
  let position = 0;
  const args = cursor.parenthesized(() =>
    cursor.list(() => {
      const parameter = cursor.is('=>', 1) ? cursor.next().value : (parameters[position++] ?? 'so many arguments');
      if (!parameters.includes(parameter)) unsupported(`${name} with ${parameter}`);
      cursor.take('=>');
      return { parameter, value: parseExpression(cursor) };
    }),
  );
  return (scope) => compile(Object.fromEntries(args.map(({ parameter, value }) => [parameter, value(scope)])));
}
