import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { commandLine } from '../support/command.ts';

const ROOT = path.resolve(import.meta.dirname, '../..');
const npm = (cwd, ...args) =>
  execFileSync('npm', [...args, '--no-audit', '--no-fund', '--loglevel=error'], { cwd, encoding: 'utf8' });

const SOURCES = {
  'a tarball': (dir) => path.join(dir, npm(ROOT, 'pack', '--pack-destination', dir).trim().split('\n').at(-1)),
  'a git URL': () =>
    `git+${pathToFileURL(ROOT)}#${execFileSync('git', ['rev-parse', 'HEAD'], { cwd: ROOT, encoding: 'utf8' }).trim()}`,
};

test.each(Object.entries(SOURCES))(
  'installed from %s, without the CDK, the command runs the demo and loads a file',
  (_, source) => {
    const { dir, write, options } = commandLine({ AWS_EC2_METADATA_DISABLED: 'true' });
    write('package.json', '{}');
    npm(dir, 'install', source(dir));
    const driftline = (...args) =>
      JSON.parse(execFileSync('node_modules/.bin/driftline', [...args, '--json'], options));

    expect(fs.existsSync(path.join(dir, 'node_modules/aws-cdk-lib'))).toBe(false);
    expect(driftline('demo').changes.map(({ status }) => status)).toEqual(['applied', 'applied', 'applied']);
    const file = write('dishes/a.csv', Buffer.from('id;dish\n1;crêpe sucrée\n', 'latin1'));
    expect(driftline('load', file).loads).toMatchObject([{ status: 'loaded', table: 'DISHES' }]);
    expect(driftline('sql', 'select dish from dishes').rows).toEqual([['crêpe sucrée']]);
  },
);
