import type { DbtNode } from '../../model/project-files.ts';
import { distinct, expressionsOf, UNKNOWN_COLUMNS } from '../../sql/resolve/model.ts';
import type { ModelFile, Variant } from './model-file.ts';

// What Jinja may do that no proof of the SQL around it would show.

/** Why an edit around the hidden Jinja cannot be trusted. */
export function doubtOf({ header, dependant }: ModelFile, { parsed, masked }: Variant): string | undefined {
  const { impact, old, sources } = parsed;
  const named = [...impact.added, ...impact.dropped].find((name) =>
    masked.hidden.some(({ words }) => words.includes(name)),
  );
  if (named) return `its Jinja mentions ${named}`;
  const unseen = dependant.reads.find((parent) => impact.isReshaped(parent) && !sources.includes(parent));
  if (unseen && sources.some((source) => source.includes('__JINJA'))) return `its Jinja hides how it reads ${unseen}`;
  const isBlind = old.queries.some(
    ({ terms, reach }) =>
      terms.length > 1 &&
      reach.length > 0 &&
      terms.some(({ columns }) => columns.some(({ name }) => name === UNKNOWN_COLUMNS)),
  );
  if (isBlind) return 'it has a UNION with a star over columns that are not known';
  const mayAggregate = old.selects.some(({ grain, reach, scope: { outputs } }) => {
    const hasMacro = masked.hidden.some(
      ({ at, mayAggregate }) =>
        mayAggregate && outputs.some(({ item }) => at + header.length >= item.start && at + header.length < item.end),
    );
    const isRowWise = outputs.some(
      ({ expression: { pieces } }) =>
        pieces.some(({ kind }) => kind === 'field') &&
        !pieces.some((piece) => piece.kind === 'text' && /__jinja/i.test(piece.text)),
    );
    return hasMacro && !isRowWise && !grain && reach.length > 0;
  });
  return mayAggregate ? 'a macro in it may aggregate its rows' : undefined;
}

/** The macros that are given one of these columns of the table, or a column that is made from it. */
export function macrosGiven({ parsed, masked }: Variant, columns: string[]): { macro: string; column: string }[] {
  const inSight = parsed.old.selects.flatMap(({ scope }) =>
    [...scope.fields, ...scope.outputs].map(({ column }) => column),
  );
  return masked.hidden.flatMap(({ macro, words }) => {
    const inputs = distinct(inSight.flatMap(({ name, inputs }) => (words.includes(name) ? inputs : [])));
    return macro ? columns.filter((column) => inputs.includes(column)).map((column) => ({ macro, column })) : [];
  });
}

/** The new columns that the model names already, as it does once its patch is applied. */
export function namedAlready({ parsed: { old, impact } }: Variant): string[] {
  const unbound = old.selects
    .flatMap(expressionsOf)
    .flatMap(({ expression }) => expression.pieces)
    .flatMap((piece) => (piece.kind === 'unbound' && piece.rivals.length === 0 ? piece.written.path.slice(-1) : []));
  return impact.added.filter((name) => unbound.includes(name));
}

/** Where to add columns to a model that a package writes, or whose macros list the columns. */
export function adviceFor({ package: owner }: DbtNode, text: string, columns: string[]): string | undefined {
  const names = columns.join(', ');
  const variable = /['"](\w*(?:pass_?through|custom_columns)\w*)['"]/i.exec(text)?.[1];
  if (variable) return `Add ${names} to the variable ${variable} in dbt_project.yml.`;
  const list = /staging_columns\s*=\s*([\w.]+)/.exec(text)?.[1] ?? /\b(get_\w+_columns)\s*\(\s*\)/.exec(text)?.[1];
  const where = list && `the macro ${list} and to the model's last select list`;
  if (!owner) return where && `Add ${names} to ${where}.`;
  return `To get ${names}, disable the model in dbt_project.yml, copy it from ${owner} into your project, and add ${columns.length > 1 ? 'them' : 'it'} to ${where ?? 'the copy'}.`;
}
