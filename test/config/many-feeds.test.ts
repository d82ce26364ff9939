import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { checkFreshness } from '../../src/checks/freshness.ts';
import { watchFeeds } from '../../src/checks/freshness-notes.ts';
import { latenessOf } from '../../src/checks/lateness.ts';
import { feedNamed } from '../../src/feeds/feed-of.ts';
import { Freshness } from '../../src/model/check-settings.ts';
import { readConfig } from '../../src/project/config/read.ts';
import { fixSettings } from '../../src/project/fix-settings.ts';
import { commandLine } from '../support/command.ts';
import { project } from '../support/project.ts';

function folder(main, others = {}) {
  const { dir, write } = commandLine();
  for (const [name, text] of Object.entries({ 'driftline.yml': main, ...others })) write(name, text);
  return dir;
}
const read = (main, others = {}, environment = undefined) => readConfig(folder(main, others), environment);
const INCLUDE = 'include: ["feeds/*.yml"]\n';

describe('defaults', () => {
  it('lie under listed and unlisted feeds, as far as their modes can use them', () => {
    const config = read(`defaults: { mode: merge, key: id, csv: { decimal: "," }, freshness: { warnAfter: 1h } }
feeds:
  a: { csv: { delimiter: ";" }, freshness: { warn_after: 2h } }
  b: { mode: append, freshness: null, csv: { decimal: null } }`);
    const [a, b, c] = ['a', 'b', 'c'].map((name) => feedNamed(config, name));
    expect(a).toMatchObject({ key: ['id'], csv: { decimal: ',', delimiter: ';' }, freshness: { warnAfter: 7200 } });
    expect([b.mode, b.key, b.freshness, b.csv]).toEqual(['append', [], undefined, {}]);
    expect(c).toMatchObject({ mode: 'merge', key: ['id'], configured: false });
  });

  it('protect a column under whatever name the feed gives it', () => {
    const { feeds } = read(`defaults: { columns: { email: { protect: hash, aliases: [mail] } } }
feeds: { a: { columns: { E-Mail: { aliases: [post] } } }, b: { columns: { contact: { aliases: [email] } } } }`);
    expect(feeds.a.columns).toEqual({ 'E-Mail': { protect: 'hash', aliases: ['mail', 'post'] } });
    expect(feeds.b.columns).toEqual({ contact: { protect: 'hash', aliases: ['email', 'mail'] } });
  });

  it('can differ by environment', () => {
    const text =
      'defaults: { onDrift: review }\nfeeds: { a: }\nenvironments: { dev: { defaults: { onDrift: evolve } } }';
    expect([undefined, 'dev'].map((name) => read(text, {}, name).feeds.a.onDrift)).toEqual(['review', 'evolve']);
  });

  it("test, transform and watch an unlisted feed's files", async () => {
    const p = await project();
    p.write('up.sql', 'select id, upper(v) as v from {{ stage }}');
    p.config({
      defaults: { transform: 'up.sql', columns: { id: { tests: ['unique'] } }, freshness: { warnAfter: '1h' } },
    });
    await p.load('id,v\n1,a\n');
    await p.load('id,v\n1,b\n', { status: 'held' });
    expect(await p.rows('select v from t')).toEqual([['A']]);
    p.session.now = () => new Date(Date.now() + 7_200_000);
    for (const check of [checkFreshness, watchFeeds])
      expect(await check(p.session)).toMatchObject([{ feed: 't', status: 'warn' }]);
  });

  it('may leave the key to each feed, and then fail a file of an unlisted one', async () => {
    const p = await project();
    p.config({ defaults: { mode: 'merge' }, feeds: { a: { key: 'id' } } });
    await p.load('id\n1\n', { feed: 'a' });
    expect((await p.load('id\n1\n', { status: 'failed' })).error).toMatch(/not in driftline.yml.*Add key/);
  });
});

it.each([
  [
    'feeds: { a:, b: }\ndefaults:\n  ondrift: fail',
    {},
    /^driftline.yml, line 3: defaults.ondrift: there is no such[^\n]*$/,
  ],
  ['defaults: { match: "*" }', {}, /defaults.match: this cannot be the same/],
  ['defaults:\n  transform: no.sql', {}, /line 2: defaults.transform: no.sql does not exist/],
  [INCLUDE, {}, /line 1: include.0: feeds\/\*.yml matches no file/],
  [INCLUDE, { 'feeds/a.yml': 'feeds:\n  a:\n    mode: merge' }, /^feeds\/a.yml, line 3: feeds.a.mode: merge needs/],
  [INCLUDE, { 'feeds/a.yml': 'a: {}' }, /^feeds\/a.yml, line 1: a: an included file holds only feeds/],
  [INCLUDE, { 'feeds/a.yml': 'feeds: { a: }', 'feeds/b.yml': 'feeds: { a: }' }, /^feeds\/b.yml.*feeds\/a.yml has this/],
  ['feeds: { a: { freshness: { due: "06:00" } } }', {}, /due: expected a cron expression/],
  ['feeds: { a: { freshness: { due: "0 6 31 2 *" } } }', {}, /due: expected a cron expression/],
  ['feeds: { a: { freshness: { due: "0 6 * * *", zone: Oslo } } }', {}, /zone: expected a time zone/],
])('a mistake is named where it is written: %#', (main, others, message) => {
  expect(() => read(main, others)).toThrow(message);
});

