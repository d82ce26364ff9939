import { readFileSync } from 'node:fs';
import { ArnFormat, Duration, Names, Stack } from 'aws-cdk-lib';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import { Architecture, type Code, type IFunction, Function as LambdaFunction, Runtime } from 'aws-cdk-lib/aws-lambda';
import type { ILogGroup } from 'aws-cdk-lib/aws-logs';
import { DefinitionBody, StateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import { Construct } from 'constructs';
import { packageFile } from '../src/hosts/package-file.ts';
import type { Access, Roles } from './access.ts';
import type { NetworkProps } from './network.ts';

/** What all of a pipeline's functions have in common. */
export interface Shared {
  pipeline: string;
  code: Code;
  logs: ILogGroup;
  network: NetworkProps;
}

interface HandlerProps extends Shared, Access {
  /** An export of `lambdas/index.ts`, or of `lambdas/slack.ts`. */
  handler: 'runStep' | 'start' | 'abort' | 'freshness' | 'sweep' | 'decide' | 'press';
  timeout: Duration;
  memorySize?: number;
}

export function handlerFunction(scope: Construct, id: string, props: HandlerProps): LambdaFunction {
  return new LambdaFunction(scope, id, {
    description: `Driftline: ${id}`,
    runtime: Runtime.NODEJS_24_X,
    architecture: Architecture.ARM_64,
    code: props.code,
    handler: `index.${props.handler}`,
    role: props.role,
    logGroup: props.logs,
    ...props.network,
    timeout: props.timeout,
    memorySize: props.memorySize ?? 512,
    environment: { ...props.environment, DRIFTLINE_PIPELINE: props.pipeline, DRIFTLINE_STEP: id },
  });
}

/** These parse whole files or SQL, and 1,769 MB buys a whole processor. The rest mostly wait for Snowflake. */
const HEAVY = /Inspect|Replay|CleanFile|CleanRange|Compare|Plan|Evolve|Propagate|Apply/;
/** These may hold the records of all of a table's loads. They run seldom. */
const LARGE = /^(StartReplay|FinishReplay|RunJob)$/;

interface WorkflowProps extends Shared {
  definition: 'load' | 'scan';
  roles: Roles;
}

/** A state machine from `statemachines/`, with a function for each of its Tasks. */
export class Workflow extends Construct {
  readonly machine: StateMachine;
  /** The machine's, spelled out. */
  readonly arn: string;
  /** By the name of their state. */
  readonly functions: Record<string, IFunction> = {};

  constructor(scope: Construct, id: string, { definition, roles, ...shared }: WorkflowProps) {
    super(scope, id);
    const asl = readFileSync(packageFile(`statemachines/${definition}.asl.json`), 'utf8');
    // The functions link to executions and the machine calls the functions, so one side must be named beforehand.
    const stateMachineName = Names.uniqueResourceName(this, { maxLength: 80, separator: '-' });
    const arn = Stack.of(this).formatArn({
      service: 'states',
      resource: 'stateMachine',
      resourceName: stateMachineName,
      arnFormat: ArnFormat.COLON_RESOURCE_NAME,
    });

    this.arn = arn;
    // A worker starts its successor.
    if (definition === 'load') roles.allowStarting(arn);
    for (const [, step = ''] of asl.matchAll(/"\$\{(\w+)\}"/g)) {
      const { role, environment } = roles.forStep(step);
      this.functions[step] ??= handlerFunction(this, step, {
        ...shared,
        role,
        environment: { ...environment, DRIFTLINE_MACHINE: arn },
        handler: 'runStep',
        timeout: Duration.minutes(15),
        memorySize: LARGE.test(step) ? 3008 : HEAVY.test(step) ? 1769 : undefined,
      });
    }
    const functions = Object.fromEntries(
      Object.entries(this.functions).map(([step, each]) => [step, each.functionArn]),
    );

    this.machine = new StateMachine(this, 'Machine', {
      stateMachineName,
      definitionBody: DefinitionBody.fromString(JSON.stringify(JSON.parse(asl))),
      definitionSubstitutions: functions,
    });
    this.machine.addToRolePolicy(
      new PolicyStatement({ actions: ['lambda:InvokeFunction'], resources: Object.values(functions) }),
    );
  }
}
