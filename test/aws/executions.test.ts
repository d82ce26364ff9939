import * as sfn from '@aws-sdk/client-sfn';
import { mockClient } from 'aws-sdk-client-mock';
import { expect, it } from 'vitest';
import { Executions } from '../../src/hosts/aws/executions.ts';
import { endingOf } from '../../src/hosts/aws/history.ts';
import { awsError, NOWHERE } from '../support/aws.ts';

const client = new sfn.SFNClient(NOWHERE);
const mock = mockClient(client);
const executions = new Executions('arn:aws:states:eu-west-1:111111111111:stateMachine:Load', client);
const lambdaCause = (errorMessage: string) => JSON.stringify({ errorType: 'SqlError', errorMessage, trace: [] });

it("waits for a load's running execution before it starts another, under the next name", async () => {
  const calls: string[] = [];
  const statuses = ['RUNNING', 'FAILED', 'SUCCEEDED'];
  mock.on(sfn.StartExecutionCommand).callsFake(async ({ name }) => {
    calls.push(`start ${name}`);
    if (name === 'f-a-l_1') throw awsError('ExecutionAlreadyExists', 400);
    return {};
  });
  mock.on(sfn.DescribeExecutionCommand).callsFake(async ({ executionArn }) => {
    calls.push(`${statuses[0]} ${executionArn.split(':').at(-1)}`);
    return { status: statuses.shift() };
  });
  const ended = await executions.run({ id: 'l_1', feed: 'f', file: 'a', source: { uri: 'a' }, arrivedAt: '' });
  expect(ended.status).toBe('SUCCEEDED');
  expect(calls).toEqual([
    'start f-a-l_1',
    'RUNNING f-a-l_1',
    'FAILED f-a-l_1',
    'start f-a-l_1-2',
    'SUCCEEDED f-a-l_1-2',
  ]);
});

it('reads steps from every page of a history, with only the errors that a retry did not mend', async () => {
  const at = (second: number, type: string, more = {}) =>
    ({ type, timestamp: new Date(second * 1000), ...more }) as never;
  const enter = (second: number, name: string) =>
    at(second, 'TaskStateEntered', { stateEnteredEventDetails: { name } });
  const fail = (second: number, message: string) =>
    at(second, 'LambdaFunctionFailed', { lambdaFunctionFailedEventDetails: { cause: lambdaCause(message) } });
  mock
    .on(sfn.GetExecutionHistoryCommand)
    .resolvesOnce({ events: [enter(0, 'One'), fail(1, 'busy'), at(3, 'LambdaFunctionSucceeded')], nextToken: 'more' })
    .resolvesOnce({
      events: [
        ...[at(3, 'TaskStateExited'), at(4, 'ChoiceStateEntered'), enter(5, 'Two'), fail(6, 'No such table.')],
        ...[at(6, 'TaskStateExited'), enter(6, 'Three'), at(8, 'ExecutionAborted')],
      ],
    })
    .rejects(awsError('ExecutionDoesNotExist', 400));
  expect((await executions.steps('a')).map(({ name, milliseconds, error }) => [name, milliseconds, error])).toEqual([
    ['One', 3000, undefined],
    ['Two', 1000, 'No such table.'],
    ['Three', 2000, 'The execution was stopped.'],
  ]);
  expect(await executions.steps('expired')).toEqual([]);
});

it.each([
  [{ status: 'FAILED', cause: lambdaCause('No such table.') }, 'No such table.'],
  [{ status: 'FAILED', error: 'States.DataLimitExceeded', cause: null }, 'States.DataLimitExceeded'],
  [{ status: 'TIMED_OUT' }, 'The execution timed out.'],
  [{ status: 'ABORTED', cause: 'wrong file' }, 'The execution was stopped: wrong file'],
])('says why %j ended', (execution, words) => {
  expect(endingOf(execution)).toBe(words);
});
