import { isNamed } from '../../checks/table-checks.ts';
import { LINT_RULES } from '../../model/check-settings.ts';
import type { Context } from '../../model/context.ts';
import { displayName } from '../../model/object-names.ts';
import { inProduction, originalOf, PREVIEW_MARK } from '../../model/previews.ts';
import { type CheckedTable, hasDescription, matches, unitTestsByTable } from '../coverage.ts';
import { objectsIn } from '../inventory.ts';
import { listObjects } from '../objects.ts';
import { columnFindings } from './columns.ts';
import type { Finding, Linted } from './finding.ts';
import { shapeFindings } from './shape.ts';

export interface Share {
  count: number;
  total: number;
}

export interface LintReport {
  lint: Finding[];
  /** Of the tables. Absent while lint is off. */
  shares?: { tested: Share; described: Share };
  /** Those of the patterns asked for that mean some object. */
  matched: string[];
}

/** Lints the connection's database, or the objects in it that `only` matches. */
export async function lintProject(context: Context, tables: CheckedTable[], only: string[]): Promise<LintReport> {
  const { config, warehouse } = context;
  const { lint: settings, preview } = config;
  if (!settings) return { lint: [], matched: [] };
  const all = await listObjects(warehouse);
  const names = all.map(({ name }) => name);
  const kept = new Set(
    preview
      ? names.filter(({ schema, name }) => schema === preview.name && name !== PREVIEW_MARK)
      : inProduction(names),
  );
  const listed = await objectsIn(warehouse, warehouse.catalog().database);
  const checked = new Map(tables.map((table) => [displayName(table.name), table]));
  const unitTests = await unitTestsByTable(context);
  const objects = all
    .filter(({ name }) => kept.has(name))
    .map((object): Linted => {
      const table = checked.get(object.key);
      const { columns = [], comment } = listed.get(object.key) ?? {};
      return Object.assign(object, {
        columns,
        table,
        original: originalOf(preview, object.name),
        isDescribed: Boolean(comment?.trim()) || hasDescription(table),
      });
    });

  const means = (patterns: string[], { original, key }: Linted): boolean => {
    const table = checked.get(key);
    return table ? matches(patterns, table) : isNamed(patterns, original);
  };
  const chosen = objects.filter((object) => only.length === 0 || means(only, object));
  const byKey = new Map(chosen.map((object) => [object.key, object]));
  const lint = [...shapeFindings(objects, settings), ...columnFindings(context, objects)]
    .filter(({ rule, object: key }) => {
      const object = byKey.get(key);
      if (!object || settings.rules[rule] === false) return false;
      return !settings.except.some((exception) => (exception.rule ?? rule) === rule && means(exception.object, object));
    })
    .sort((a, b) => LINT_RULES.indexOf(a.rule) - LINT_RULES.indexOf(b.rule) || (a.object < b.object ? -1 : 1));

  const plain = chosen.filter(({ kind }) => kind === 'table');
  const share = (has: (object: Linted) => unknown): Share => ({ count: plain.filter(has).length, total: plain.length });
  const shares = {
    tested: share(({ key, table }) => unitTests.has(key) || table?.checks.some(({ tests }) => tests.length > 0)),
    described: share(({ isDescribed }) => isDescribed),
  };
  return { lint, shares, matched: only.filter((pattern) => objects.some((object) => means([pattern], object))) };
}
