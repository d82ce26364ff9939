import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { setupSql } from '../../../src/adapters/snowflake/setup.ts';
import { statementsOf, tokensOf } from '../../../src/adapters/snowflake/tokens.ts';
import { pythonTool } from '../python.ts';
import { emulatorUrls, keys, type Statement } from './account.ts';

const here = (name: string) => fileURLToPath(new URL(name, import.meta.url));

function unparsable(statements: string[]): { sql: string; faults: string[] }[] {
  const input = JSON.stringify(statements);
  return JSON.parse(
    execFileSync(pythonTool('python'), [here('parse.py')], { input, encoding: 'utf8', maxBuffer: 2 ** 28 }),
  );
}

const RUN = 8;

/**
 * sqlfluff takes seconds over a long statement, and most repeat each other. Constants and quoted names aside, one is
 * passed over if each run of eight tokens in it, its start and end included, is in a shorter one that is parsed.
 */
function representatives(statements: string[]): string[] {
  const seen = new Set<string>();
  return [...new Set(statements)]
    .sort((a, b) => a.length - b.length)
    .filter((sql) => {
      const words = tokensOf(sql).map(({ text }) => text.replace(/^(['"]).*/s, '$1').replace(/^DB_.*|\d+/g, '0'));
      const padded = ['^', ...words, '$'];
      const before = seen.size;
      for (let at = 0; at === 0 || at + RUN <= padded.length; at++) seen.add(padded.slice(at, at + RUN).join(' '));
      return seen.size > before;
    });
}

/** Clauses of Snowflake's reference that sqlfluff lacks, each with the nearest form that it has. */
const NEAREST = [
  [/STORAGE_AWS_EXTERNAL_ID = '[^']*'/, ''],
  [/(SET DATA TYPE \S+) COLLATE .*/, '$1'],
  [/^SHOW GRANTS ON DYNAMIC TABLE /, 'SHOW GRANTS ON TABLE '],
  [/^GRANT RESOLVE ALL /i, 'GRANT MONITOR USAGE '],
  [/^DROP DATABASE ROLE /, 'DROP ROLE '],
  [/^(ALTER TAG \S+ SET MASKING POLICY )\w+\./, '$1'],
  [/ IMMUTABLE WHERE \([^()]*\)/i, ''],
] as const;

/** Where sqlfluff's grammar is behind Snowflake's reference, it is given the rest of the statement. */
function withinGrammar(sql: string): string[] {
  // It knows none of these.
  if (/^(GRANT USE AI FUNCTIONS|SHOW EXPORTED KEYS|SHOW DYNAMIC TABLES) /.test(sql)) return [];
  // It takes one parameter, where the reference allows a list.
  const [, parameters] = /^ALTER SESSION SET (.*)/.exec(sql) ?? [];
  if (parameters) return parameters.split(', ').map((parameter) => `ALTER SESSION SET ${parameter}`);
  return [NEAREST.reduce((text, [unknown, known]) => text.replace(unknown, known), sql)];
}

it('sqlfluff refuses SQL that is not Snowflake', () => {
  expect(unparsable(['SELECT 1', 'CREATE TABEL T (A INT)', 'COPY INTO T FROM @S FILEZ = (1)'])).toHaveLength(2);
});

it('sqlfluff parses the set-up script and every statement that the suites sent', async () => {
  const stack = { workBucket: 'b', storageRoleArn: 'arn:aws:iam::0:role/r', externalId: 'e', database: 'D' };
  const setup = [keys, { workloadRoleArn: stack.storageRoleArn }].flatMap((signIn) =>
    statementsOf(setupSql({ ...stack, signIn })),
  );
  const logs = await Promise.all(emulatorUrls().map(async (url) => (await fetch(`${url}/emulator/statements`)).json()));
  const sent = logs.flat() as Statement[];
  expect(sent.length, 'No statement was sent: run this file after another of the suites.').toBeGreaterThan(0);
  const all = [...setup, ...sent.filter(({ malformed }) => !malformed).map(({ sql }) => sql)].flatMap(withinGrammar);
  const shapes = representatives(all);
  mkdirSync('test-results/cloud', { recursive: true });
  writeFileSync('test-results/cloud/statements.sql', `${shapes.join('\n;\n\n')}\n;\n`);
  console.log(`${sent.length} statements, of which ${shapes.length} are parsed`);
  expect(unparsable(shapes)).toEqual([]);
}, 900_000);

it('test/cloud/README.md lists every shim', () => {
  const page = readFileSync('test/cloud/README.md', 'utf8');
  const shims = readdirSync(here('emulator/shims')).filter((name) => name.endsWith('.py'));
  expect(shims.filter((name) => !page.includes(`shims/${name}`))).toEqual([]);
});
