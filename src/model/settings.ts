import * as z from 'zod';
import {
  Coverage,
  DbtSettings,
  Freshness,
  Lint,
  LoadedAtField,
  Seconds,
  TestList,
  type WatchedSettings,
  WatchList,
} from './check-settings.ts';
import { KINDS } from './columns.ts';
import type { ObjectName } from './object-names.ts';
import type { Preview } from './previews.ts';
import type { DataTest, DbtProject, UnitTest } from './project-files.ts';

const name = z.string().min(1);
const names = z.union([name.transform((one) => [one]), z.array(name)]);

const SPELLING = 'expected text as the sender writes it, in quotes, such as ["-999"]';
const spelling = z.string(SPELLING);
const spellings = z.union([spelling.transform((one) => [one]), z.array(spelling)], SPELLING);

const Csv = z.strictObject({
  delimiter: name.optional().describe('The text that separates fields.'),
  encoding: name.optional().describe('Such as utf-8, windows-1252 or shift_jis.'),
  skipRows: z.int().min(0).optional().describe('Lines above the header.'),
  header: z.boolean().optional().describe('Whether the file has a header row.'),
  rowNames: z.boolean().optional().describe('Whether a header that is one field short lacks its first name, as in R.'),
  escapes: z.boolean().optional().describe('Whether a backslash escapes line breaks and delimiters, as in MySQL.'),
  decimal: z.enum(['.', ',']).optional().describe('The decimal separator.'),
  trim: z.boolean().optional().describe('Whether spaces around text are removed. They are by default.'),
});

const Excel = z.strictObject({
  sheet: z
    .union([name, z.int().min(1)], 'expected the name of a sheet, or its number from 1')
    .optional()
    .describe("The sheet's name, its number among the visible sheets from 1, or a pattern such as Stock*."),
});

const Zip = z.strictObject({
  member: names.optional().describe('Patterns for the files to load, such as lines*.csv.'),
});

const Json = z.strictObject({
  path: name.optional().describe('Where the records are, if not at the top, such as data.items.'),
  parent: names.optional().describe('Keys of the record around the list, such as id, which comes as PARENT_ID.'),
});

const Parquet = z.strictObject({
  binary: z.enum(['hex', 'text']).optional().describe('How columns of bytes are read. The default is hex.'),
});

const Records = z.strictObject({
  startsWith: spellings.describe('Only the lines that start with this, or with one of these, are rows.'),
});

const Fixed = z
  .record(name, z.int().min(1, 'expected a width in characters, such as 10'))
  .refine((widths) => Object.keys(widths).length > 0, 'expected columns and their widths, such as { id: 6, name: 10 }')
  // An object lists such keys first, wherever they were written.
  .refine((widths) => !Object.keys(widths).some((key) => /^\d+$/.test(key)), 'expected names that are not only digits');

const ColumnSettings = z.strictObject({
  type: z.enum(KINDS).optional().describe('Values of another type reject their rows.'),
  format: name.optional().describe('How dates are written, such as DD/MM/YYYY.'),
  required: z.boolean().optional().describe('A file without the column is held, and a row without a value rejected.'),
  aliases: names.optional().describe('Other headers that mean this column.'),
  repairs: z
    .array(z.strictObject({ from: name, until: name.optional(), sql: name }))
    .optional()
    .describe("SQL over the file's own columns that gives this one, for the files `from` one `until` another."),
  nulls: spellings.optional().describe('Further spellings of NULL in this column.'),
  protect: z.enum(['drop', 'hash']).optional().describe('Its values are left out, or stored only as SHA-256.'),
  description: z.string().optional().describe("Becomes the column's comment in the warehouse."),
  tests: TestList.optional().describe('unique, not_null, accepted_values or relationships, run before each commit.'),
  data_tests: TestList.optional(),
});

const HOOK = 'expected a name, such as finance. Secrets come from the environment, never from this file.';
const LIMIT = 'expected a number of rows, such as 10, or a share, such as 5%';
const Limit = z.union([z.int().min(0, LIMIT), z.string().regex(/^(100|\d{1,2}(\.\d+)?) ?%$/, LIMIT)], LIMIT);

const Retention = z.strictObject({
  files: Seconds.optional().describe('How long loaded files are kept, such as 400 days.'),
  rejected: Seconds.optional().describe('How long rejected and rescued rows are kept.'),
  backups: Seconds.optional().describe('How long the backups of rebuilds, replays and upgrades are kept.'),
});

