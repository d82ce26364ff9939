import type { Statement } from '../compiler.ts';
import { parseExpression } from '../grammar/expression.ts';
import { parseSource } from '../grammar/from.ts';
import { type Cursor, refuse } from '../reading/cursor.ts';
import { type Expression, type Scope, within } from '../scope.ts';
import { asBoolean } from '../types/casts.ts';
import { counts, namesSql, parseAssignments, parseFillings, Target } from './rows.ts';

const OUTCOMES = { INSERT: 'inserted', UPDATE: 'updated', DELETE: 'deleted' };

interface Clause {
  action: keyof typeof OUTCOMES;
  condition?: Expression;
  detail(scope: Scope): string;
}

function parseClause(cursor: Cursor, target: Target): Clause {
  const matched = cursor.expect('WHEN MATCHED', 'WHEN NOT MATCHED') === 'WHEN MATCHED';
  const condition = cursor.take('AND') && parseExpression(cursor);
  cursor.expect('THEN');
  const action = matched ? cursor.expect('UPDATE', 'DELETE') : cursor.expect('INSERT');
  if (action === 'DELETE') return { action, condition, detail: () => '' };
  if (action === 'UPDATE') return { action, condition, detail: parseAssignments(cursor, target) };
  const columns = target.columns(
    cursor.is('(') ? cursor.parenthesized(() => cursor.list(() => cursor.name().at(-1) ?? '')) : undefined,
  );
  cursor.expect('VALUES');
  const fillings = parseFillings(cursor);
  const detail = (scope: Scope): string =>
    `${namesSql(columns)} VALUES (${target
      .fill(
        columns,
        fillings.map((each) => each?.(scope)),
      )
      .join(', ')})`;
  return { action, condition, detail };
}

export const merge: Statement = async (cursor, scriptState) => {
  cursor.expect('INTO');
  const target = await Target.read(cursor, scriptState);
  const alias = cursor.alias();
  cursor.expect('USING');
  const from = parseSource(cursor);
  cursor.expect('ON');
  const on = parseExpression(cursor);
  const parsed = [parseClause(cursor, target)];
  while (!cursor.done) parsed.push(parseClause(cursor, target));

  const outer = await scriptState.scope(cursor);
  const [own, source] = [target.source(outer, alias), from(outer)];
  const both = within(outer, [...own.fields, ...source.fields]);
  const join = `${source.sql} ON ${asBoolean(on(both))}`;
  const clauses = parsed.map(({ action, condition, detail }) => {
    const scope = action === 'INSERT' ? within(outer, source.fields) : both;
    return { action, test: condition ? asBoolean(condition(scope)) : 'true', detail: detail(scope) };
  });
  const whens = clauses.map(
    ({ action, test, detail }) =>
      `WHEN ${action === 'INSERT' ? 'NOT ' : ''}MATCHED AND ${test} THEN ${action} ${detail}`,
  );
  const choices = clauses
    .filter(({ action }) => action !== 'INSERT')
    .map(({ action, test }) => `WHEN ${test} THEN '${action}'`);
  const { engine } = scriptState.objects;

  return target.write(async () => {
    // DuckDB would let one of the source rows win.
    if (clauses.some(({ action }) => action === 'UPDATE')) {
      const choice = `CASE ${choices.join(' ')} END`;
      const clashes = await engine.rows(`SELECT 1 FROM ${own.sql} JOIN ${join} GROUP BY ${own.id}.rowid
        HAVING count(${choice}) > 1 AND max(${choice}) = 'UPDATE' LIMIT 1`);
      if (clashes.length > 0)
        refuse('Duplicate row detected during DML action: several source rows match one target row.');
    }
    const done =
      (
        await engine.read(`MERGE INTO ${own.sql} USING ${join} ${whens.join(' ')} RETURNING merge_action`)
      ).getColumns()[0] ?? [];
    const used = Object.entries(OUTCOMES).filter(([action]) => clauses.some((clause) => clause.action === action));
    return counts(
      Object.fromEntries(
        used.map(([action, word]) => [`number of rows ${word}`, done.filter((each) => each === action).length]),
      ),
    );
  });
};
