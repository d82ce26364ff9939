// The Lambda bundle and `driftline/cdk`. They ship built, so that a deployment needs neither Docker nor a bundler.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { build } from 'esbuild';

const common = { bundle: true, platform: 'node', target: 'node20', logLevel: 'warning' };

// CommonJS, because the Snowflake driver uses `require` and `__dirname`. Names are kept for readable traces.
for (const [folder, entry] of Object.entries({ lambda: 'index', slack: 'slack' })) {
  await build({
    ...common,
    entryPoints: [`lambdas/${entry}.ts`],
    outfile: `dist/${folder}/index.js`,
    format: 'cjs',
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
    mainFields: ['module', 'main'],
    // Its ES module asks for `import.meta`, which a CommonJS bundle lacks.
    alias: { openpgp: './node_modules/openpgp/dist/node/openpgp.min.cjs' },
  });
  fs.writeFileSync(`dist/${folder}/package.json`, '{ "type": "commonjs" }\n');
}

await build({
  ...common,
  entryPoints: ['cdk/index.ts', 'cdk/app.ts'],
  outdir: 'dist/cdk',
  format: 'esm',
  splitting: true,
  packages: 'external',
});

// The construct's public types name nothing but the CDK's, so two declaration files are all that is needed.
const declare = ['--noEmit', 'false', '--declaration', '--emitDeclarationOnly', '--noCheck', '--rootDir', '.'];
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', ...declare, '--outDir', 'dist/types'], {
  stdio: 'inherit',
});
fs.renameSync('dist/types/cdk/pipeline.d.ts', 'dist/cdk/index.d.ts');
fs.renameSync('dist/types/cdk/network.d.ts', 'dist/cdk/network.d.ts');
fs.rmSync('dist/types', { recursive: true });
