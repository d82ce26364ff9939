import { readdirSync, readFileSync } from 'node:fs';
import validate from 'asl-validator';
import { describe, expect, it } from 'vitest';

// What Step Functions, the local interpreter and the emulator all read alike. Much else validates, and is then ignored
// or misread by one of them: JSONata, Assign, intrinsics, `IsPresent: false`, `ResultPath: "$"`.
const FIELDS = {
  Task: 'Resource Parameters ResultSelector ResultPath TimeoutSeconds Retry Catch Next End',
  Pass: 'Result Parameters ResultPath Next End',
  Wait: 'Seconds Next End',
  Choice: 'Choices Default',
  Succeed: '',
  Fail: 'Error Cause ErrorPath CausePath',
  Map: 'ItemsPath ItemSelector ItemProcessor MaxConcurrency ResultPath Next End',
  Parallel: 'Branches ResultPath Next End',
};
const FIELD_PATH = /^\$(\.\w+)+$/;
const COMPARISON = /^(String|Numeric|Boolean)(Equals|LessThan|GreaterThan|LessThanEquals|GreaterThanEquals)$/;
const LAMBDA_FAULTS = ['ServiceException', 'AWSLambdaException', 'SdkClientException', 'TooManyRequestsException'];

function* outsideValues(value) {
  for (const [key, inner] of Object.entries(value && typeof value === 'object' ? value : {})) {
    const plain = /^(\$(\.\w+)*|\$\$\.Execution\.Name|\$\$\.Map\.Item\.Value|States\.MathAdd\(.*\))$/;
    if (key.endsWith('.$') && !plain.test(inner as string)) yield `the path ${inner}`;
    if (/^(Result|Error|Cause|Items)Path$/.test(key) && inner !== null && !FIELD_PATH.test(inner as string)) {
      yield `${key} ${inner}`;
    }
    if (key !== 'ItemProcessor' && key !== 'Branches') yield* outsideValues(inner);
  }
}

function* outsideRule({ Next, Comment, Variable, And, Or, Not, ...test }) {
  for (const inner of And ?? Or ?? (Not ? [Not] : [])) yield* outsideRule(inner);
  if (Variable && !FIELD_PATH.test(Variable)) yield `the variable ${Variable}`;
  for (const [name, value] of Object.entries(test)) {
    if (!COMPARISON.test(name) && !(name === 'IsPresent' && value === true)) yield `${name}: ${value}`;
  }
}

function* outsideTask(name, task, nested) {
  if (task.Resource !== `\${${name}}`) yield 'a resource not named for its state';
  if (!(task.TimeoutSeconds > 900 && task.TimeoutSeconds < 24 * 86_400)) yield "a timeout unfit for a Lambda's";
  const retried = (task.Retry ?? []).flatMap(({ ErrorEquals }) => ErrorEquals);
  for (const error of ['Transient', ...LAMBDA_FAULTS.map((fault) => `Lambda.${fault}`)]) {
    if (!retried.includes(error)) yield `no retry of ${error}`;
  }
  // Locally, the other branches would run on after one fails.
  if (nested && !task.Catch?.some(({ ErrorEquals }) => ErrorEquals.includes('States.ALL'))) yield 'an uncaught error';
}

function outside({ States, StartAt, Comment, TimeoutSeconds, ...rest }, nested = false): string[] {
  const found = Object.entries<Record<string, never>>(States).flatMap(([name, { Type, Comment, ...state }]) => {
    const inState = [
      ...Object.keys(state).filter((field) => !FIELDS[Type].split(' ').includes(field)),
      ...outsideValues(state),
      ...(Type === 'Task' ? outsideTask(name, state, nested) : []),
      ...(state.Choices ?? []).flatMap((rule) => [...outsideRule(rule)]),
      ...(Type === 'Choice' && !state.Default ? ['no Default'] : []),
      ...(state.Branches ?? [state.ItemProcessor ?? []].flat()).flatMap((branch) => outside(branch, true)),
    ];
    return inState.map((what) => `${name}: ${what}`);
  });
  return [...Object.keys(rest), ...found];
}

const read = (file: string) => JSON.parse(readFileSync(`statemachines/${file}`, 'utf8'));

describe.each(readdirSync('statemachines').filter((file) => file.endsWith('.asl.json')))('%s', (file) => {
  it('is valid', () => {
    expect(validate(read(file), { checkPaths: true, checkArn: true }).errors).toEqual([]);
  });

  it('times out, and every Task outlasts a crash, an idle VPC and a long statement', () => {
    const { TimeoutSeconds, States } = read(file);
    expect(TimeoutSeconds).toBe(86_400);
    for (const { Retry } of Object.values(States).filter(({ Type }) => Type === 'Task')) {
      expect(Retry.flatMap(({ ErrorEquals }) => ErrorEquals)).toEqual(
        expect.arrayContaining(['Runtime.ExitError', 'Lambda.ResourceNotReadyException', 'StillRunning']),
      );
    }
  });

  it('keeps to what every engine reads alike', () => {
    expect(outside(read(file))).toEqual([]);
  });
});

it.each([
  ['InspectFile', { Assign: { a: 1 } }],
  ['InspectFile', { QueryLanguage: 'JSONata' }],
  ['InspectFile', { ResultPath: '$' }],
  ['InspectFile', { TimeoutSeconds: undefined }],
  ['InspectFile', { Resource: 'arn:aws:states:::lambda:invoke' }],
  ['InspectFile', { Parameters: { 'a.$': 'States.JsonToString($)' } }],
  ['InspectFile', { Parameters: { a: { 'b.$': '$$.State.Name' } } }],
  ['More?', { Choices: [{ Not: { Variable: '$.a', IsPresent: false }, Next: 'Held' }] }],
  ['More?', { Default: undefined }],
])('notices %s with %j', (name, change) => {
  const machine = read('load.asl.json');
  Object.assign(machine.States[name], change);
  expect(outside(machine)).toHaveLength(1);
});
