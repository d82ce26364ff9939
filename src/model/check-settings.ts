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

const Seconds = z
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

export const Freshness = z
  .strictObject({
    warnAfter: Seconds.nullish().describe('A feed without a new file for this long gets a warning.'),
    errorAfter: Seconds.nullish().describe('A feed without a new file for this long fails driftline check.'),
    warn_after: Seconds.nullish(),
    error_after: Seconds.nullish(),
  })
  .transform((given) => ({
    warnAfter: given.warnAfter ?? given.warn_after ?? undefined,
    errorAfter: given.errorAfter ?? given.error_after ?? undefined,
  }))
  .refine(({ warnAfter, errorAfter }) => (warnAfter ?? errorAfter) !== undefined, 'give warnAfter, errorAfter or both.')
  .refine(
    ({ warnAfter = 0, errorAfter = Number.POSITIVE_INFINITY }) => warnAfter <= errorAfter,
    'warnAfter is longer than errorAfter, so it could never warn.',
  );

export const TEST_KINDS = ['unique', 'not_null', 'accepted_values', 'relationships', 'sql', 'unit'] as const;
export type TestKind = (typeof TEST_KINDS)[number];

/** The kinds of test that a pattern such as `unique|not_null` or `.*` means. */
export function kindsMatching(pattern: string): TestKind[] {
  const wildcards = pattern.replace(/(?<!\.)\*/g, '.*');
  try {
    return TEST_KINDS.filter((kind) => new RegExp(`^(?:${wildcards})$`, 'i').test(kind));
  } catch {
    return [];
  }
}

const count = z.int().min(0);
const Counts = z
  .union([count, z.array(name), z.record(name, count)], {
    error: 'expected a number, or a number for each kind of test, such as {unique: 1}',
  })
  .transform((given, context): Record<string, number> => {
    if (typeof given === 'number') return { '.*': given };
    const counts = Array.isArray(given) ? Object.fromEntries(given.map((kind) => [kind, 1])) : given;
    for (const pattern of Object.keys(counts).filter((one) => kindsMatching(one).length === 0)) {
      const message = `that matches no kind of test. The kinds are ${TEST_KINDS.join(', ')}.`;
      context.addIssue({ code: 'custom', path: [pattern], message });
    }
    return counts;
  });
const Described = z.union([z.boolean(), count], { error: 'expected true for every column, or a number of columns' });

const Rule = z
  .strictObject({
    match: z
      .union([name, z.array(name)])
      .default('*')
      .describe('Patterns for the names of tables or feeds.'),
    tests: Counts.optional().describe('How many tests of each kind a table must have.'),
    descriptions: Described.optional().describe('How many columns must have a description. true means all.'),
    required_tests: Counts.optional(),
    required_docs: Described.optional(),
  })
  .transform((given) => ({
    match: [given.match].flat(),
    tests: given.tests ?? given.required_tests ?? {},
    descriptions: given.descriptions ?? given.required_docs ?? false,
  }));

export const Coverage = z.preprocess((rules) => (Array.isArray(rules) ? rules : [rules]), z.array(Rule));

export const DbtSettings = z.preprocess(
  (given) => (typeof given === 'string' ? { [given.endsWith('.json') ? 'manifest' : 'project']: given } : given),
  z.strictObject({
    project: name.optional().describe('The folder with dbt_project.yml.'),
    manifest: name.optional().describe("The default is target/manifest.json in dbt's project."),
  }),
);
