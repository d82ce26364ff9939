// Writes what was approved into the file, and the place in it, that the feed's settings come from.

import fs from 'node:fs';
import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { type Document, isAlias, isCollection, isNode, parseDocument, stringify } from 'yaml';
import { UsageError } from '../model/errors.ts';
import type { ApprovedAliases } from './approved-aliases.ts';
import type { ApprovedRepairs } from './approved-repairs.ts';
import { isMap, overlay } from './config/defaults.ts';
import { isData, readSettingsFiles, type SettingsFiles, settingsName } from './config/includes.ts';
import { indentOf, spacedAs } from './config/layout.ts';
import { keepAsWritten } from './config/yaml.ts';

const STYLE = { lineWidth: 0, flowCollectionPadding: false };

const parse = (text: string): Document => parseDocument(text, { merge: true, stringKeys: true });

function valuesOf(text: string): unknown {
  const document = parse(text);
  keepAsWritten(document, isData);
  return document.toJS() ?? {};
}

function valueAt(values: unknown, path: string[]): unknown {
  return path.reduce((value, key) => (isMap(value) && Object.hasOwn(value, key) ? value[key] : undefined), values);
}

/** The text with this list at `path`, and with its comments. */
function withList(name: string, text: string, path: string[], list: unknown[]): string {
  const [document, before] = [parse(text), valuesOf(text)];
  for (let depth = 1; depth < path.length; depth++) {
    const above = path.slice(0, depth);
    const node = document.getIn(above, true);
    if (isCollection(node)) continue;
    // A key with nothing after it cannot be added to. Keys that come from an anchor must not be lost.
    const map = document.createNode(isAlias(node) ? { '<<': node } : (valueAt(before, above) ?? {}));
    const commentBefore = isNode(node) && !isAlias(node) ? (node.commentBefore ?? node.comment) : undefined;
    document.setIn(above, Object.assign(map, { commentBefore }));
  }
  const old = document.getIn(path, true);
  const { comment, commentBefore } = isNode(old) ? old : ({} as Record<string, undefined>);
  const node = document.createNode(list, { flow: path.at(-1) === 'aliases' });
  document.setIn(path, Object.assign(node, { comment, commentBefore }));
  const written = spacedAs(text, document.toString({ ...STYLE, ...indentOf(text) }));
  const addition = path.reduceRight<unknown>((value, key) => ({ [key]: value }), list);
  const plain = (value: unknown): unknown => JSON.parse(JSON.stringify(value));
  if (isDeepStrictEqual(plain(valuesOf(written)), plain(overlay(before, addition)))) return written;
  throw new UsageError(
    `Nothing was written, since a YAML anchor in ${name} would give this to other feeds too. Move the shared settings to defaults, or add it by hand:\n${stringify(addition, STYLE).trimEnd()}`,
  );
}

/** An environment's list replaces the feed's, and a feed that only an environment has must not appear in the others. */
function layerOf(files: SettingsFiles | undefined, path: string[], environment?: string): string[] {
  if (environment === undefined) return [];
  const layer = ['environments', environment];
  const has = (...keys: string[]): boolean => valueAt(files?.value, keys) !== undefined;
  const feed = path.slice(0, 2);
  return has(...layer, ...path) || (has(...layer, ...feed) && !has(...feed)) ? layer : [];
}

/** Returns the files that it has changed. If one cannot be, none is. */
export function fixSettings(
  project: string,
  found: (ApprovedAliases | ApprovedRepairs)[],
  environment?: string,
): string[] {
  const main = settingsName(project);
  const files = main === undefined ? undefined : readSettingsFiles(project, main);
  const texts = new Map<string, string>();
  for (const entry of found) {
    const [key, list] = 'aliases' in entry ? ['aliases', entry.aliases] : ['repairs', entry.repairs];
    const path = ['feeds', entry.feed, 'columns', entry.column, key];
    const layer = layerOf(files, path, environment);
    const name = (layer.length === 0 && files?.homes.get(entry.feed)) || (main ?? 'driftline.yml');
    const text = texts.get(name) ?? (files ? fs.readFileSync(resolve(project, name), 'utf8') : '');
    texts.set(name, withList(name, text, [...layer, ...path], list));
  }
  for (const [name, text] of texts) fs.writeFileSync(resolve(project, name), text);
  return [...texts.keys()];
}