export const FeedSettings = z.strictObject({
  match: names.optional().describe("Glob patterns for the feed's files."),
  formerly: names.optional().describe('Earlier names of this feed, whose loads and memory it takes over.'),
  path: names.optional().describe('Selects files as match does, and each {name} in it becomes a column.'),
  values: z
    .record(name, z.union([z.string(), z.number(), z.boolean()], 'expected text, a number, true or false'))
    .optional()
    .describe('Columns that have the same value in every row.'),
  scope: z
    .union(
      [z.enum(['feed', 'table']), name.transform((one) => [one]), z.array(name).min(1)],
      'expected columns, or feed, or table',
    )
    .optional()
    .describe(
      'The rows that a file speaks for: those with its values in these columns, those of its feed, or the table.',
    ),
  asOf: name.optional().describe("A column with one value in each file, which is the file's time."),
  table: name.optional().describe("The target table. The default is the feed's name."),
  mode: z.enum(['append', 'merge', 'replace', 'history']).default('append'),
  key: names.default([]).describe('The columns that identify a row under mode: merge or history.'),
  orderBy: name.optional().describe('The column whose greatest value wins a key, whichever file it came in.'),
  deleteWhen: name.optional().describe("A condition such as op = 'D'. Such a row deletes its key, or closes it."),
  snapshot: z.boolean().optional().describe('Each delivery lists every key, so an absent key is deleted, or closed.'),
  omitted: z
    .union([z.enum(['keep', 'null']), z.null().transform(() => 'null' as const)], 'expected keep or null')
    .optional()
    .describe(
      'What a key that a JSON record leaves out does to the value that its row has. By default Driftline asks.',
    ),
  replaceBy: names.optional().describe('A file replaces only the rows that have its values in these columns.'),
  exclude: names.optional().describe('Glob patterns for files that are never loaded.'),
  onEmpty: z.enum(['fail', 'load']).optional().describe('What a header with no rows does. The default is fail.'),
  nulls: spellings.optional().describe('Further spellings of NULL, in every column.'),
  parts: z
    .strictObject({
      marker: name.describe('The file that says that a folder is complete, such as _SUCCESS.'),
      timeout: z
        .number()
        .positive()
        .optional()
        .describe('Hours until a delivery without its marker alerts. The default is 6.'),
    })
    .optional()
    .describe("A folder's files are one delivery, and load together once the marker is there."),

  onDrift: z.enum(['evolve', 'review', 'ignore', 'fail']).default('evolve'),
  onAnomaly: z
    .enum(['warn', 'hold', 'off'])
    .default('warn')
    .describe("What happens to a file that is unlike the feed's recent ones."),
  onOverwrite: z
    .enum(['append', 'replace'])
    .optional()
    .describe(
      'What new content under a known name does. Without it, a file that repeats most of the earlier rows is held.',
    ),
  maxRejected: Limit.optional().describe('More rejected rows hold the file. The default is 5%, or 0 under replace.'),
  csv: Csv.default({}).describe('Whatever is not set here is detected.'),
  excel: Excel.optional().describe('How a workbook is read.'),
  zip: Zip.optional().describe('Which files of a zip or tar archive are read.'),
  json: Json.optional().describe('How JSON is read.'),
  parquet: Parquet.optional().describe('How Parquet is read.'),
  records: Records.optional().describe('Which lines to load, of a file with several record types or sections.'),
  fixed: Fixed.optional().describe("A fixed-width file's columns and their widths, in order."),
  columns: z.record(name, ColumnSettings).default({}),
  retention: Retention.optional().describe("Laid over the project's retention, for this feed."),
  transform: name.optional().describe('A file that holds a SELECT over {{ stage }}.'),
  owner: name.optional().describe('Who is named in its alerts. A Slack member or group ID is mentioned.'),
  webhook: z
    .string()
    .regex(/^[A-Za-z][\w-]*$/, HOOK)
    .optional()
    .describe('Where its alerts go, such as finance.'),
  description: z.string().optional().describe("Becomes the table's comment in the warehouse."),
  tests: TestList.optional().describe('Queries over {{ this }} that must return no rows, run before each commit.'),
  data_tests: TestList.optional(),
  freshness: Freshness.nullish().describe('How long the feed may go without a new file.'),
  loaded_at_field: LoadedAtField,
});

