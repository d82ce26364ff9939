import { expect, test } from 'vitest';
import { dropScript } from '../../../src/project/drop-script.ts';
import { lintCases } from '../../checks/lint.ts';
import { onDemandCases } from '../../checks/on-demand.ts';
import { applyCases } from '../../project/apply.ts';
import { previewCases } from '../../project/preview.ts';
import { project } from '../../support/project.ts';
import { onSnowflake } from './project.ts';

onDemandCases(onSnowflake());
lintCases(onSnowflake());
applyCases(onSnowflake());
previewCases(onSnowflake());

test("drop-script names each of a schema's own procedures by the types of its arguments", async () => {
  const p = await project(onSnowflake());
  await p.sql(`create schema s;
    create procedure s.tidy() returns varchar language sql as $$ begin return 'a'; end $$;
    create procedure s.tidy(since date, hard boolean default true) returns varchar language sql as $$ begin return 'b'; end $$`);
  const objects = await dropScript(p.session, ['s']);
  expect(objects.map(({ name }) => name)).toEqual(['S.TIDY()', 'S.TIDY(DATE, BOOLEAN)']);
  await p.sql(objects.map(({ statement }) => statement).join('\n'));
  expect(await dropScript(p.session, ['s'])).toEqual([]);
});
