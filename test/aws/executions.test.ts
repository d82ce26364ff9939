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

it('says when a name has been used, and that an execution which cannot be found is not running', async () => {
  mock.on(sfn.StartExecutionCommand).resolvesOnce({}).rejects(awsError('ExecutionAlreadyExists', 400));
  mock
    .on(sfn.DescribeExecutionCommand)
    .resolvesOnce({ status: 'RUNNING' })
    .resolvesOnce({ status: 'ABORTED' })
    .rejects(awsError('ExecutionDoesNotExist', 400));
  expect([await executions.start('a', {}), await executions.start('a', {})]).toEqual([true, false]);
  for (const running of [true, false, false]) expect(await executions.isRunning('a')).toBe(running);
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
