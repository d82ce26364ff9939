import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { COMMANDS } from '../../src/hosts/cli/commands.ts';
import { programOf } from '../../src/hosts/cli/program.ts';
import { LINT_RULES } from '../../src/model/check-settings.ts';
import { LOAD_STATUSES } from '../../src/model/records.ts';
import { Settings } from '../../src/model/settings.ts';
import { configJsonSchema } from '../../src/project/config/json-schema.ts';
import { blocksOf, PAGES, proseOf, read } from './pages.ts';

const all = (text, pattern) => [...text.matchAll(pattern)].map(([, found]) => found);
const sorted = (names) => [...new Set(names)].sort();

/** The names in the first column of the table under a heading. */
function listed(page, heading) {
  const [section] = read(page).split(`# ${heading}\n`)[1].split('\n## ');
  return sorted(all(section, /^\| (.*?) \|/gm).flatMap((cell) => all(cell, /`(.*?)`/g)));
}

test('the manual has at most 27,000 words', () => {
  expect(PAGES.flatMap((page) => read(page).match(/\S+/g)).length).toBeLessThanOrEqual(27_000);
});

test('every link leads to a file, and to a heading in it', () => {
  const anchors = (page) =>
    all(proseOf(page), /^#+ (.*)/gm).map((title) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = PAGES.flatMap((page) =>
    all(proseOf(page), /\]\((?!https?:)(.*?)\)/g).flatMap((link) => {
      const [name, anchor] = link.split('#');
      const file = name ? path.join(path.dirname(page), name) : page;
      return fs.existsSync(file) && (!anchor || anchors(file).includes(anchor)) ? [] : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test('the README links to every page', () => {
  expect(PAGES.slice(1).filter((page) => !read('README.md').includes(`](${page})`))).toEqual([]);
});

test('every command and option that a page or --help shows exists', () => {
  const program = programOf(COMMANDS, () => undefined);
  const examples = Object.values(COMMANDS).flatMap((specs) => specs.flatMap(({ examples }) => examples));
  const shown = PAGES.flatMap((page) => all(read(page), /(?:^ *|`|\$ |npx )driftline ([a-z][^`|#\n]*)/gm));
  const unknown = [...examples, ...shown].filter((line) => {
    const command = program.commands.find((each) => each.name() === line.split(' ')[0]);
    const known = [...program.options, ...(command?.options ?? [])].map(({ long }) => long);
    return !command || all(line, / (--[a-z-]+)/g).some((flag) => !known.includes(flag));
  });
  expect(shown.length).toBeGreaterThan(50);
  expect(unknown).toEqual([]);
});

test('the settings page lists the keys that driftline.yml takes, and no others', () => {
  const GROUPS = ['csv', 'excel', 'json', 'parts', 'propagation', 'retention'];
  const keysOf = ({ properties }) =>
    Object.keys(properties)
      .filter((key) => key !== 'data_tests')
      .flatMap((key) => (GROUPS.includes(key) ? keysOf(properties[key]).map((inner) => `${key}.${inner}`) : key))
      .sort();
  const project = JSON.parse(configJsonSchema());
  const feed = project.properties.feeds.additionalProperties;
  expect(listed('docs/configuration.md', 'The project')).toEqual(keysOf(project));
  expect(listed('docs/configuration.md', 'A feed')).toEqual(keysOf(feed));
  expect(listed('docs/configuration.md', 'A column')).toEqual(keysOf(feed.properties.columns.additionalProperties));
});

test('every example of settings is valid', () => {
  const examples = PAGES.flatMap(blocksOf).flatMap(({ language, text }) => (language === 'yaml' ? parse(text) : []));
  const settings = examples.filter((example) => !example.jobs && !example.unit_tests);
  expect(settings.length).toBeGreaterThan(20);
  for (const { environments: _, include: __, defaults, ...example } of settings) {
    expect(Settings.safeParse({ feeds: { t: defaults } }).error?.issues).toBeUndefined();
    expect(Settings.safeParse(example.columns ? { feeds: { t: example } } : example).error?.issues).toBeUndefined();
  }
});

test('the pages list every alert, alarm, lint rule and status', () => {
  const [events] = /event:[^;]*/.exec(read('src/model/ports/notifier.ts'));
  expect(listed('docs/how-to/act-on-an-alert.md', 'How do I act on an alert?')).toEqual(
    sorted(all(events, /'(\w+)'/g)),
  );
  expect(listed('docs/operations.md', 'Alarms')).toEqual(
    sorted(all(read('cdk/monitoring.ts'), /this\.alarm\(\s*'(\w+)'/g)),
  );
  expect(listed('docs/checks.md', 'Lint')).toEqual(sorted(LINT_RULES));
  expect(read('docs/commands.md')).toContain(LOAD_STATUSES.map((status) => `'${status}'`).join(' | '));
});

test("the deployment page has every key of cdk.json's context, and every prop", () => {
  const app = read('cdk/app.ts') + read('cdk/network.ts');
  const keys = all(app, /(?:setting|scheduleOf|own)\('(\w+)'/g);
  const props = all(read('cdk/pipeline.ts') + read('cdk/network.ts'), /readonly (\w+)\?:/g);
  expect([...keys, ...props].filter((name) => !read('docs/deploy.md').includes(name))).toEqual([]);
});
