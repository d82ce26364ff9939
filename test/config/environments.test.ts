import { existsSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { variablesIn } from '../../src/hosts/environment.ts';
import { readConfig } from '../../src/project/config/read.ts';
import { commandLine } from '../support/command.ts';

const BASE = `feeds:
  a:
    mode: merge
    key: [id, day]
    columns: { id: { type: text } }
llm: { provider: openai, baseUrl: "http://127.0.0.1:1", model: m }
environments:
`;

function read(environments: string, name?: string) {
  const { dir, write } = commandLine();
  write('driftline.yml', BASE + environments);
  return readConfig(dir, name);
}

describe("an environment's keys", () => {
  it('are merged into maps, and replace lists', () => {
    const { feeds, environment } = read('  prod: { feeds: { a: { key: [id], columns: { n: {} } }, b: } }', 'prod');
    expect(feeds).toMatchObject({ a: { mode: 'merge', key: ['id'], columns: { id: { type: 'text' }, n: {} } }, b: {} });
    expect(environment).toBe('prod');
  });

  it("leave a feed as it is if they only name it, and do not mix two providers' keys", () => {
    const { feeds, llm } = read('  prod: { feeds: { a: }, llm: { provider: cortex } }', 'prod');
    expect([feeds.a.mode, llm]).toEqual(['merge', { provider: 'cortex' }]);
  });

  it("change nothing in another environment's settings, or in those without one", () => {
    const [before, after] = ['  dev:\n  prod:', '  dev: { watch: [X] }\n  prod:'];
    for (const name of ['prod', undefined]) expect(read(after, name)).toEqual(read(before, name));
  });

  it.each([
    ['  prod:\n    feeds:\n      a: { ondrift: fail }', undefined, /line 10: environments\.prod\.feeds\.a\.ondrift/],
    ['  prod:\n    feeds:\n      a: { transform: no.sql }', 'prod', /line 10: environments\.prod.*no\.sql does not/],
    ['  prod: { feeds: { a: { columns: } } }', 'prod', /line 8: environments\.prod\.feeds\.a\.columns/],
    ['  prod: { environments: {} }', 'prod', /line 8: .*no such setting/],
    ['  ../up: {}', undefined, /line 8: .*letters, digits/],
    ['  files: {}', undefined, /line 8: .*Driftline's own names/],
    ['  eu-1: {}\n  EU_1: {}', undefined, /line 9: .*share its Snowflake names with eu-1/],
    ['  prod: {}', 'prd', /no environment "prd".*one of: prod/],
  ])('%j is refused under %s', (environments, name, message) => {
    expect(() => read(environments, name)).toThrow(message);
  });
});

it.each([
  [{ SNOWFLAKE_DATABASE: 'ANALYTICS' }, { SNOWFLAKE_DATABASE: 'ANALYTICS_DEV', DRIFTLINE_STACK: 'Driftline-dev' }],
  [{ SNOWFLAKE_DATABASE: 'DEVICES' }, { SNOWFLAKE_DATABASE: 'DEVICES_DEV' }],
  [{ SNOWFLAKE_DATABASE: '"my db"' }, { SNOWFLAKE_DATABASE: '"my db_DEV"' }],
  [{ SNOWFLAKE_DATABASE: 'dev_raw' }, { SNOWFLAKE_DATABASE: 'dev_raw' }],
  [{ SNOWFLAKE_USER: 'LOADER_PROD' }, { SNOWFLAKE_USER: 'LOADER_PROD_DEV' }],
  [{ SNOWFLAKE_USER: 'A', SNOWFLAKE_USER_DEV: 'JANE' }, { SNOWFLAKE_USER: 'JANE' }],
  [{ DRIFTLINE_STACK: 'Data/b' }, { DRIFTLINE_STACK: 'Data-dev/b' }],
  [
    { SNOWFLAKE_PRIVATE_KEY: 'text', SNOWFLAKE_PRIVATE_KEY_PATH_DEV: 'dev.p8' },
    { SNOWFLAKE_PRIVATE_KEY: undefined, SNOWFLAKE_PRIVATE_KEY_PATH: 'dev.p8' },
  ],
])('in dev, %j reads as %j', (given, expected) => {
  expect(variablesIn({ ...given, DRIFTLINE_ENV: 'dev' })).toMatchObject(expected);
  expect(variablesIn(given)).toEqual(given);
});

it('gives each environment its own laptop warehouse, and names it in the commands that it suggests', async () => {
  const { dir, write, run, json } = commandLine({ DRIFTLINE_ENV: 'dev' });
  write('driftline.yml', 'environments: { dev: , prod: { feeds: { t: { onDrift: review } } } }');
  const [first, second] = [write('t/a.csv', 'id\n1\n'), write('t/b.csv', 'id,hue\n2,red\n')];
  const held = await run('load', first, second, '--env', 'prod');
  expect([held.code, held.stdout]).toEqual([3, expect.stringMatching(/driftline approve c_\w+ --env prod/)]);
  expect(await json('runs')).toMatchObject({ loads: [] });
  expect(await json('runs', '--env', '')).toMatchObject({ code: 2 });
  expect(existsSync(`${dir}/.driftline/.gitignore`)).toBe(true);
});
