import { expect, it } from 'vitest';
import { runMachine } from '../../src/hosts/local/machine.ts';
import { when } from '../../statemachines/tasks.ts';

function run(rule, input) {
  const States = { Pick: { Type: 'Choice', Choices: [rule], Default: 'End' }, End: { Type: 'Succeed' } };
  return runMachine({ StartAt: 'Pick', States }, { name: 'x', input, steps: {} });
}

it('fails an execution whose Choice compares a missing field, as Step Functions does', async () => {
  const bare = { Variable: '$.status', StringEquals: 'held', Next: 'End' };
  expect((await run(bare, {})).fault).toBe('Pick reads $.status, which is missing.');
  expect(await run(bare, { status: 'loaded' })).toEqual({ output: { status: 'loaded' } });
  expect(await run(when('$.status', 'held', 'End'), {})).toEqual({ output: {} });
});
