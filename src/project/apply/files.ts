import fs from 'node:fs';
import path from 'node:path';
import { isNamed } from '../../checks/table-checks.ts';
import { UsageError } from '../../model/errors.ts';
import { displayName, locate, OWN_SCHEMA } from '../../model/object-names.ts';
import { writtenIn } from '../../model/previews.ts';
import type { Config } from '../../model/settings.ts';
import { filesMatching } from '../config/globs.ts';
import { closure } from '../objects.ts';
import { type Declaration, parseDeclaration } from './declaration.ts';

/** Every declared table, each after those that it refers to. One mistake refuses them all, before anything is changed. */
export function readDeclarations(project: string, config: Config, database: string): Declaration[] {
  const files = config.tables.flatMap((pattern) => {
    const found = filesMatching(project, pattern, '*.sql');
    if (found.length > 0) return found;
    throw new UsageError(`driftline.yml: tables: ${pattern} matches no file. Paths start at the project's folder.`);
  });
  const byTable = new Map<string, Declaration>();
  for (const file of new Set(files)) {
    const declaration = parseDeclaration(
      file,
      fs.readFileSync(path.resolve(project, file), 'utf8').replace(/^\ufeff/, ''),
    );
    const table = locate([declaration.table.name], declaration.table, database);
    if (table.schema === OWN_SCHEMA)
      throw new UsageError(`${file}: the schema ${OWN_SCHEMA} is Driftline's own. Choose another.`);
    const twin = byTable.get(displayName(table));
    if (twin) throw new UsageError(`${twin.file} and ${file} both declare ${displayName(table)}. Remove one of them.`);
    byTable.set(displayName(table), { ...declaration, table: writtenIn(config.preview, table) });
  }
  const all = [...byTable.values()];
  return closure(all, ({ references }) => all.filter(({ table }) => references.includes(table.name)));
}

/** Those whose table or file matches a pattern, or all if there is none. */
export function chosenAmong(declarations: Declaration[], patterns: string[]): Declaration[] {
  const means = (among: string[], { table, file }: Declaration): boolean => isNamed(among, table, [file]);
  const idle = patterns.find((pattern) => !declarations.some((declaration) => means([pattern], declaration)));
  if (idle !== undefined) throw new UsageError(`No declared table or file matches ${idle}.`);
  return declarations.filter((declaration) => patterns.length === 0 || means(patterns, declaration));
}
