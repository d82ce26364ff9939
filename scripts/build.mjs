import fs from 'node:fs';
import { build } from 'esbuild';
import { buildPage } from './build-page.mjs';

const { dependencies } = JSON.parse(fs.readFileSync('package.json', 'utf8'));

// Bundled, these load several times faster than as hundreds of files. The rest are native, large or seldom needed.
const BUNDLED = ['@duckdb/node-api', 'commander', 'csv-parse', 'diff', 'picocolors', 'picomatch', 'yaml', 'zod'];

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

fs.rmSync('dist', { recursive: true, force: true });

await build({
  entryPoints: { cli: 'src/hosts/cli/index.ts' },
  outdir: 'dist',
  chunkNames: 'chunks/[name]-[hash]',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  minifyWhitespace: true,
  minifySyntax: true,
  external: Object.keys(dependencies).filter((name) => !BUNDLED.includes(name)),
  banner: {
    js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);",
  },
  plugins: [withoutUnusedImports],
  logLevel: 'warning',
});
fs.chmodSync('dist/cli.js', 0o755);

await import('./build-aws.mjs');

await buildPage('dist/console');
