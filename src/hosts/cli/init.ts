import fs from 'node:fs';
import path from 'node:path';
import { configJsonSchema } from '../../project/config/json-schema.ts';
import { filesBelow } from '../local/offer.ts';
import { packageFile } from '../package-file.ts';
import type { CliCommand } from './command.ts';
import { commandLines } from './print/text.ts';
import { shellWord } from './program.ts';

const SCHEMA = 'driftline.schema.json';

function starterFiles(): [name: string, content: string][] {
  const starter = packageFile('examples/starter');
  const names = ['driftline.yml', ...filesBelow(starter).map((file) => path.relative(starter, file))];
  return [
    ...names.map((name): [string, string] => [name, fs.readFileSync(path.join(starter, name), 'utf8')]),
    [SCHEMA, configJsonSchema()],
  ];
}

export const init: CliCommand = {
  usage: 'init',
  summary: 'Write a starter project, without overwriting your files',
  examples: ['init', 'init --project partners'],
  async run({ project, say, flags }) {
    const written: string[] = [];
    const kept: string[] = [];
    const started = fs.existsSync(path.join(project, 'driftline.yml'));
    for (const [name, content] of starterFiles()) {
      const file = path.join(project, name);
      // The schema is Driftline's own, and follows its release. A project that has begun needs no example rows.
      if (name !== SCHEMA && fs.existsSync(file)) kept.push(name);
      else if (name === SCHEMA || !started) {
        fs.mkdirSync(path.dirname(file), { recursive: true });
        fs.writeFileSync(file, content);
        written.push(name);
      }
    }
    say([...written.map((name) => `wrote ${name}`), ...kept.map((name) => `kept  ${name}`)].join('\n'));
    const next = [
      {
        purpose: 'Load the example',
        command: `driftline load ${shellWord(path.relative('.', path.join(project, 'incoming')))}${flags}`,
      },
      { purpose: 'Look at the rows', command: `driftline sql "select * from orders"${flags}` },
    ];
    if (!started) say(`\n${commandLines(next).join('\n')}`);
    return { document: { project, written, kept } };
  },
};
