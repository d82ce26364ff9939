import { type Cursor, refuse } from '../reading/cursor.ts';
import { type Field, qualifies, type Scope } from '../scope.ts';
import { parseExpression } from './expression.ts';

export function atStar(cursor: Cursor): boolean {
  let ahead = 0;
  while (cursor.atIdentifier(ahead) && cursor.is('.', ahead + 1)) ahead += 2;
  return cursor.is('*', ahead);
}

export function likePattern(pattern: string): RegExp {
  const source = pattern.replace(
    /[^\p{L}\d]/gu,
    (mark) => ({ '%': '.*', _: '.' })[mark] ?? `\\u{${mark.codePointAt(0)?.toString(16)}}`,
  );
  return new RegExp(`^${source}$`, 'isu');
}

/** Reads `t.*` with its ILIKE, EXCLUDE, REPLACE and RENAME. */
export function parseStar(cursor: Cursor): (scope: Scope) => Field[] {
  const qualifier = cursor.is('*') ? [] : cursor.name();
  cursor.expect('*', '. *');
  const several = <T>(word: string, item: () => T): T[] => {
    if (!cursor.take(word)) return [];
    return cursor.is('(') ? cursor.parenthesized(() => cursor.list(item)) : [item()];
  };
  const as = (): string => cursor.expect('AS') && cursor.identifier();
  const pattern = cursor.take('ILIKE') && likePattern(cursor.string());
  const excluded = several('EXCLUDE', () => cursor.identifier());
  const replaced = several('REPLACE', () => ({ value: parseExpression(cursor), name: as() }));
  const renamed = new Map(
    several('RENAME', (): [string, string] => [cursor.identifier(), cursor.alias() ?? cursor.fail('a name')]),
  );

  return (scope) => {
    const all = scope.fields.filter((field) => (qualifier.length > 0 ? qualifies(qualifier, field) : !field.hidden));
    if (all.length === 0)
      refuse(qualifier.length > 0 ? `Object '${qualifier.join('.')}' does not exist.` : 'A * needs a FROM.');
    for (const name of [...excluded, ...replaced.map(({ name }) => name), ...renamed.keys()]) {
      const count = all.filter((field) => field.name === name).length;
      if (count !== 1) refuse(count === 0 ? `column '${name}' does not exist` : `ambiguous column name '${name}'`);
    }
    const kept = all.filter(({ name }) => !excluded.includes(name) && (!pattern || pattern.test(name)));
    if (kept.length === 0) refuse('The * leaves no columns.');
    return kept.map((field) => ({
      ...field,
      ...replaced.find(({ name }) => name === field.name)?.value(scope),
      name: renamed.get(field.name) ?? field.name,
    }));
  };
}
