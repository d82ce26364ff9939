import { readFileSync } from 'node:fs';
import { load } from '../statemachines/load.ts';
import { scan } from '../statemachines/scan.ts';
import { commandReference } from './command-reference.ts';
import { machinePage } from './machine-page.ts';

const json = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;

/** A page as it is, but for the part between its markers. */
function withPart(file: string, part: string): string {
  return readFileSync(file, 'utf8').replace(
    /(?<=<!-- generated -->\n).*(?=<!-- \/generated -->)/s,
    () => `\n${part}\n`,
  );
}

/** The committed files that are made from the code, with what each should hold. */
export function generatedFiles(): Record<string, string> {
  return {
    'statemachines/load.asl.json': json(load),
    'statemachines/scan.asl.json': json(scan),
    'docs/state-machine.md': machinePage(load),
    'docs/commands.md': withPart('docs/commands.md', commandReference()),
  };
}