describe('check --fix', () => {
  const alias = (feed) => ({ feed, column: 'city', aliases: ['town'] });
  const text = (dir, name) => fs.readFileSync(`${dir}/${name}`, 'utf8');

  it('writes into the file that has the feed', () => {
    const dir = folder(INCLUDE, { 'feeds/a.yml': '# Acme\nfeeds:\n  2031:\n    onDrift: review # theirs\n' });
    expect(fixSettings(dir, [alias('2031')])).toEqual(['feeds/a.yml']);
    expect(text(dir, 'driftline.yml')).toBe(INCLUDE);
    expect(text(dir, 'feeds/a.yml')).toMatch(/# Acme[\s\S]*# theirs/);
    expect(readConfig(dir).feeds[2031]).toMatchObject({ onDrift: 'review', columns: { city: { aliases: ['town'] } } });
  });

  it.each([
    [
      'feeds:\n  b: { mode: merge, key: [id] }   # kept\n  c:\n    nulls:\n    - x\n\n  a:\n    onDrift: review\n',
      '  ',
      '\n',
    ],
    ['feeds:\r\n    b:\r\n        nulls:\r\n            - x\r\n    a:\r\n        onDrift: review\r\n', '    ', '\r\n'],
  ])('leaves the other lines as they are written: %#', (before, step, end) => {
    const dir = folder(before);
    fixSettings(dir, [alias('a')]);
    const added = ['columns:', 'city:', 'aliases: [town]'].map((line, at) => step.repeat(at + 2) + line + end);
    expect(text(dir, 'driftline.yml')).toBe(before + added.join(''));
  });

  it("writes into the environment's list, if that replaces the feed's", () => {
    const dir = folder(
      'feeds: { a: }\nenvironments: { prod: { feeds: { a: { columns: { city: { aliases: [] } } } } } }',
    );
    fixSettings(dir, [alias('a')], 'prod');
    expect(readConfig(dir, 'prod').feeds.a.columns.city.aliases).toEqual(['town']);
  });

  it("keeps what a feed has from an anchor, and gives nothing to the anchor's other users", () => {
    const dir = folder('feeds:\n  a: &x { columns: { pin: { protect: drop } } }\n  b: *x\n  c: { <<: *x }\n  d: *x\n');
    fixSettings(dir, [alias('b'), alias('c')]);
    const both = { pin: { protect: 'drop' }, city: { aliases: ['town'] } };
    const { a, b, c } = readConfig(dir).feeds;
    expect([a.columns, b.columns, c.columns]).toEqual([{ pin: both.pin }, both, both]);
    expect(() => fixSettings(dir, [alias('a')])).toThrow(/anchor in driftline.yml/);
  });
});

describe('a calendar', () => {
  const OSLO = { due: '0 6 * * 1-5', zone: 'Europe/Oslo', except: ['2031-12-25'] };
  it.each([
    ['is quiet at the weekend', {}, '2031-05-16T03:00', '2031-05-19T03:59', 'passed'],
    ['is missed on Monday, in summer time', {}, '2031-05-16T03:00', '2031-05-19T04:01', 'error'],
    ['is met by a file of the evening before', {}, '2031-05-18T20:00', '2031-05-19T12:00', 'passed'],
    ['takes a file on the dot for that day alone', {}, '2031-05-19T04:00', '2031-05-20T04:01', 'error'],
    ["is not met by Friday's late file", {}, '2031-05-16T07:00', '2031-05-19T04:01', 'error'],
    ["is met on Friday by Thursday evening's file", {}, '2031-05-15T18:00', '2031-05-17T12:00', 'passed'],
    ['is quiet on a holiday', {}, '2031-12-24T04:00', '2031-12-26T04:59', 'passed'],
    ['is missed after it, in winter time', {}, '2031-12-24T04:00', '2031-12-26T05:01', 'error'],
    ['counts limits from the deadline', { warnAfter: '1h' }, '2031-05-16T03:00', '2031-05-19T04:59', 'passed'],
    ['only warns with warnAfter', { warnAfter: '1h' }, '2031-05-16T03:00', '2031-05-22T05:01', 'warn'],
  ])('%s', (_, more, at, now, status) => {
    const freshness = Freshness.parse({ ...OSLO, ...more });
    expect(latenessOf(freshness, `${at}:00.000Z`, new Date(`${now}Z`)).status).toBe(status);
  });

  it('names the deadline that was missed', () => {
    const { why } = latenessOf(Freshness.parse(OSLO), '2031-05-16T03:00:00.000Z', new Date('2031-05-21'));
    expect(why).toBe(', and the next was due by 2031-05-19 06:00 (Europe/Oslo)');
  });
});
