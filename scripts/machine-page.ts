import { existsSync } from 'node:fs';
import type { Machine } from '../statemachines/tasks.ts';

interface Drawn {
  Type: string;
  Comment?: string;
  Next?: string;
  Default?: string;
  Choices?: { Next: string }[];
  Catch?: { Next: string }[];
  ItemProcessor?: { StartAt: string; States: Record<string, Drawn> };
}

function fileOf(state: string): string | undefined {
  const name = state.replace(/\B[A-Z]/g, '-$&').toLowerCase();
  const places = ['load/steps', 'project/jobs'].map((folder) => `../src/${folder}/${name}.ts`);
  return places.find((place) => existsSync(new URL(place, import.meta.url)));
}

/** docs/state-machine.md. Choice and Wait states only route, so the diagram draws straight through them. */
export function machinePage({ StartAt, States, Comment }: Machine): string {
  const given = Object.entries(States as unknown as Record<string, Drawn>);
  // A Map is drawn as the Task inside it.
  const states = Object.fromEntries(
    given.flatMap(([name, state]): [string, Drawn][] => {
      if (!state.ItemProcessor) return [[name, state]];
      const { StartAt: inner, States: inside } = state.ItemProcessor;
      return [
        [name, { Type: 'Map', Next: inner }],
        [inner, { ...inside[inner], Type: 'Task', Next: state.Next }],
      ];
    }),
  );
  const isDrawn = (name: string): boolean => !['Choice', 'Wait', 'Map'].includes(states[name]?.Type ?? '');
  const after = (name: string): string[] => {
    const { Choices = [], Default, Next } = states[name] as Drawn;
    const targets = [...Choices.map((choice) => choice.Next), Default ?? Next ?? []].flat();
    return [...new Set(targets.flatMap((target) => (isDrawn(target) ? target : after(target))))];
  };
  const tasks = Object.keys(states).filter((name) => states[name]?.Type === 'Task');
  const uncaught = tasks.filter((name) => !states[name]?.Catch?.some(({ Next }) => Next === 'RecordFailure'));
  return `# The state machine

<!-- Made from statemachines/load.ts by: npm run generate -->

AWS and the laptop run this same machine. ${Comment}

The diagram leaves out Choice and Wait states. An error leads to RecordFailure, except in these steps: ${uncaught.join(', ')}.

\`\`\`mermaid
flowchart TD
  Start([Start])-->${StartAt}
  Error([Error])-.->RecordFailure
${tasks.flatMap((name) => after(name).map((next) => `  ${name}-->${next}`)).join('\n')}
\`\`\`

${tasks.map((name) => `- [${name}](${fileOf(name)}): ${states[name]?.Comment}`).join('\n')}
`;
}
