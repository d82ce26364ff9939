import * as z from 'zod';
import type { WatchedSettings } from '../../model/check-settings.ts';
import type { DataTest } from '../../model/project-files.ts';
import { JINJA, parseCall, THIS } from '../../sql/jinja.ts';
import { selectMistake } from '../../sql/transform.ts';
import type { Mistake } from './mistakes.ts';

type Path = PropertyKey[];

export interface Surroundings {
  /** The file and line of a path below the feed. */
  at(path: Path): string;
  /** A file of the project, if it exists. */
  read(file: string): string | undefined;
}

const text = z.string().min(1);
const needed = (what: string): z.ZodString => z.string({ error: `expected ${what}` }).min(1);
const threshold = z.string().regex(/^\s*([<>!]=|<>|[<>=])\s*\d+\s*$/, 'expected a condition such as ">10"');
const Options = z.strictObject({
  name: text.optional(),
  severity: z
    .string()
    .toLowerCase()
    .pipe(z.enum(['error', 'warn']))
    .default('error'),
  where: text.optional(),
  error_if: threshold.optional(),
  warn_if: threshold.optional(),
  enabled: z.boolean().default(true),
  // These mean nothing here, and do no harm in a test that was copied from dbt.
  ...Object.fromEntries(
    ['description', 'tags', 'meta', 'limit', 'store_failures'].map((key) => [key, z.unknown().optional()]),
  ),
});
const OfColumn = Options.extend({ column_name: needed('the column to test') });
const bound = z.union([text, z.number().transform(String)], { error: 'expected a number, a date or SQL' }).optional();
const SHAPES = {
  unique: OfColumn,
  not_null: OfColumn,
  accepted_values: OfColumn.extend({
    values: z.array(z.union([z.string(), z.number(), z.boolean(), z.null()]), { error: 'expected a list' }).min(1),
    quote: z.boolean().default(true),
  }),
  relationships: OfColumn.extend({ to: needed("a table, or ref('NAME')"), field: needed("that table's column") }),
  unique_combination_of_columns: Options.extend({ combination_of_columns: z.array(text).min(1) }),
  accepted_range: OfColumn.extend({ min_value: bound, max_value: bound, inclusive: z.boolean().default(true) }),
  expression_is_true: Options.extend({ expression: needed('a condition in SQL'), column_name: text.optional() }),
  equal_rowcount: Options.extend({ compare_model: needed("a table, or ref('NAME')") }),
  pattern: OfColumn.extend({ regex: needed('a regular expression') }),
  expect_column_values_to_match_regex: OfColumn.extend({ regex: needed('a regular expression') }),
  sql: Options.extend({ sql: needed('a SELECT, or the path of a .sql file') }),
};
const LISTED =
  'The tests are unique, not_null, accepted_values, accepted_range, relationships, pattern, expression_is_true and equal_rowcount, or a SELECT that returns no rows.';
/** The option that a test's own value stands for, as in `pattern: "[A-Z]{2}"`. */
const SHORT_FORMS: Record<string, string> = {
  pattern: 'regex',
  expression_is_true: 'expression',
  equal_rowcount: 'compare_model',
};

class Misspelled extends Error {
  readonly path: Path;

  constructor(path: Path, message: string) {
    super(message);
    this.path = path;
  }
}

const isMap = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const isSql = (entry: string): boolean => /\s|\.sql$/i.test(entry.trim());

/** Each option and where it is written: beside the test's kind, under it, or under `config` or `arguments`. */
function optionsIn(map: Record<string, unknown>, path: Path, nests: string[]): [string, unknown, Path][] {
  return Object.entries(map).flatMap(([key, value]): [string, unknown, Path][] => {
    if (!nests.includes(key)) return [[key, value, [...path, key]]];
    if (isMap(value)) return optionsIn(value, [...path, key], ['config', 'arguments']);
    if (key === 'accepted_values' && Array.isArray(value)) return [['values', value, [...path, key]]];
    const short = typeof value === 'string' && Object.hasOwn(SHORT_FORMS, key) && SHORT_FORMS[key];
    if (short) return [[short, value, [...path, key]]];
    if (value === null || value === true) return [];
    throw new Misspelled([...path, key], 'expected its options, one to a line below it.');
  });
}

function spelledOut(entry: string | Record<string, unknown>, path: Path): [string, [string, unknown, Path][]] {
  if (typeof entry === 'string') return isSql(entry) ? ['sql', [['sql', entry, path]]] : [entry, []];
  const keys = Object.keys(entry);
  const query = keys.find((key) => ['sql', 'query', 'file'].includes(key));
  const kind = keys.find((key) => !Object.hasOwn(Options.shape, key) && key !== 'config' && key !== 'arguments') ?? '';
  const options = optionsIn(entry, path, ['config', 'arguments', ...(query || entry.test_name ? [] : [kind])]);
  if (query) return ['sql', options.map(([key, ...rest]) => [key === query ? 'sql' : key, ...rest])];
  return [String(entry.test_name ?? kind), options.filter(([key]) => key !== 'test_name')];
}

