import { Cron } from 'croner';
import * as z from 'zod';

// The parts of driftline.yml that the checks own. Each takes dbt's spelling beside Driftline's.

const name = z.string().min(1);

/** `readDataTests` looks inside each entry, where it can name a mistake more exactly than a union could. */
export const TestList = z.preprocess(
  (tests) => (tests === null ? [] : typeof tests === 'string' ? [tests] : tests),
  z.array(z.union([name, z.record(z.string(), z.unknown())], { error: 'expected a test, such as not_null' })),
);

const MINUTES: Record<string, number> = { s: 1 / 60, m: 1, h: 60, d: 1440, w: 10_080 };
const SPAN = /(\d+(?:\.\d+)?) ?(s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:(?:ou)?rs?)?|d(?:ays?)?|w(?:eeks?)?) ?/gi;
const A_SPAN = 'expected a length of time, such as 12h, 2 days or {count: 12, period: hour}';

export const Seconds = z
  .union([z.string(), z.strictObject({ count: z.number(), period: z.string() })], { error: A_SPAN })
  .transform((given, context) => {
    const text = typeof given === 'string' ? given : `${given.count} ${given.period}`;
    const minutes = [...text.matchAll(SPAN)].reduce(
      (sum, [, count, unit = '']) => sum + Number(count) * (MINUTES[unit.charAt(0).toLowerCase()] ?? 0),
      0,
    );
    if (text === '' || text.replace(SPAN, '') !== '') context.addIssue({ code: 'custom', message: A_SPAN });
    return Math.round(minutes * 60);
  });

export const LoadedAtField = name
  .optional()
  .describe("A column or expression whose greatest value is the time of the table's newest row.");

function succeeds(attempt: () => unknown): boolean {
  try {
    return Boolean(attempt());
  } catch {
    return false;
  }
}

const A_CALENDAR = 'expected a cron expression of five fields, such as "0 6 * * 1-5" for weekdays by 06:00';
const A_DAY = 'expected a list of dates, such as [2031-12-25]';

export const Freshness = z
  .strictObject({
    warnAfter: Seconds.nullish().describe('A feed without a new file for this long gets a warning.'),
    errorAfter: Seconds.nullish().describe('A feed without a new file for this long fails driftline check.'),
    due: z
      .string(A_CALENDAR)
      // Croner would take a text with a colon for one moment.
      .refine((due) => !due.includes(':') && succeeds(() => new Cron(due, { mode: '5-part' }).nextRun()), A_CALENDAR)
      .optional()
      .describe(
        'The times by which a new file is due, in cron. warnAfter and errorAfter then count from a missed one.',
      ),
    zone: name
      .refine(
        (timeZone) => succeeds(() => new Intl.DateTimeFormat('en', { timeZone })),
        'expected a time zone, such as Europe/Oslo',
      )
      .optional()
      .describe('The time zone of due. The default is UTC.'),
    except: z.array(z.iso.date(A_DAY), A_DAY).optional().describe('Days on which nothing is due.'),
    warn_after: Seconds.nullish(),
    error_after: Seconds.nullish(),
    loaded_at_field: LoadedAtField,
    filter: name.optional().describe('A condition on the rows that count for loaded_at_field.'),
  })
  .transform((given) => ({
    warnAfter: given.warnAfter ?? given.warn_after ?? undefined,
    errorAfter: given.errorAfter ?? given.error_after ?? undefined,
    loadedAtField: given.loaded_at_field,
    filter: given.filter,
    due: given.due,
    zone: given.zone,
    except: given.except,
  }))
  .refine(
    ({ warnAfter, errorAfter, due }) => (warnAfter ?? errorAfter ?? due) !== undefined,
    'give warnAfter, errorAfter or due.',
  )
  .refine(
    ({ warnAfter = 0, errorAfter = Number.POSITIVE_INFINITY }) => warnAfter <= errorAfter,
    'warnAfter is longer than errorAfter, so it could never warn.',
  );

export type FreshnessSettings = z.output<typeof Freshness>;

export const TEST_KINDS = [
  'unique',
  'not_null',
  'accepted_values',
  'accepted_range',
  'relationships',
  'expression_is_true',
  'equal_rowcount',
  'pattern',
  'sql',
  'unit',
] as const;

/** Whether a key of `coverage`, such as `unique|not_null` or `no_*`, means a test of this kind or name. */
export function keyMeans(key: string, word: string): boolean {
  if (key.toLowerCase() === word.toLowerCase()) return true;
  const pattern = key.replace(/\bdbt(_utils)?\\?\./g, '').replace(/(?<!\.)\*/g, '.*');
  try {
    return new RegExp(`^(?:${pattern})$`, 'i').test(word);
  } catch {
    return false;
  }
}

/** Any other key is a test's name. One that is a kind but for its last letters is a slip. */
function isMisspelledKind(key: string): boolean {
  const isNear = (kind: string): boolean => kind.startsWith(key.toLowerCase()) || key.toLowerCase() === `${kind}s`;
  return !TEST_KINDS.some((kind) => keyMeans(key, kind)) && TEST_KINDS.some(isNear);
}

