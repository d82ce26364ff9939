import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { CLIENT_SETTINGS } from '../../adapters/aws-faults.ts';
import { llmOf } from '../../adapters/llm/index.ts';
import { notifierOf } from '../../adapters/notify/notifier.ts';
import type { AllHooks } from '../../adapters/notify/routes.ts';
import { dynamoQueue } from '../../adapters/queue/dynamodb.ts';
import { s3Client } from '../../adapters/s3/source.ts';
import { s3Store } from '../../adapters/s3/store.ts';
import { openSnowflake, type SnowflakeWarehouse } from '../../adapters/snowflake/index.ts';
import { settingsFromSecret } from '../../adapters/snowflake/settings.ts';
import type { Context } from '../../model/context.ts';
import { DriftlineError, LeaseBusy, StillRunning } from '../../model/errors.ts';
import type { Notifier } from '../../model/ports/notifier.ts';
import type { Config } from '../../model/settings.ts';
import { withButtons } from '../../project/jobs/buttons.ts';
import { type Landing, partsIn } from './arrivals.ts';
import { CONFIG_FILE, type Variable } from './deployment.ts';
import { busOf } from './events.ts';
import { executionLink } from './execution-links.ts';
import { Executions } from './executions.ts';
import { withoutSignIn } from './no-sign-in.ts';
import {
  AlertsSecret,
  hasSigningSecret,
  LlmSecret,
  readSecret,
  secretText,
  storedPgpKeys,
  storedSalt,
  type Variables,
} from './secrets.ts';
import { count, logger } from './telemetry.ts';

/** How long a rotated key may go unnoticed while the old one still works. */
const SECRET_LIFE = 5 * 60_000;

/** What one Lambda environment keeps between invocations: its settings, its clients and its Snowflake session. */
export class Runtime {
  readonly config: Config;
  readonly s3 = s3Client();
  readonly dynamo = new DynamoDBClient(CLIENT_SETTINGS);
  readonly #env: Variables;
  #hosts: Pick<Context, 'config' | 'queue' | 'workflow'> | undefined;
  #notifier: Notifier | undefined;
  readonly #secrets = new SecretsManagerClient(CLIENT_SETTINGS);
  #open: { secret: string; freshUntil: number; warehouse: SnowflakeWarehouse } | undefined;

  constructor(env: Variables) {
    this.#env = env;
    this.config = JSON.parse(readFileSync(join(env.LAMBDA_TASK_ROOT ?? '', CONFIG_FILE), 'utf8'));
  }

  variable(name: Variable): string {
    const value = this.#env[name];
    if (value === undefined) throw new DriftlineError(`The stack does not give this function ${name}.`);
    return value;
  }

  landing(): Landing {
    return { s3: this.s3, config: this.config, prefix: this.#env.DRIFTLINE_PREFIX ?? '', folders: new Map() };
  }

  /** What it takes to queue files and start workers, none of which is the warehouse. */
  hosts(): Pick<Context, 'config' | 'queue' | 'workflow'> {
    this.#hosts ??= {
      config: this.config,
      queue: dynamoQueue(this.dynamo, this.variable('DRIFTLINE_QUEUE_TABLE')),
      workflow: new Executions(this.#env.DRIFTLINE_MACHINE ?? ''),
    };
    return this.#hosts;
  }

  /** Runs one invocation's work. `about` goes into the query tag of each of its statements. */
  async run<Result>(
    about: object,
    work: (context: Context & { warehouse: SnowflakeWarehouse }) => Promise<Result>,
  ): Promise<Result> {
    const llmSecret = this.#env.DRIFTLINE_LLM_SECRET;
    const tag = JSON.stringify({ app: 'driftline', step: this.#env.DRIFTLINE_STEP, ...about });
    try {
      const { config } = this;
      // The step still runs while the secret is unusable, so that a file is pinned and Slack is told.
      const warehouse = await this.#warehouse(tag).catch(withoutSignIn);
      // The last step ran in another function's session.
      await warehouse.catchUp?.();
      const apiKey = llmSecret && (await readSecret(this.#secrets, llmSecret, LlmSecret)).apiKey;
      const isSigned = (): Promise<boolean> => hasSigningSecret(this.#secrets, this.#env.DRIFTLINE_SLACK_SECRET);
      const context: Context & { warehouse: SnowflakeWarehouse } = {
        ...this.hosts(),
        warehouse,
        store: s3Store(this.s3, this.variable('DRIFTLINE_WORK_BUCKET')),
        notifier: withButtons(this.notifier(), () => context, 'snowflake', isSigned),
        now: () => new Date(),
        // An inline Map runs 40 items at once. Only tests set the size.
        ranges: { atOnce: 40, bytes: Number(this.#env.DRIFTLINE_RANGE_BYTES) || undefined },
        pgpKeys: () => storedPgpKeys(this.#secrets, this.variable('DRIFTLINE_PGP_SECRET')),
        partsIn: (folder) => partsIn(folder, this.landing()),
        hashSalt: () => storedSalt(this.#secrets, this.variable('DRIFTLINE_SALT_SECRET')),
        llm: () => llmOf({ config, warehouse }, apiKey),
        executionLink: (execution) => executionLink(this.variable('DRIFTLINE_MACHINE'), execution),
      };
      return await work(context);
    } catch (error) {
      // The fault may be a key that has been replaced.
      if (this.#open && !(error instanceof LeaseBusy || error instanceof StillRunning)) this.#open.freshUntil = 0;
      throw error;
    }
  }

  async #warehouse(tag: string): Promise<SnowflakeWarehouse> {
    if (!this.#open || this.#open.freshUntil <= Date.now()) {
      const secret = await secretText(this.#secrets, this.variable('DRIFTLINE_SNOWFLAKE_SECRET'));
      const kept = this.#open?.secret === secret ? this.#open.warehouse : undefined;
      if (!kept) await this.#open?.warehouse.close();
      const warehouse = kept ?? openSnowflake(settingsFromSecret(secret, this.#env));
      this.#open = { secret, warehouse, freshUntil: Date.now() + SECRET_LIFE };
    }
    this.#open.warehouse.configure({ tag });
    return this.#open.warehouse;
  }

  notifier(): Notifier {
    if (this.#notifier) return this.#notifier;
    const { queue } = this.hosts();
    const urls = async (): Promise<AllHooks> =>
      readSecret(this.#secrets, this.variable('DRIFTLINE_ALERTS_SECRET'), AlertsSecret);
    const bus = busOf(queue, this.#env.DRIFTLINE_EVENT_BUS, this.#env.DRIFTLINE_MACHINE ?? '');
    const hooks = notifierOf(this.config, { urls, queue, bus, deployed: true });
    const reported = (warnings: string[]): string[] => {
      for (const warning of warnings) logger.error(warning);
      if (warnings.length > 0) count('AlertsMissed', warnings.length);
      return warnings;
    };
    this.#notifier = {
      send: (alert) => hooks.send(alert).then(reported),
      publish: (event) => hooks.publish(event).then(reported),
      resend: () => hooks.resend().then(reported),
      answer: hooks.answer,
    };
    return this.#notifier;
  }
}
