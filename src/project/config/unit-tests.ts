import fs from 'node:fs';
import path from 'node:path';
import { parse } from 'csv-parse/sync';
import * as z from 'zod';
import { messageOf, UsageError } from '../../model/errors.ts';
import type { Fixture, UnitTest, Value } from '../../model/project-files.ts';
import { selectMistake, withoutEnding } from '../../sql/transform.ts';
import { readYaml, type YamlFile } from './yaml.ts';

const FOLDER = 'tests';
const text = z.string().min(1);

const Rows = z.strictObject({
  format: z.enum(['dict', 'csv', 'sql'], { error: 'expected dict, csv or sql' }).optional(),
  rows: z
    .union([z.string(), z.array(z.record(z.string(), z.unknown()))], {
      error: 'expected a list of rows such as {id: 1}, or CSV or SQL as text',
    })
    .nullish(),
  fixture: text.optional(),
});
type Rows = z.output<typeof Rows>;

/** Without quotes, YAML reads `{{ stage }}` as a map. */
const Input = z.preprocess(
  (input) => (input && typeof input === 'object' ? `{${Object.keys(input)}}` : input),
  z.string({ error: "expected a table, ref('NAME') or source('SCHEMA', 'NAME')" }).min(1),
);

const TestFile = z.strictObject({
  version: z.unknown().optional(),
  unit_tests: z
    .array(
      z.strictObject({
        name: z.string({ error: 'a test needs a name' }).min(1),
        model: z.string({ error: 'a test needs the view, dynamic table or feed that it tests' }).min(1),
        description: z.string().optional(),
        config: z.looseObject({ enabled: z.boolean().optional() }).optional(),
        overrides: z.never({ error: 'overrides are for Jinja, which a view does not have.' }).optional(),
        given: z.array(Rows.extend({ input: Input }), { error: 'expected a list of {input, rows}' }),
        expect: z.strictObject(Rows.shape, {
          error: ({ input }) => (input ? undefined : 'a test needs rows to expect'),
        }),
      }),
    )
    .default([]),
});

function filesUnder(project: string, folder: string): string[] {
  if (!fs.statSync(path.join(project, folder), { throwIfNoEntry: false })?.isDirectory()) return [];
  const names = fs.readdirSync(path.join(project, folder), { recursive: true, encoding: 'utf8' });
  return names.map((name) => `${folder}/${name.replaceAll(path.sep, '/')}`).sort();
}

function fromCsv(csv: string, at: string, lineAt: (line: number) => string): Fixture {
  let records: { record: string[]; info: { lines: number } }[];
  try {
    records = parse(csv, { bom: true, trim: true, skip_empty_lines: true, info: true }) as never;
  } catch (error) {
    const line = Number((error as { lines?: number }).lines ?? 1);
    throw new UsageError(`${lineAt(line)}: this is not CSV: ${messageOf(error).replace(/ (on|at) line \d+/, '')}.`);
  }
  const [header, ...rows] = records;
  return {
    at,
    columns: header?.record.map((name) => ({ name, at: lineAt(header.info.lines) })) ?? [],
    rows: rows.map(({ record, info }) => ({ at: lineAt(info.lines), values: record.map((cell) => cell || null) })),
  };
}

function fromDictionaries(rows: Record<string, unknown>[], at: (...below: PropertyKey[]) => string): Fixture {
  const columns = new Map<string, Fixture['columns'][0]>();
  for (const [index, row] of rows.entries()) {
    for (const name of Object.keys(row)) {
      if (!columns.has(name.toUpperCase())) columns.set(name.toUpperCase(), { name, at: at('rows', index, name) });
    }
  }
  const values = (row: Record<string, unknown>): Value[] => {
    const cells = new Map(Object.entries(row).map(([name, value]) => [name.toUpperCase(), value]));
    return [...columns.keys()]
      .map((name) => cells.get(name) ?? null)
      .map((cell) => (typeof cell === 'number' ? String(cell) : cell));
  };
  return {
    at: at(),
    columns: [...columns.values()],
    rows: rows.map((row, index) => ({ at: at('rows', index), values: values(row) })),
  };
}

