import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';

/** The licence of each package that the page was made from. */
function licences(inputs) {
  const folders = inputs.flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []);
  return [...new Set(folders)].sort().map((folder) => {
    const { name, version, license } = JSON.parse(fs.readFileSync(path.join(folder, 'package.json'), 'utf8'));
    const file = fs.readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
    return `${name} ${version}\n\n${file ? fs.readFileSync(path.join(folder, file), 'utf8').trim() : license}\n`;
  });
}

/** Bundles the console's page into one flat folder. The editor and the graph are chunks that load when first shown. */
export async function buildPage(outdir) {
  const { metafile } = await build({
    entryPoints: {
      main: 'console/page/main.tsx',
      style: 'console/page/styles/index.css',
      icon: 'console/page/icon.svg',
    },
    outdir,
    bundle: true,
    splitting: true,
    minify: true,
    format: 'esm',
    target: ['chrome120', 'firefox121', 'safari17.2'],
    loader: { '.woff2': 'file', '.svg': 'copy' },
    legalComments: 'none',
    metafile: true,
    logLevel: 'warning',
  });
  fs.writeFileSync(path.join(outdir, 'LICENSES.txt'), licences(Object.keys(metafile.inputs)).join('\n-----\n\n'));
}
