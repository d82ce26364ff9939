import fs from 'node:fs';
import path from 'node:path';
import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import type * as z from 'zod';
import { UsageError } from '../errors.ts';
import { transformMistake } from '../load/transform-text.ts';
import { feedMistakes, type Mistake } from './check.ts';
import { type Config, Settings } from './schema.ts';

const NAMES = ['driftline.yml', 'driftline.yaml'];

/** Reads and checks a project's `driftline.yml` and its transforms. Without the file, everything has its default. */
export function readConfig(project: string): Config {
  if (!fs.statSync(project, { throwIfNoEntry: false })?.isDirectory()) {
    throw new UsageError(`The project folder ${project} does not exist. Make one with: driftline init --project DIR`);
  }
  const name = NAMES.find((candidate) => fs.existsSync(path.join(project, candidate)));
  if (name === undefined) return { ...Settings.parse({}), transforms: {} };

  const file = readYaml(name, fs.readFileSync(path.join(project, name), 'utf8'), Settings);
  const mistakes: Mistake[] = [];
  const transforms: Record<string, string> = {};
  for (const [feed, settings] of Object.entries(file.value.feeds)) {
    const found = feedMistakes(settings);
    if (settings.transform !== undefined) {
      const sqlFile = path.resolve(project, settings.transform);
      const exists = fs.statSync(sqlFile, { throwIfNoEntry: false })?.isFile();
      const sql = exists ? fs.readFileSync(sqlFile, 'utf8').replace(/^\ufeff/, '') : '';
      const message = exists ? transformMistake(sql) : "does not exist. Its path starts at the project's folder.";
      if (message) found.push({ path: ['transform'], message: `${settings.transform} ${message}` });
      transforms[feed] = sql;
    }
    mistakes.push(...found.map((mistake) => ({ ...mistake, path: ['feeds', feed, ...mistake.path] })));
  }
  if (mistakes.length > 0) throw file.error(mistakes);
  return { ...file.value, transforms };
}

export interface YamlFile<Value> {
  value: Value;
  /** An error that names each mistake's line. */
  error(mistakes: Mistake[]): UsageError;
}

/** Parses YAML into a shape, or throws an error that names the file and line of each mistake. */
export function readYaml<Value>(name: string, text: string, shape: z.ZodType<Value>): YamlFile<Value> {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true });
  const at = (offset: number): string => `${name}, line ${lineCounter.linePos(offset).line}`;
  const [broken] = document.errors;
  if (broken) throw new UsageError(`${at(broken.pos[0])}: ${broken.message}`);

  const error = (mistakes: Mistake[]): UsageError => {
    const line = ({ path, message }: Mistake): string =>
      `${at(offsetOf(document.contents, path))}: ${path.length > 0 ? `${path.join('.')}: ` : ''}${message}`;
    return new UsageError(mistakes.map(line).join('\n'));
  };
  let plain: unknown;
  try {
    plain = document.toJS();
  } catch (cause) {
    throw new UsageError(`${name}: ${(cause as Error).message}. Put a value that starts with * in quotes.`);
  }
  const parsed = shape.safeParse(plain ?? {});
  if (!parsed.success) throw error(parsed.error.issues.flatMap(mistakesOf));
  return { value: parsed.data, error };
}

function mistakesOf(issue: z.core.$ZodIssue): Mistake[] {
  if (issue.code !== 'unrecognized_keys') return [{ path: issue.path, message: issue.message }];
  return issue.keys.map((key) => ({
    path: [...issue.path, key],
    message: /secret|password|webhook|token|api_?key/i.test(key)
      ? 'there is no such setting. Secrets come from the environment, never from this file.'
      : 'there is no such setting. Check its spelling and indentation.',
  }));
}

/** Where the deepest part of the path that exists is written. */
function offsetOf(node: unknown, [part, ...rest]: PropertyKey[], offset = 0): number {
  if (isMap(node)) {
    const pair = node.items.find(({ key }) => isScalar(key) && String(key.value) === part);
    if (pair && isNode(pair.key)) return offsetOf(pair.value, rest, pair.key.range?.[0]);
  }
  const item = isSeq(node) && typeof part === 'number' ? node.items[part] : undefined;
  return isNode(item) ? offsetOf(item, rest, item.range?.[0]) : offset;
}
