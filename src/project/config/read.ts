import fs from 'node:fs';
import path from 'node:path';
import { UsageError } from '../../model/errors.ts';
import type { DataTest } from '../../model/project-files.ts';
import { type Config, Settings, UNLISTED } from '../../model/settings.ts';
import { repairMistake } from '../../sql/repair.ts';
import { transformMistake } from '../../sql/transform.ts';
import { readDataTests } from './data-tests.ts';
import { readDbtProject } from './dbt-manifest.ts';
import { inEnvironment, unknownEnvironment } from './environments.ts';
import { formerMistakes } from './former-names.ts';
import { groupMistakes, withMarkers } from './groups.ts';
import { readSettingsFiles, settingsName } from './includes.ts';
import { feedMistakes, type Mistake, sheetMistakes } from './mistakes.ts';
import { readUnitTests } from './unit-tests.ts';

/** Reads and checks a project's `driftline.yml` and its transforms. Without the file, everything has its default. */
export function readConfig(project: string, environment?: string): Config {
  if (!fs.statSync(project, { throwIfNoEntry: false })?.isDirectory()) {
    throw new UsageError(`The project folder ${project} does not exist. Make one with: driftline init --project DIR`);
  }
  const name = settingsName(project);
  if (name === undefined && environment !== undefined) throw unknownEnvironment(environment, []);
  if (name === undefined) return withProjectFiles({ ...Settings.parse({}), watch: [], transforms: {} }, project);

  const file = inEnvironment(readSettingsFiles(project, name), environment);
  const { feeds, unlisted } = file.value;
  const read = (relative: string): string | undefined => {
    const full = path.resolve(project, relative);
    const exists = fs.statSync(full, { throwIfNoEntry: false })?.isFile();
    return exists ? fs.readFileSync(full, 'utf8').replace(/^\ufeff/, '') : undefined;
  };
  const dataTests: Record<string, DataTest[]> = {};
  const mistakes: Mistake[] = [];
  const transforms: Record<string, string> = {};
  for (const [feed, settings] of Object.entries({ ...feeds, ...(unlisted && { [UNLISTED]: unlisted }) })) {
    // The defaults may leave a part, such as the key, to each feed. Only a file of an unlisted feed then fails.
    const found =
      feed === UNLISTED
        ? []
        : [...feedMistakes(settings), ...sheetMistakes(feeds, feed), ...formerMistakes(feeds, feed)];
    if (settings.transform !== undefined) {
      const sql = read(settings.transform);
      const message =
        sql !== undefined ? transformMistake(sql) : "does not exist. Its path starts at the project's folder.";
      if (message) found.push({ path: ['transform'], message: `${settings.transform} ${message}` });
      transforms[feed] = sql ?? '';
    }
    for (const [column, { repairs = [] }] of Object.entries(settings.columns)) {
      for (const [at, { sql }] of repairs.entries()) {
        const why = repairMistake(sql);
        if (why)
          found.push({ path: ['columns', column, 'repairs', at, 'sql'], message: `This cannot be a repair: ${why}.` });
      }
    }
    const declared = readDataTests(settings, { read, at: (below) => file.at(['feeds', feed, ...below]) });
    dataTests[feed] = declared.tests;
    found.push(...declared.mistakes);
    mistakes.push(...found.map((mistake) => ({ ...mistake, path: ['feeds', feed, ...mistake.path] })));
  }
  const watched = file.value.watch.map((entry, index) => {
    const declared = readDataTests(entry, { read, at: (below) => file.at(['watch', index, ...below]) });
    mistakes.push(...declared.mistakes.map((mistake) => ({ ...mistake, path: ['watch', index, ...mistake.path] })));
    return { ...entry, dataTests: declared.tests };
  });
  const watch = watched.map(({ table }) => table);
  if (mistakes.length > 0) throw file.error(mistakes);
  const [lack] = unlisted ? feedMistakes(unlisted) : [];
  const lacking = lack && { unlistedMistake: `defaults.${lack.path.join('.')}: ${lack.message}` };
  const config = { ...file.value, ...lacking, environment, transforms, dataTests, watch, watched };
  const ofGroups = groupMistakes(config);
  if (ofGroups.length > 0) throw file.error(ofGroups);
  return withProjectFiles({ ...config, feeds: withMarkers(config) }, project);
}

/** Test files and dbt's manifest are read on first use: a load without drift needs neither, and JSON gets both. */
function withProjectFiles(config: Config, project: string): Config {
  const onFirstUse = (read: () => unknown): PropertyDescriptor => {
    let kept: { value: unknown } | undefined;
    const get = (): unknown => {
      kept ??= { value: read() };
      return kept.value;
    };
    return { enumerable: true, get };
  };
  return Object.defineProperties(config, {
    unitTests: onFirstUse(() => readUnitTests(project)),
    dbtProject: onFirstUse(() => readDbtProject(project, config.dbt)),
  });
}

/** The settings and their SQL as they are now, for telling when they have been edited. */
export function settingsText(project: string, environment?: string): string {
  const properties = Object.values(Object.getOwnPropertyDescriptors(readConfig(project, environment)));
  return JSON.stringify(properties.map(({ value }) => value));
}
