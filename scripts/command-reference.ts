import type { Command, Option } from 'commander';
import { COMMANDS } from '../src/hosts/cli/commands.ts';
import { programOf } from '../src/hosts/cli/program.ts';

/** Keeps Markdown from reading a glob as emphasis. */
const sentence = (text: string): string => `${text.replaceAll('*', '\\*')}.`;

function optionLine({ flags, description, argChoices, defaultValue }: Option): string {
  const name = argChoices ? flags.replace(/<.*>/, argChoices.join('|')) : flags;
  const usual = defaultValue === undefined ? '' : ` (default: ${defaultValue})`;
  return `- \`${name}\`: ${sentence(description + usual)}`;
}

function commandLines(command: Command): string[] {
  const usage = `${command.name()} ${command.usage().replace('[options]', '').trim()}`.trim();
  const options = command.options.map(optionLine);
  return [`**\`${usage}\`**: ${sentence(command.description())}`, '', ...options, ...(options.length > 0 ? [''] : [])];
}

/** Every command and option, in the words of `--help`. */
export function commandReference(): string {
  const program = programOf(COMMANDS, () => undefined);
  const groups = Object.keys(COMMANDS).flatMap((heading) => [
    `## ${heading}`,
    '',
    ...program.commands.filter((command) => command.helpGroup() === `${heading}:`).flatMap(commandLines),
  ]);
  const shared = program.options.filter(({ long }) => long !== '--version').map(optionLine);
  return ['## Shared options', '', ...shared, '', ...groups].join('\n');
}
