import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { aliasesYaml, approvedAliases } from '../../src/project/approved-aliases.ts';
import { lines, project } from '../support/project.ts';

const file = (header) => `id,${header}\n${lines(20, (i) => `${i},${['red', 'green', 'blue'][i % 3]}`)}`;

test('an approved rename is offered as YAML until it has been pasted', async () => {
  const p = await project();
  p.feed({ mode: 'replace', columns: { Colour: { aliases: ['hue'] } } });
  await p.load(file('colour'));
  const held = await p.load(file('color'), { status: 'held' });
  expect(await approvedAliases(p.session)).toEqual([]);
  await p.approve(held);
  const yaml = aliasesYaml(await approvedAliases(p.session));
  expect(yaml).toBe('feeds:\n  t:\n    columns:\n      Colour:\n        aliases: [hue, color]\n');
  expect(await approvedAliases(p.session, 'other')).toEqual([]);
  p.config(parse(yaml));
  expect(await approvedAliases(p.session)).toEqual([]);
});

test("a sender's header stays text, in YAML and in a terminal", () => {
  const aliases = ['a, b]', 'true', '12', '# x: y', 'two\nlines', '\u001b[31mred', '\u009b1m', 'evil\u202etxt'];
  const yaml = aliasesYaml([{ feed: '2031', column: 'NULL', aliases }]);
  expect(parse(yaml)).toEqual({ feeds: { 2031: { columns: { NULL: { aliases } } } } });
  expect(yaml).toMatch(/^[ -~\n]+$/);
});
