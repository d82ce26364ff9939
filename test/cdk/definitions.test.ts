import { readdirSync, readFileSync } from 'node:fs';
import validate from 'asl-validator';
import { describe, expect, it } from 'vitest';
import { guaranteedBy, unguarded } from '../../src/hosts/local/choices.ts';

// What Step Functions, the local interpreter and the emulator all read alike. Much else validates, and is then ignored
// or misread by one of them: JSONata, Assign, intrinsics, `IsPresent: false`, `ResultPath: "$"`.
const FIELDS = {
  Task: 'Resource Parameters ResultSelector ResultPath TimeoutSeconds Retry Catch Next End',
  Pass: 'Result Parameters ResultPath Next End',
  Wait: 'Seconds SecondsPath Next End',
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
    if (/^(Result|Error|Cause|Items|Seconds)Path$/.test(key) && inner !== null && !FIELD_PATH.test(inner as string)) {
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

/** The fields that a state may find missing: a Choice must ask first, and any other state be reached only by one that did. */
function unsafeReads({ States, StartAt }): string[] {
  const all = Object.values(States);
  // A Catch sets both of a failure's fields, and so does a step.
  const isSet = (path, known) => known.includes(path) || known.includes(path.replace(/\.(Error|Cause)$/, ''));
  return Object.entries(States).flatMap(([name, state]) => {
    const ways = [
      ...all.flatMap(({ Choices = [] }) => Choices.filter(({ Next }) => Next === name).map(guaranteedBy)),
      ...[StartAt, ...all.flatMap(({ Next, Default, Catch = [] }) => [Next, Default, ...Catch.map((c) => c.Next)])]
        .filter((next) => next === name)
        .map(() => []),
    ];
    const paths = [...JSON.stringify(state).matchAll(/"(?:(?!ResultPath)\w+Path|\w+\.\$)":"(\$\.[\w.]+)"/g)];
    return [
      ...(state.Choices ?? []).flatMap((rule) => unguarded(rule)),
      ...paths.map(([, path]) => path).filter((path) => !ways.every((known) => isSet(path, known))),
    ].map((path) => `${name}: ${path}`);
  });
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

  it('reads no field that may be missing', () => {
    expect(unsafeReads(read(file))).toEqual([]);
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

it.each([
  ['More?', { Choices: [{ Variable: '$.status', StringEquals: 'held', Next: 'Held' }] }, 'More?: $.status'],
  ['More?', { Default: 'Failed' }, 'Failed: $.failed.Error'],
  ['WaitForCopy', { SecondsPath: '$.seconds' }, 'WaitForCopy: $.seconds'],
  ['Notify', { Parameters: { 'load.$': '$.load.id' } }, 'Notify: $.load.id'],
])('notices that %s with %j may read a missing field', (name, change, found) => {
  const machine = read('load.asl.json');
  Object.assign(machine.States[name], change);
  expect(unsafeReads(machine)).toContain(found);
});
