import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { installPython, pythonTool } from './python.ts';

const LOGS = fileURLToPath(new URL('../../test-results/cloud', import.meta.url));

/** A Snowflake emulator runs one statement at a time, so each test worker has its own. */
export const WORKERS = 2;

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Whoever runs the tests may have real credentials, and nothing here may reach a real account. */
function isolateEnvironment(aws: string, scratch: string): void {
  for (const name of Object.keys(process.env)) {
    if (/^(AWS_|SNOWFLAKE_|DRIFTLINE_(?!CLOUD_))/.test(name)) delete process.env[name];
  }
  Object.assign(process.env, {
    AWS_ENDPOINT_URL: aws,
    AWS_REGION: 'us-east-1',
    AWS_DEFAULT_REGION: 'us-east-1',
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'test',
    AWS_CONFIG_FILE: path.join(scratch, 'none'),
    AWS_SHARED_CREDENTIALS_FILE: path.join(scratch, 'none'),
    AWS_EC2_METADATA_DISABLED: 'true',
    SNOWFLAKE_DISABLE_PLATFORM_DETECTION: 'true',
    CDK_DISABLE_CLI_TELEMETRY: 'true',
  });
}

/** Its process group is its own, so that stopping it also stops the Lambda workers that it started. */
function launch(name: string, command: string[], env: Record<string, string>): ChildProcess {
  const log = openSync(path.join(LOGS, `${name}.log`), 'w');
  return spawn(pythonTool('python'), command, {
    env: { ...process.env, ...env },
    stdio: ['ignore', log, log],
    detached: true,
  });
}

async function ready(name: string, child: ChildProcess, url: string): Promise<void> {
  for (let tries = 0; tries < 600 && child.exitCode === null; tries++) {
    if ((await fetch(url).catch(() => undefined))?.ok) return;
    await sleep(200);
  }
  throw new Error(`${name} did not start:\n${readFileSync(path.join(LOGS, `${name}.log`), 'utf8')}`);
}

/** Tests find ministack at `AWS_ENDPOINT_URL`, and fakesnow at one of `DRIFTLINE_CLOUD_SNOWFLAKE_URLS`. */
export default async function startEmulators(): Promise<() => void> {
  installPython();
  mkdirSync(LOGS, { recursive: true });
  const scratch = mkdtempSync(path.join(tmpdir(), 'driftline-cloud-'));
  const [awsPort, ...snowflakePorts] = await Promise.all(Array.from({ length: 1 + WORKERS }, freePort));
  const [aws, ...snowflakes] = [awsPort, ...snowflakePorts].map((port) => `http://127.0.0.1:${port}`);
  isolateEnvironment(aws, scratch);
  process.env.DRIFTLINE_CLOUD_SNOWFLAKE_URLS = snowflakes.join(' ');

  const ministack = launch('ministack', [fileURLToPath(new URL('aws/shimmed_ministack.py', import.meta.url))], {
    // Each function then calls AWS as its own role, and is refused what its policy does not allow.
    AUTH: 'true',
    SFN_WAIT_SCALE: '0.2',
    BIND_HOST: '127.0.0.1',
    MINISTACK_HOST: '127.0.0.1',
    GATEWAY_PORT: String(awsPort),
    TMPDIR: scratch,
    // By default it also listens for MQTT and SFTP, and removes any Docker containers that carry its label.
    IOT_MTLS_ENABLED: '0',
    SFTP_ENABLED: '0',
    DOCKER_HOST: `unix://${path.join(scratch, 'none')}`,
  });
  const server = fileURLToPath(new URL('snowflake/emulator/server.py', import.meta.url));
  const fakesnows = snowflakePorts.map((port, at) =>
    launch(`fakesnow-${at}`, [server, String(port)], { TMPDIR: scratch }),
  );

  const running = [ministack, ...fakesnows];
  function stop(): void {
    for (const { pid } of running.splice(0)) {
      try {
        if (pid !== undefined) process.kill(-pid, 'SIGKILL');
      } catch {
        // It has ended already.
      }
    }
    rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
  }
  process.once('exit', stop);
  await Promise.all([
    ready('ministack', ministack, `${aws}/_ministack/health`),
    ...fakesnows.map((child, at) => ready(`fakesnow-${at}`, child, `${snowflakes[at]}/emulator/statements`)),
  ]).catch((error) => {
    stop();
    throw error;
  });
  return stop;
}
