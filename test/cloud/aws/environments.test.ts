import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { type Deployed, deploy } from './deployment.ts';

const SETTINGS = 'environments: { dev: {}, prod: { feeds: { t: { onDrift: review } } } }';
const CLOUD = ['--target', 'snowflake'];

let dev: Deployed;
let prod: Deployed;

/** The emulator makes a database at sign-in, so each environment is given the one that it has made. */
const variablesOf = ({ secrets, outputs }: Deployed) => ({
  ...secrets,
  [`SNOWFLAKE_DATABASE_${outputs.environment?.toUpperCase()}`]: secrets.SNOWFLAKE_DATABASE,
});

beforeAll(async () => {
  const context = { stackName: `Test${randomBytes(4).toString('hex')}`, scanMinutes: '0' };
  prod = await deploy(SETTINGS, { ...context, env: 'prod' });
  dev = await deploy(SETTINGS, { ...context, env: 'dev' });
  for (const each of [prod, dev]) {
    await each.rows("ALTER ACCOUNT SET READ_CONSISTENCY_MODE = 'SESSION'");
    await each.rows((await each.driftline(['setup'], variablesOf(each))).sql);
    expect(await each.driftline(['setup', '--secrets'], variablesOf(each))).toMatchObject({ code: 0 });
  }
}, 480_000);
afterAll(() => Promise.all([dev?.close(), prod?.close()]));

it('loads the same files into two environments, each under its own settings, names and webhook', async () => {
  const shared = Object.entries(dev.outputs).filter(([key, value]) => prod.outputs[key] === value);
  expect(shared.map(([key]) => key).sort()).toEqual(['eventBus', 'prefix', 'region', 'snowflakeIamUser']);
  for (const [name, content] of Object.entries({ first: 'id\n1\n', second: 'id,hue\n2,red\n' })) {
    for (const each of [dev, prod]) await each.upload(`t/${name}.csv`, content);
    for (const each of [dev, prod]) await each.ended(name);
  }
  expect([await dev.rows('select count(*) from t'), await prod.rows('select count(*) from t')]).toEqual([
    [['2']],
    [['1']],
  ]);
  expect(dev.slack.messages).toEqual([expect.stringContaining('[dev] t: the columns changed')]);
  expect(prod.slack.messages).toEqual([expect.stringMatching(/driftline approve c_\w+ --target snowflake --env prod/)]);
  // Without READ_CONSISTENCY_MODE, only a new session is sure to see the last step's commit.
  const compared = (await dev.account.statements()).filter(
    ({ tag, sql }) => tag?.includes('CompareSchemas') && /^SHOW COL/.test(sql),
  );
  expect(new Set(compared.map(({ session }) => session)).size).toBe(2);
  const { loads, stderr } = await prod.driftline(['runs', ...CLOUD]);
  expect(loads.map(({ status }) => status)).toEqual(['held', 'loaded']);
  expect(stderr).toContain("the service user DRIFTLINE_PROD, with its private key from the stack's secret");
}, 480_000);

it('rotates a key with no moment in which the stored one is refused', async () => {
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const renewed = { ...variablesOf(dev), SNOWFLAKE_PRIVATE_KEY: privateKey.export({ type: 'pkcs8', format: 'pem' }) };
  const signsIn = async (variables = {}) => (await dev.driftline(['sql', 'select 1', ...CLOUD], variables)).code === 0;
  const store = () => dev.driftline(['setup', '--secrets'], renewed);

  expect(await store()).toMatchObject({ code: 2, error: expect.stringContaining('--rotate-key') });
  const { sql } = await dev.driftline(['setup', '--rotate-key'], renewed);
  await dev.rows(sql);
  expect([await signsIn(), (await store()).code]).toEqual([true, 0]);
  await dev.rows(sql.match(/(?<=^-- {3}).*/gm).join('\n'));
  expect([await signsIn(), await signsIn(variablesOf(dev))]).toEqual([true, false]);
}, 120_000);