const Group = z.strictObject({
  feeds: z.array(name).min(2, 'expected at least two feeds').max(20, 'a group can have 20 feeds'),
  marker: name.optional().describe('The file that says that a folder is complete. Without it, each feed needs a file.'),
  timeout: z.number().positive().optional().describe('Hours until an incomplete delivery alerts. The default is 6.'),
});

const Propagation = z.strictObject({
  engine: z.enum(['auto', 'rules', 'llm']).default('auto'),
  onScan: z.enum(['evolve', 'review']).default('evolve'),
  exclude: names.optional().describe('Patterns for columns that stop at the table.'),
  skip: names.optional().describe('Patterns for views and dynamic tables that never gain a column unasked.'),
  maxLlmCalls: z.int().min(0).optional().describe('How often one change may call the LLM. The default is 50.'),
  llmTimeout: z.number().positive().optional().describe('Seconds to wait for one reply. The default is 60.'),
});

const Llm = z.discriminatedUnion('provider', [
  z.strictObject({ provider: z.literal('openai'), baseUrl: z.url(), model: name }),
  z.strictObject({ provider: z.literal('cortex'), model: name.optional() }),
]);

const MEMBER = 'must be a member ID such as U024BE7LH. In Slack, open the profile and choose Copy member ID';

const Slack = z.strictObject({
  approvers: z.array(z.string().regex(/^[UW][A-Z0-9]{2,}$/, MEMBER)).min(1, 'must name at least one member'),
  workspace: z
    .string()
    .regex(/^T[A-Z0-9]{2,}$/, 'must be a workspace ID such as T0123ABCD')
    .optional(),
});

/** `driftline.yml`. */
export const Settings = z.strictObject({
  feeds: z
    .record(
      name,
      z.preprocess((feed) => feed ?? {}, FeedSettings),
    )
    .default({}),
  groups: z.record(name, Group).optional().describe('Feeds whose files load in one transaction, or not at all.'),
  watch: WatchList.default([]).describe('Further tables for scan, and tables and views with checks of their own.'),
  tables: names.default([]).describe('Patterns for files that each hold one CREATE TABLE, for driftline apply.'),
  propagation: Propagation.prefault({}),
  retention: Retention.optional().describe('What prune deletes. By default, everything is kept.'),
  events: z
    .array(z.enum(['loaded', 'duplicate']))
    .optional()
    .describe('Outcomes that raise no alert, and that the JSON webhook is to get all the same.'),
  slack: Slack.optional().describe('Who may decide with the buttons in Slack.'),
  llm: Llm.optional(),
  coverage: Coverage.optional().describe('The tests and descriptions that driftline check requires of tables.'),
  lint: Lint.optional().describe('Rules for the whole database, which driftline check applies. {} turns them on.'),
  dbt: DbtSettings.optional().describe('A dbt project, whose models are patched and never rewritten in the warehouse.'),
});

export type GroupSettings = z.output<typeof Group>;
export type CsvSettings = z.output<typeof Csv>;
export type ColumnSettings = z.output<typeof ColumnSettings>;
export type FeedSettings = z.output<typeof FeedSettings>;

/** Stands for the feeds that are not listed, among the transforms and the data tests. No feed can have this name. */
export const UNLISTED = '';

/** A checked project as plain JSON, so that the stack can ship it to Lambda. */
export type Config = Omit<z.output<typeof Settings>, 'watch'> & {
  /** The names and patterns under `watch`, and the same entries with their checks. */
  watch: string[];
  watched?: (WatchedSettings & { dataTests: DataTest[] })[];
  /** The environment whose keys have been laid over the rest. */
  environment?: string;
  /** The preview that stands in for production. */
  preview?: Preview;
  /** What `defaults` gives a feed that is not listed. The listed ones have theirs already. */
  unlisted?: FeedSettings;
  /** Why those settings are not enough to load a file. */
  unlistedMistake?: string;
  /** Each transform's SQL, by feed. */
  transforms: Record<string, string>;
  /** By feed. */
  dataTests?: Record<string, DataTest[]>;
  readonly unitTests?: UnitTest[];
  readonly dbtProject?: DbtProject;
};

export interface Feed extends FeedSettings {
  name: string;
  target: ObjectName;
  /** It is named in `driftline.yml`. */
  configured: boolean;
  transformSql?: string;
}
