import { load } from '../statemachines/load.ts';
import { scan } from '../statemachines/scan.ts';

const json = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;

/** The committed files that are made from the code, with what each should hold. */
export function generatedFiles(): Record<string, string> {
  return { 'statemachines/load.asl.json': json(load), 'statemachines/scan.asl.json': json(scan) };
}
