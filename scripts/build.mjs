import fs from 'node:fs';
import v8 from 'node:v8';
import { Script } from 'node:vm';
import { build } from 'esbuild';
import { buildPage } from './build-page.mjs';

const { dependencies } = JSON.parse(fs.readFileSync('package.json', 'utf8'));

// Bundled, these load several times faster than as hundreds of files. The rest are native, large or seldom needed,
// and must be CommonJS: Node 22 cannot `require` a module before 22.12.
const BUNDLED = [
  '@duckdb/node-api',
  'commander',
  'csv-parse',
  'diff',
  'hyparquet',
  'hyparquet-compressors',
  'picocolors',
  'picomatch',
  'string-width',
  'yaml',
  'zod',
];

// The interpreter's own Lambda client and validator are never used: every Task has a handler, and a test validates.
const withoutUnusedImports = {
  name: 'interpreter-imports',
  setup(plugin) {
    const filter = /^(@aws-sdk\/client-lambda|@aws-sdk\/credential-providers|asl-validator)$/;
    plugin.onResolve({ filter }, ({ path, importer }) =>
      importer.includes('aws-local-stepfunctions') ? { path, namespace: 'unused' } : undefined,
    );
    plugin.onLoad({ filter: /./, namespace: 'unused' }, () => ({ contents: 'module.exports = {};' }));
  },
};

/** Compiles every function now, where V8 would compile each on its first call in every run. */
function saveBytecode(source, target) {
  v8.setFlagsFromString('--no-lazy');
  const script = new Script(fs.readFileSync(source, 'utf8'), { filename: `driftline/${source}` });
  // The bytecode is only accepted under the flags that it was saved with.
  v8.setFlagsFromString('--lazy');
  fs.writeFileSync(target, script.createCachedData());
}

fs.rmSync('dist', { recursive: true, force: true });

const forNode = { bundle: true, platform: 'node', target: 'node20', logLevel: 'warning' };

// One function, which the launcher calls: Node 20 can load saved bytecode for a script, but not for a module.
await build({
  ...forNode,
  entryPoints: ['src/hosts/cli/index.ts'],
  outfile: 'dist/program.js',
  format: 'cjs',
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': '__programUrl' },
  banner: { js: "(function (require, __programUrl) { 'use strict';" },
  footer: { js: '})' },
  external: Object.keys(dependencies).filter((name) => !BUNDLED.includes(name)),
  plugins: [withoutUnusedImports],
});
saveBytecode('dist/program.js', `dist/program-${process.version}-${process.platform}-${process.arch}.cache`);

await build({ ...forNode, entryPoints: ['src/hosts/cli/launch.ts'], outfile: 'dist/cli.js', format: 'esm' });
fs.chmodSync('dist/cli.js', 0o755);

await import('./build-aws.mjs');

await buildPage('dist/console');
