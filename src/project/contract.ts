// What a feed expects of its sender, in the Open Data Contract Standard. It holds no value from any file.

import { dataTestsOf, feedNamed } from '../feeds/feed-of.ts';
import { scopeColumns } from '../feeds/path-values.ts';
import { openLedger } from '../ledger/open.ts';
import { readPast } from '../ledger/past.ts';
import type { FreshnessSettings } from '../model/check-settings.ts';
import type { Kind } from '../model/columns.ts';
import type { Context } from '../model/context.ts';
import { idFor } from '../model/ids.ts';
import { displayName } from '../model/object-names.ts';
import type { DataTest } from '../model/project-files.ts';
import type { Feed } from '../model/settings.ts';
import { strategyOf } from '../model/strategy.ts';
import type { FeedMemory } from '../schema/memory.ts';
import { nameKey } from '../schema/names.ts';
import { demandOf } from '../wording/demands.ts';
import { type SentColumn, sentColumns } from './sent-columns.ts';

const LOGICAL_TYPES: Record<Kind, string> = {
  text: 'string',
  integer: 'integer',
  decimal: 'number',
  float: 'number',
  boolean: 'boolean',
  date: 'date',
  time: 'time',
  timestamp: 'timestamp',
  timestamptz: 'timestamp',
};

/** The standard writes a date's format as Java does. */
function javaFormat(format: string): string {
  const parts: Record<string, string> = { MONTH: 'MMMM', MON: 'MMM', Y: 'y', D: 'd' };
  return format.toUpperCase().replace(/MONTH|MON|[YD]/g, (part) => parts[part] ?? part);
}

/** The standard's form for whatever it has no key for. */
function custom(properties: Record<string, unknown>): object[] | undefined {
  const given = Object.entries(properties).filter(([, value]) => value !== undefined && String(value) !== '');
  return given.length > 0 ? given.map(([property, value]) => ({ property, value })) : undefined;
}

/** A single failure of such a test holds a file. */
function isStrict({ severity, where, errorIf }: DataTest): boolean {
  return severity === 'error' && where === undefined && errorIf === undefined;
}

function qualityOf(test: DataTest, columns: (SentColumn | undefined)[]): object {
  const spelled = 'columns' in test ? test.columns : [];
  const headers = spelled.map((name, at) => columns[at]?.header ?? name);
  const common = {
    name: test.name,
    description: demandOf(test, headers),
    severity: test.severity === 'warn' ? 'warning' : 'error',
  };
  const [, allowed] = /^>\s*(\d+)$/.exec((test.severity === 'warn' ? test.warnIf : test.errorIf) ?? '>0') ?? [];
  if (allowed === undefined || test.where || !columns.every(Boolean)) return { ...common, type: 'text' };
  const limit = allowed === '0' ? { mustBe: 0 } : { mustBeLessOrEqualTo: Number(allowed) };
  const measured = (metric: string, given?: object): object => ({
    ...common,
    type: 'library',
    metric,
    arguments: given,
    ...limit,
  });
  switch (test.kind) {
    case 'not_null':
      return measured('nullValues');
    case 'unique':
      return measured('duplicateValues', headers.length > 1 ? { properties: headers } : undefined);
    case 'accepted_values':
      return measured('invalidValues', { validValues: test.values });
    case 'pattern':
      return measured('invalidValues', { pattern: `^(${test.pattern})$` });
    default:
      return { ...common, type: 'text' };
  }
}

function optionsOf({ kind, length, settings }: SentColumn, tests: DataTest[]): object | undefined {
  const isDated = kind === 'date' || kind === 'timestamp' || kind === 'timestamptz';
  const isNumber = kind === 'integer' || kind === 'decimal' || kind === 'float';
  // A bound may be SQL, which only the test's description can give.
  const bound = (text = ''): number | string | undefined =>
    isNumber && /^-?\d{1,15}(\.\d+)?$/.test(text)
      ? Number(text)
      : isDated && /^\d{4}-\d\d-\d\d/.test(text)
        ? text
        : undefined;
  const range = tests.filter(isStrict).find((test) => test.kind === 'accepted_range');
  const options = {
    maxLength: length,
    format: kind === 'date' && settings.format ? javaFormat(settings.format) : undefined,
    timezone: kind === 'timestamptz' || (kind === 'timestamp' ? false : undefined),
    [range?.inclusive ? 'minimum' : 'exclusiveMinimum']: bound(range?.min),
    [range?.inclusive ? 'maximum' : 'exclusiveMaximum']: bound(range?.max),
  };
  return Object.values(options).some((value) => value !== undefined) ? options : undefined;
}