function sqlOf(given: string, path: Path, { read }: Surroundings): { sql: string; file?: string } {
  const file = /^[^\n]*\.sql$/i.test(given.trim()) && !/^\s*(select|with)\s/i.test(given) ? given.trim() : undefined;
  const sql = file === undefined ? given : read(file);
  if (sql === undefined) throw new Misspelled(path, `${file} does not exist. Its path starts at the project's folder.`);
  const bare = sql.replace(/\{#[\s\S]*?#\}/g, '');
  const strange = bare.match(JINJA)?.find((tag) => !THIS.test(tag) && !parseCall(tag)) ?? /\{%.*/.exec(bare)?.[0];
  const mistake = strange
    ? `has ${strange}, but only {{ this }}, ref() and source() are understood.`
    : selectMistake(bare);
  if (mistake) throw new Misspelled(path, `${file ?? 'the test'} ${mistake}`);
  return { sql: bare, file };
}

function readTest(
  entry: string | Record<string, unknown>,
  path: Path,
  column: string | undefined,
  around: Surroundings,
): DataTest[] {
  const [spelled, options] = spelledOut(entry, path);
  const kind = spelled.replace(/^dbt(_utils|_expectations)?\./, '');
  if (!Object.hasOwn(SHAPES, kind))
    throw new Misspelled(path, `there is no test ${JSON.stringify(spelled)}. ${LISTED}`);
  const shape = SHAPES[kind as keyof typeof SHAPES];
  const implied = column !== undefined && 'column_name' in shape.shape ? { column_name: column } : {};
  const parsed = shape.safeParse({ ...implied, ...Object.fromEntries(options.map(([key, value]) => [key, value])) });
  if (!parsed.success) {
    const [issue] = parsed.error.issues;
    const stray = issue?.code === 'unrecognized_keys' ? issue.keys[0] : undefined;
    const key = stray ?? issue?.path[0] ?? '';
    const where = options.find(([name]) => name === key)?.[2] ?? [...path, key];
    throw new Misspelled(where, stray ? `${kind} has no such option.` : (issue?.message ?? ''));
  }
  const given = parsed.data;
  if (!given.enabled) return [];
  const { severity, where, error_if: errorIf, warn_if: warnIf } = given;
  const common = { at: around.at(path), severity, where, errorIf, warnIf };
  if ('sql' in given) {
    const { sql, file } = sqlOf(given.sql, path, around);
    const name = given.name ?? /([^/\\]+)\.sql$/i.exec(file ?? '')?.[1] ?? `sql_${Number(path.at(-1)) + 1}`;
    return [{ ...common, name, kind: 'sql', sql }];
  }
  if ('compare_model' in given) {
    const to = given.compare_model;
    const name = given.name ?? `equal_rowcount(${parseCall(to)?.name ?? to})`;
    return [{ ...common, name, kind: 'equal_rowcount', to }];
  }
  const columns = 'combination_of_columns' in given ? given.combination_of_columns : [given.column_name ?? []].flat();
  const named = (as: string): typeof common & { name: string; columns: string[] } => ({
    ...common,
    name: given.name ?? `${as}(${columns.join(', ')})`,
    columns,
  });
  if ('expression' in given) {
    const { expression } = given;
    const name = given.name ?? `expression_is_true(${[...columns, expression.trim()].join(' ')})`;
    return [{ ...common, name, columns, kind: 'expression_is_true', expression }];
  }
  if (kind === 'accepted_range') {
    const { min_value: min, max_value: max, inclusive } = given as z.output<typeof SHAPES.accepted_range>;
    if ((min ?? max) === undefined) throw new Misspelled(path, 'give min_value, max_value or both.');
    return [{ ...named(kind), kind, min, max, inclusive }];
  }
  if (shape === SHAPES.pattern || shape === SHAPES.expect_column_values_to_match_regex) {
    const { regex } = given as z.output<typeof SHAPES.pattern>;
    // dbt_expectations looks for a match anywhere in the value.
    return [{ ...named('pattern'), kind: 'pattern', pattern: kind === 'pattern' ? regex : `.*(${regex}).*` }];
  }
  if (kind === 'accepted_values') {
    const { values, quote } = given as z.output<typeof SHAPES.accepted_values>;
    return [{ ...named(kind), kind, values: values.filter((value) => value !== null).map(String), quote }];
  }
  if (kind === 'relationships') {
    const { to, field } = given as z.output<typeof SHAPES.relationships>;
    return [{ ...named(kind), kind, to, field }];
  }
  return kind === 'not_null' ? [{ ...named(kind), kind }] : [{ ...named('unique'), kind: 'unique' }];
}

type Tested = Pick<WatchedSettings, 'columns' | 'tests' | 'data_tests'>;

/** The data tests of a feed or a watched object: each column's, and then its own. */
export function readDataTests(feed: Tested, around: Surroundings): { tests: DataTest[]; mistakes: Mistake[] } {
  const tests: DataTest[] = [];
  const mistakes: Mistake[] = [];
  for (const [column, owner] of [...Object.entries(feed.columns), [undefined, feed] as const]) {
    for (const key of ['tests', 'data_tests'] as const) {
      for (const [index, entry] of (owner[key] ?? []).entries()) {
        try {
          tests.push(
            ...readTest(entry, [...(column === undefined ? [] : ['columns', column]), key, index], column, around),
          );
        } catch (error) {
          if (!(error instanceof Misspelled)) throw error;
          mistakes.push({ path: error.path, message: error.message });
        }
      }
    }
  }
  // Approval waives a test by its name, so no two may share one.
  const numbered = tests.map((test, index) => {
    const earlier = tests.slice(0, index).filter(({ name }) => name === test.name).length;
    return earlier > 0 ? { ...test, name: `${test.name} ${earlier + 1}` } : test;
  });
  return { tests: numbered, mistakes };
}
