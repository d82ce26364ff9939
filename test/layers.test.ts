import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { faultsIn, importsOf, trespassesIn } from '../scripts/layers.ts';

const sources = ['src', 'lambdas', 'cdk', 'console']
  .flatMap((root) => fs.readdirSync(root, { recursive: true }).map((file) => path.posix.join(root, file)))
  .filter((file) => /\.tsx?$/.test(file));

test('imports point down, only hosts choose adapters, and no files or folders import each other', () => {
  const graph = new Map(sources.map((file) => [file, importsOf(file, fs.readFileSync(file, 'utf8'))]));
  expect(graph.get('src/hosts/cli/index.ts')).toContain('src/hosts/cli/program.ts');
  expect(faultsIn(graph)).toEqual([]);
});

test.each([
  ['an upward import', { 'src/schema/a.ts': "import { b } from '../load/b.ts';" }, /up from pure to load/],
  ['an upward import of a type', { 'src/model/a.ts': "import type { B } from '../sql/b.ts';" }, /up from model/],
  ['an upward import on first use', { 'src/checks/a.ts': "await import('../load/b.ts');" }, /up from checks/],
  ['an upward export', { 'src/ledger/a.ts': "export { b } from '../project/b.ts';" }, /up from stores/],
  ['an adapter in the core', { 'src/load/a.ts': "import { b } from '../adapters/s3/b.ts';" }, /only a host/],
  ['a way around the index', { 'src/load/a.ts': "import { b } from '../propagate/b.ts';" }, /its index/],
  ['a folder in no layer', { 'src/misc/a.ts': '' }, /no layer/],
  ['a cycle', { 'src/load/a.ts': "import './b.ts';", 'src/load/b.ts': "import type { A } from './a.ts';" }, /cycle/],
  [
    'a cycle between two subfolders',
    { 'src/load/x/a/1.ts': "import '../b/2.ts';", 'src/load/x/b/3.ts': "import type { A } from '../a/4.ts';" },
    /src.load.x.a. → src.load.x.b. → /,
  ],
  [
    'a cycle between a subfolder and a loose file',
    { 'src/load/a.ts': "import './b/1.ts';", 'src/load/b/2.ts': "import '../a.ts';" },
    /src.load.a.ts → src.load.b. → /,
  ],
  [
    'a cycle between two hosts',
    { 'src/hosts/a.ts': "import '../../console/b.ts';", 'console/c.ts': "import '../src/hosts/d.ts';" },
    /src.hosts. → console. → /,
  ],
])('%s is a fault', (_, files, fault) => {
  const graph = new Map(Object.entries(files).map(([file, text]) => [file, importsOf(file, text)]));
  expect(faultsIn(graph)).toEqual([expect.stringMatching(fault)]);
});

test('only the ledger names its tables', () => {
  expect(sources.flatMap((file) => trespassesIn(file, fs.readFileSync(file, 'utf8')))).toEqual([]);
});

test.each([
  "import { ledger } from '../ledger/tables.ts';",
  "matching(warehouse.dialect, 'LOADS', { ID: id })",
  "qualified(ownTable('CHANGES'))",
  'SELECT * FROM "DRIFTLINE"."FEEDS"',
])('%s names a table of the ledger', (text) => {
  expect(trespassesIn('src/load/a.ts', text)).toHaveLength(1);
  expect(trespassesIn('src/ledger/a.ts', text)).toEqual([]);
});
