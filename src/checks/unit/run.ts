import path from 'node:path';
import { feedNamed } from '../../feeds/feed-of.ts';
import type { TypedName } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { UsageError } from '../../model/errors.ts';
import { displayName, HOME_SCHEMA, type ObjectName, quote } from '../../model/object-names.ts';
import type { Derived } from '../../model/ports/catalog.ts';
import type { Cell } from '../../model/ports/warehouse.ts';
import { originalOf } from '../../model/previews.ts';
import type { Fixture, UnitTest } from '../../model/project-files.ts';
import type { Feed } from '../../model/settings.ts';
import { columnName } from '../../schema/names.ts';
import { parseCall } from '../../sql/jinja.ts';
import { asDefinition } from '../../sql/syntax/definition.ts';
import { STAGE_NAME, transformSelect } from '../../sql/transform.ts';
import { columnAmong } from '../data/queries.ts';
import { blaming, TestMistake } from '../mistakes.ts';
import { meanings, meantAmong } from '../references.ts';
import { overStandIns, readBy, type StandIn } from '../stand-ins.ts';
import { exactRows } from './exact-rows.ts';
import { type InputColumn, stageColumns } from './stage.ts';
import { comparable, constant } from './values.ts';

type View = Pick<Derived, 'name' | 'text'>;
type Model = View & { feed?: Feed };

/** The warehouse as a unit test sees it: definitions and columns, and never a row. */
export interface World extends Pick<Context, 'config' | 'warehouse'> {
  views: View[];
  columnsOf(object: ObjectName): Promise<TypedName[] | undefined>;
}

/** One test's outcome, as `--json` prints it. */
export interface UnitResult {
  name: string;
  model: string;
  /** Its file and line. */
  at: string;
  status: 'passed' | 'failed' | 'error';
  error?: string;
  /** For `failed`: the columns that were compared, the rows that did not come, and those that came instead. */
  diff?: { columns: string[]; missing: Cell[][]; unexpected: Cell[][] };
}

const STAGE: ObjectName = { schema: HOME_SCHEMA, name: STAGE_NAME };

export async function worldOf(
  { config, warehouse }: Pick<Context, 'config' | 'warehouse'>,
  tests: UnitTest[] = config.unitTests ?? [],
): Promise<World> {
  // Snowflake lists one database's views at a time, so each other one that a test names is asked for too.
  const named = tests.flatMap(({ model }) => /^\s*([A-Za-z_][\w$]*)\..+\./.exec(model)?.[1]?.toUpperCase() ?? []);
  const catalog = warehouse.catalog();
  const found = new Map<string, View>();
  for (const database of new Set([catalog.database, ...named])) {
    for (const view of await catalog.around({ ...STAGE, database })) found.set(displayName(view.name), view);
  }
  const views = [...found.values()];
  return { config, warehouse, views, columnsOf: async (object) => (await warehouse.describe(object))?.columns };
}

/** The feed whose transform a test's `model` means: by the feed's name, its table's or its file's. */
export function transformMeant({ config }: Pick<Context, 'config'>, model: string): Feed | undefined {
  const wanted = columnName(parseCall(model)?.name ?? model);
  const names = ({ name, target, transform = '' }: Feed): string[] => [
    name,
    displayName(originalOf(config.preview, target)),
    transform,
    path.parse(transform).name,
  ];
  return Object.keys(config.transforms)
    .map((name) => feedNamed(config, name))
    .find((feed) => names(feed).some((name) => columnName(name) === wanted));
}

export function viewMeant(world: Pick<World, 'config' | 'warehouse' | 'views'>, model: string): View | undefined {
  const names = world.views.map(({ name }) => name);
  const found = meantAmong(meanings(world, model), names);
  return found && world.views.find(({ name }) => displayName(name) === displayName(found));
}

function modelOf(world: World, model: string): Model {
  const feed = transformMeant(world, model);
  const view = feed && /\.sql$/i.test(model) ? undefined : viewMeant(world, model);
  if (view?.text === '') throw new UsageError(`the definition of ${displayName(view.name)} is hidden from this role.`);
  if (view) return view;
  if (!feed) throw new UsageError(`${model} is not a view, a dynamic table or a feed that has a transform.`);
  return {
    feed,
    name: { ...STAGE, name: feed.target.name },
    text: asDefinition(transformSelect(feed.transformSql ?? '')),
  };
}

/** What the model reads, and what the views among those read, a level at a time. */
function levelsUnder(world: World, model: Model): () => ObjectName[] {
  const seen = new Set<string>();
  let readers: View[] = [model];
  return () => {
    const read = readers.flatMap((view) => readBy(world.warehouse, view));
    const fresh = read.filter((name) => !seen.has(displayName(name)) && seen.add(displayName(name)));
    const keys = fresh.map(displayName);
    readers = world.views.filter(({ name, text }) => text !== '' && keys.includes(displayName(name)));
    return fresh;
  };
}

function inputOf(world: World, model: Model, input: string): ObjectName {
  const word = columnName(parseCall(input)?.name ?? input);
  if (model.feed && ['STAGE', 'THIS', columnName(model.feed.name)].includes(word)) return STAGE;
  const meant = meanings(world, input);
  const next = levelsUnder(world, model);
  const all: string[] = [];
  for (let level = next(); level.length > 0; level = next()) {
    const found = meantAmong(meant, level);
    if (found) return found;
    all.push(...level.map(displayName));
  }
  const read = all.map((name) => (name === STAGE_NAME ? 'stage' : name)).join(', ') || 'nothing';
  throw new UsageError(`the model does not read ${input}. It reads ${read}.`);
}