function propertyOf(column: SentColumn, tests: DataTest[]): object {
  const { header, name, kind, settings, reading, keyPlace, isRequired, aliases } = column;
  const demands = (wanted: DataTest['kind']): boolean => tests.some((test) => test.kind === wanted && isStrict(test));
  const order = settings.format ? undefined : reading.order;
  return {
    name: header,
    physicalName: name,
    description: settings.description,
    logicalType: LOGICAL_TYPES[kind ?? 'text'],
    logicalTypeOptions: optionsOf(column, tests),
    ...(keyPlace && { primaryKey: true, primaryKeyPosition: keyPlace }),
    required: isRequired || demands('not_null') || undefined,
    unique: demands('unique') || undefined,
    classification: settings.protect && 'restricted',
    quality: tests.length > 0 ? tests.map((test) => qualityOf(test, [column])) : undefined,
    customProperties: custom({
      aliases,
      typeIsOpen: !kind || undefined,
      format: kind === 'date' ? undefined : settings.format,
      dateOrder: order && { DMY: 'day first', MDY: 'month first' }[order],
      decimalSeparator: reading.decimal,
      currency: reading.currency,
      nullValues: settings.nulls,
      protection: settings.protect && { hash: 'stored only as a hash', drop: 'not stored' }[settings.protect],
    }),
  };
}

function granularityOf(feed: Feed): string {
  const { unit } = strategyOf(feed);
  if (unit === 'key' && feed.snapshot) return 'Each file lists every key. A key that it lacks counts as deleted.';
  if (unit === 'key') return 'A row is the new state of its key. A key that a file lacks stays as it is.';
  if (unit === 'slice') return `A file replaces the earlier rows that have the same ${feed.replaceBy?.join(' and ')}.`;
  return feed.mode === 'replace'
    ? 'Each file is complete, and replaces the one before.'
    : 'Each file has only new rows.';
}

function slaOf({ due, zone = 'UTC', except = [], warnAfter, errorAfter }: FreshnessSettings): object {
  const seconds = warnAfter ?? errorAfter ?? 0;
  const [unit, size] = Object.entries({ d: 86_400, h: 3600, min: 60 }).find(([, one]) => seconds % one === 0) ?? [
    's',
    1,
  ];
  if (!due)
    return {
      property: 'frequency',
      value: seconds / size,
      unit,
      description: 'A new file is due at least this often.',
    };
  const days = except.length > 0 ? `, except on ${except.join(', ')}` : '';
  const description = `A new file is due by each time of this cron calendar, in ${zone}${days}.`;
  return { property: 'timeOfAvailability', value: due, valueExt: zone, scheduler: 'cron', schedule: due, description };
}

function formatOf(feed: Feed, { last }: FeedMemory): object[] | undefined {
  const isText =
    /\.(csv|tsv|psv|txt|dat)\b[^/]*$/i.test(last?.file ?? '') && !feed.fixed && scopeColumns(feed).length === 0;
  return custom({
    fileNames: [...(feed.match ?? []), ...(feed.path ?? [])],
    archiveMember: feed.zip?.member,
    delimiter: feed.csv.delimiter ?? (isText ? last?.delimiter : undefined),
    encoding: feed.csv.encoding ?? (isText ? last?.encoding : undefined),
    header: feed.csv.header ?? (isText ? !last?.headerless : undefined),
    linesAboveHeader: feed.csv.skipRows,
    sheet: feed.excel?.sheet,
    jsonPath: feed.json?.path,
    linesStartWith: feed.records?.startsWith,
    widths: feed.fixed,
    marker: feed.parts?.marker,
    nullValues: feed.nulls,
    maxRejectedRows: feed.maxRejected ?? strategyOf(feed).maxRejected,
  });
}

/** From the feed's settings, its tests and what its files have shown. It is plain JSON, and the same until one of those changes. */
export async function contractOf(
  { config, warehouse }: Pick<Context, 'config' | 'warehouse'>,
  name: string,
): Promise<object> {
  const feed = feedNamed(config, name);
  await openLedger(warehouse);
  const known = await readPast(warehouse, feed, [], []);
  const columns = sentColumns(feed, known, await warehouse.describe(feed.target));
  // Under a transform, a test is about the table's columns and not the file's.
  const tests = dataTestsOf(config, feed).map((test) => ({
    test,
    about: ('columns' in test ? test.columns : []).map((spelling) =>
      feed.transformSql ? undefined : columns.find(({ keys }) => keys.includes(nameKey(spelling))),
    ),
  }));
  const wider = tests.filter(({ about }) => about.length !== 1 || !about[0]);
  const object = {
    name: feed.name,
    physicalName: displayName(feed.target),
    logicalType: 'object',
    physicalType: 'file',
    dataGranularityDescription: granularityOf(feed),
    properties: columns.map((column) =>
      propertyOf(
        column,
        tests.flatMap(({ test, about }) => (about.length === 1 && about[0] === column ? test : [])),
      ),
    ),
    quality: wider.length > 0 ? wider.map(({ test, about }) => qualityOf(test, about)) : undefined,
    customProperties: formatOf(feed, known.feedMemory),
  };
  const terms = JSON.stringify({
    description: feed.description && { purpose: feed.description },
    schema: [object],
    slaProperties: feed.freshness ? [slaOf(feed.freshness)] : undefined,
    team: feed.owner && { members: [{ username: feed.owner, role: 'owner' }] },
  });
  return {
    apiVersion: 'v3.1.0',
    kind: 'DataContract',
    id: `driftline:${feed.name}`,
    name: feed.name,
    version: `1.0.0+${idFor('c', terms).slice(2)}`,
    status: known.feedMemory.last ? 'active' : 'draft',
    ...JSON.parse(terms),
  };
}
