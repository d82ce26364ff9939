import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { faultsIn, importsOf } from '../scripts/layers.ts';

const sources = ['src', 'lambdas', 'cdk', 'console']
  .flatMap((root) => fs.readdirSync(root, { recursive: true }).map((file) => path.posix.join(root, file)))
  .filter((file) => /\.tsx?$/.test(file));

test('imports point down, only hosts choose adapters, and nothing imports itself', () => {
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
])('%s is a fault', (_, files, fault) => {
  const graph = new Map(Object.entries(files).map(([file, text]) => [file, importsOf(file, text)]));
  expect(faultsIn(graph)).toEqual([expect.stringMatching(fault)]);
});