function fixtureOf(
  project: string,
  file: YamlFile<unknown>,
  where: PropertyKey[],
  { format, rows, fixture }: Rows,
): Fixture {
  const at = (...below: PropertyKey[]): string => file.at([...where, ...below]);
  const mistake = (key: string, message: string): UsageError => file.error([{ path: [...where, key], message }]);
  const fromSql = (key: string, sql: string): Fixture => {
    const fault = selectMistake(sql);
    if (fault) throw mistake(key, `under format: sql, it ${fault}`);
    return { at: at(), columns: [], rows: [], sql: withoutEnding(sql) };
  };
  if (fixture !== undefined) {
    if (rows) throw mistake('fixture', 'give either rows or a fixture.');
    const named = /\.(csv|sql)$/i.test(fixture) ? fixture : `${fixture}.${format === 'sql' ? 'sql' : 'csv'}`;
    const places = [`${FOLDER}/fixtures/${named}`, `${FOLDER}/${named}`, named];
    const found = [...places, ...filesUnder(project, FOLDER).filter((name) => name.endsWith(`/${named}`))].find(
      (name) => fs.statSync(path.resolve(project, name), { throwIfNoEntry: false })?.isFile(),
    );
    if (!found) throw mistake('fixture', `${places[0]} does not exist.`);
    const content = fs.readFileSync(path.resolve(project, found), 'utf8').replace(/^\ufeff/, '');
    return /\.sql$/i.test(found)
      ? fromSql('fixture', content)
      : fromCsv(content, at(), (line) => `${found}, line ${line}`);
  }
  if (rows === undefined) throw mistake('rows', 'give rows or a fixture. For none, write rows: []');
  if (format === 'sql') return fromSql('rows', typeof rows === 'string' ? rows : '');
  if (typeof rows === 'string') {
    if (format === 'dict') throw mistake('rows', 'these rows are text, but the format is dict.');
    return fromCsv(rows, at(), (line) => file.at([...where, 'rows'], line));
  }
  if (format === 'csv' && rows?.length) throw mistake('rows', 'CSV goes in a block of text, after rows: |');
  return fromDictionaries(rows ?? [], at);
}

function testsIn(project: string, name: string, earlier: UnitTest[]): UnitTest[] {
  const content = fs.readFileSync(path.join(project, name), 'utf8');
  const file = readYaml(name, content, TestFile, (keys) => keys.includes('rows'));
  const tests: UnitTest[] = [];
  for (const [index, { name: title, model, given, expect, config }] of file.value.unit_tests.entries()) {
    if (config?.enabled === false) continue;
    const where = ['unit_tests', index];
    const twin = [...earlier, ...tests].find((test) => test.name === title && test.model === model);
    if (twin) throw file.error([{ path: [...where, 'name'], message: `${twin.at} has a test of this name too.` }]);
    tests.push({
      name: title,
      model,
      at: file.at(where),
      modelAt: file.at([...where, 'model']),
      given: given.map((rows, at) => ({
        input: rows.input,
        ...fixtureOf(project, file, [...where, 'given', at], rows),
      })),
      expect: fixtureOf(project, file, [...where, 'expect'], expect),
    });
  }
  return tests;
}

/** The unit tests in the project's `tests` folder, and the files there that have a mistake. */
export function readTestFiles(project: string): { tests: UnitTest[]; broken: { file: string; error: string }[] } {
  const read: ReturnType<typeof readTestFiles> = { tests: [], broken: [] };
  for (const file of filesUnder(project, FOLDER).filter((one) => /\.ya?ml$/i.test(one))) {
    try {
      read.tests.push(...testsIn(project, file, read.tests));
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      read.broken.push({ file, error: error.message });
    }
  }
  return read;
}

/** All of the unit tests or an error, since a proof must not pass for want of a test that could not be read. */
export function readUnitTests(project: string): UnitTest[] {
  const { tests, broken } = readTestFiles(project);
  if (broken.length > 0) throw new UsageError(broken.map(({ error }) => error).join('\n'));
  return tests;
}