const count = z.int().min(0);
const Counts = z
  .union([count, z.array(name), z.record(name, count)], {
    error: 'expected a number, or a number for each kind of test, such as {unique: 1}',
  })
  .transform((given, context): Record<string, number> => {
    if (typeof given === 'number') return { '.*': given };
    const counts = Array.isArray(given) ? Object.fromEntries(given.map((kind) => [kind, 1])) : given;
    for (const pattern of Object.keys(counts).filter(isMisspelledKind)) {
      const message = `that matches no kind of test. The kinds are ${TEST_KINDS.join(', ')}.`;
      context.addIssue({ code: 'custom', path: [pattern], message });
    }
    return counts;
  });
const Described = z.union([z.boolean(), count], { error: 'expected true for every column, or a number of columns' });

const Patterns = z.union([name.transform((one) => [one]), z.array(name)]);

const Rule = z
  .strictObject({
    match: Patterns.default(['*']).describe('Patterns for the names of feeds, their tables, or what is watched.'),
    except: Patterns.default([]).describe('Patterns for the tables that this rule leaves out.'),
    exempt: z.boolean().default(false).describe('No other rule applies to the tables that this one matches.'),
    tests: Counts.nullish().describe('How many tests of each kind or name a table must have.'),
    descriptions: Described.optional().describe('How many columns must have a description. true means all.'),
    required_tests: Counts.nullish(),
    required_docs: Described.optional().describe('The same as descriptions, and the table must have one too.'),
  })
  .transform(({ match, except, exempt, ...given }) => ({
    match,
    except,
    tests: given.tests ?? given.required_tests ?? {},
    descriptions: given.descriptions ?? given.required_docs ?? false,
    tableDescription: Boolean(given.required_docs),
    // dbt projects exempt a model with `required_tests: null`.
    waivesTests: exempt || given.tests === null || given.required_tests === null,
    waivesDescriptions: exempt,
  }));

export const Coverage = z.preprocess((rules) => (Array.isArray(rules) ? rules : [rules]), z.array(Rule));

export const DbtSettings = z.preprocess(
  (given) => (typeof given === 'string' ? { [given.endsWith('.json') ? 'manifest' : 'project']: given } : given),
  z.strictObject({
    project: name.optional().describe('The folder with dbt_project.yml.'),
    manifest: name.optional().describe("The default is target/manifest.json in dbt's project."),
  }),
);

const Documented = {
  description: z.string().optional(),
  tests: TestList.optional().describe('Data tests, which driftline test --data runs.'),
  data_tests: TestList.optional(),
};

const Watched = z
  .strictObject({
    table: name.describe('A table or view, or a pattern for several.'),
    ...Documented,
    columns: z.record(name, z.strictObject(Documented)).default({}),
    freshness: Freshness.nullish().describe('How old its newest row may be.'),
    loaded_at_field: LoadedAtField,
  })
  .refine((given) => !given.freshness || (given.freshness.loadedAtField ?? given.loaded_at_field) !== undefined, {
    path: ['freshness'],
    message: 'no file tells when this table was loaded. Add loaded_at_field: COLUMN.',
  });

export type WatchedSettings = z.output<typeof Watched>;

/** Each entry is a name, or a `table` with its checks. */
export const WatchList = z.preprocess(
  (given) => [given].flat().map((entry) => (typeof entry === 'string' ? { table: entry } : entry)),
  z.array(Watched),
);

export const LINT_RULES = [
  'untested-key',
  'undescribed',
  'unread-table',
  'view-chain',
  'rejoin',
  'fanout',
  'reads-raw',
  'reads-later-layer',
  'fragile-star',
  'unreadable',
  'sensitive-column',
] as const;
export type LintRule = (typeof LINT_RULES)[number];

const RuleName = z.enum(LINT_RULES, { error: `expected one of the rules: ${LINT_RULES.join(', ')}` });
const Switch = z.union([z.boolean(), z.enum(['on', 'off']).transform((word) => word === 'on')], 'expected on or off');
const Threshold = z.union([Switch, z.int().min(1)], 'expected a number, on or off').optional();

export const Lint = z.preprocess(
  (given) => (given === null || given === true ? {} : given),
  z.strictObject({
    rules: z
      .strictObject({
        ...Object.fromEntries(LINT_RULES.map((rule) => [rule, Switch.optional()])),
        'view-chain': Threshold.describe('A chain of this many views is too long. The default is 4.'),
        fanout: Threshold.describe('How many leaf children a view may have. The default is 3.'),
      })
      .transform((rules): Partial<Record<LintRule, boolean | number>> => rules)
      .default({}),
    layers: z
      .union([z.array(Patterns), z.record(name, Patterns)], 'expected a list of name patterns, from raw to final')
      .transform((layers) => Object.values(layers))
      .optional()
      .describe('Name patterns for each layer, the raw one first.'),
    except: z
      .array(
        z.strictObject({
          rule: RuleName.optional().describe('Without it, the exception is to every rule.'),
          object: Patterns,
          reason: z.string('an exception needs a reason.').trim().min(1, 'an exception needs a reason.'),
        }),
      )
      .default([]),
  }),
);