async function placed<Named extends { name: string }>(
  { columns }: Fixture,
  among: Named[],
  owner: string,
): Promise<Named[]> {
  const found: Named[] = [];
  for (const { name, at } of columns) {
    const column = await blaming(at, () => columnAmong(name, among, owner));
    if (found.includes(column)) throw new TestMistake(`${at}: ${column.name} is given twice.`);
    found.push(column);
  }
  return found;
}

async function rowsSql(fixture: Fixture, columns: InputColumn[], owner: string): Promise<string> {
  const given = await placed(fixture, columns, owner);
  const selects: string[] = [];
  for (const { at, values } of fixture.rows.length > 0 ? fixture.rows : [{ at: fixture.at, values: [] }]) {
    const cells: string[] = [];
    for (const column of columns) {
      const sql = await blaming(`${at}: ${column.name}`, () =>
        constant(values[given.indexOf(column)] ?? null, column.type),
      );
      cells.push(`${sql} AS ${quote(column.name)}`);
    }
    selects.push(`SELECT ${cells.join(', ')}`);
  }
  return fixture.rows.length > 0
    ? `(${selects.join(' UNION ALL ')})`
    : `(SELECT * FROM (${selects[0]}) AS E WHERE FALSE)`;
}

/** The model's query over the given rows. A view in between is written out, so that no real table is read. */
async function modelSql(world: World, model: Model, test: UnitTest): Promise<string> {
  const { warehouse } = world;
  const standIns = new Map<string, StandIn>();
  for (const given of test.given) {
    await blaming(given.at, async () => {
      const name = inputOf(world, model, given.input);
      const key = displayName(name);
      const isStage = model.feed && key === STAGE_NAME;
      const columns =
        model.feed && isStage ? await stageColumns(warehouse, model.feed, model, given) : await world.columnsOf(name);
      if (!columns) throw new UsageError(`there is no table or view ${key}.`);
      if (standIns.has(key)) throw new UsageError(`${given.input} is given twice.`);
      standIns.set(key, { sql: await rowsSql(given, columns, isStage ? 'the stage' : key), columns });
    });
  }
  const standIn = async (name: ObjectName): Promise<StandIn> => {
    const key = displayName(name);
    const known = standIns.get(key);
    if (known) return known;
    const view = world.views.find((candidate) => displayName(candidate.name) === key && candidate.text !== '');
    if (!view) {
      const input = key === STAGE_NAME ? 'stage' : key;
      throw new UsageError(
        `the model reads ${input}, which is not given. If it is to be empty, add {input: ${input}, rows: []}.`,
      );
    }
    const written = { sql: await overStandIns(warehouse, view, standIn), columns: await world.columnsOf(name) };
    standIns.set(key, written);
    return written;
  };
  return overStandIns(warehouse, model, standIn);
}

/** The rows of `rows` that `others` lacks, counting repeats. */
function without(rows: Cell[][], others: Cell[][]): Cell[][] {
  const spare = new Map<string, number>();
  const take = (row: Cell[], by: number): number => {
    const key = JSON.stringify(row);
    return spare.set(key, (spare.get(key) ?? 0) + by).get(key) ?? 0;
  };
  for (const row of others) take(row, 1);
  return rows.filter((row) => take(row, -1) < 0);
}

/** A fixture in SQL is run once, and its rows are then used as written ones are. */
async function withRows<Given extends Fixture>({ warehouse }: World, fixture: Given): Promise<Given> {
  const { at, sql } = fixture;
  if (sql === undefined) return fixture;
  const { columns, rows } = await blaming(at, () => exactRows(warehouse, sql));
  return {
    ...fixture,
    columns: columns.map(({ name }) => ({ name, at })),
    rows: rows.map((values) => ({ at, values })),
  };
}

async function differences(world: World, written: UnitTest): Promise<NonNullable<UnitResult['diff']>> {
  const test: UnitTest = { ...written, given: [], expect: await withRows(world, written.expect) };
  for (const given of written.given) test.given.push(await withRows(world, given));
  const model = await blaming(test.modelAt, () => modelOf(world, test.model));
  const result = await exactRows(world.warehouse, `SELECT * FROM ${await modelSql(world, model, test)} AS M`);
  const named = await placed(test.expect, result.columns, test.model);
  const compared = test.expect.rows.length > 0 ? named : result.columns;
  const expected = test.expect.rows.map(({ values }) =>
    compared.map(({ type }, at) => comparable(values[at] ?? null, type)),
  );
  const actual = result.rows.map((row) =>
    compared.map((column) => comparable(row[result.columns.indexOf(column)] ?? null, column.type)),
  );
  return {
    columns: compared.map(({ name }) => name),
    missing: without(expected, actual),
    unexpected: without(actual, expected),
  };
}

export async function runUnitTest(world: World, test: UnitTest): Promise<UnitResult> {
  const { name, model, at } = test;
  try {
    const diff = await blaming(at, () => differences(world, test));
    const passed = diff.missing.length + diff.unexpected.length === 0;
    return passed ? { name, model, at, status: 'passed' } : { name, model, at, status: 'failed', diff };
  } catch (error) {
    if (error instanceof TestMistake) return { name, model, at, status: 'error', error: error.message };
    throw error;
  }
}
