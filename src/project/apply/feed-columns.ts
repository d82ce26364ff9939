import { createTwoFilesPatch } from 'diff';
import type { StoredChange } from '../../ledger/changes.ts';
import type { TypedName } from '../../model/columns.ts';
import { isOwnColumn } from '../../schema/names.ts';
import { Splicer, spell } from '../../sql/syntax/splice.ts';
import { snowflakeType } from '../../sql/types.ts';
import type { Declaration } from './declaration.ts';
import type { LiveColumn, WantedColumn } from './shape.ts';

/** What feeds have done to a table that its file does not show. `apply` undoes none of it. */
export interface FromFeeds {
  /** The columns that feeds added, and Driftline's own. */
  added: LiveColumn[];
  /** The declared columns to which feeds gave another type. */
  retyped: TypedName[];
}

const typeIn = (columns: TypedName[], name: string): string | undefined => {
  const column = columns.find((candidate) => candidate.name === name);
  return column && snowflakeType(column.type);
};

/** `changes` are the table's, newest first. */
export function fromFeeds(live: LiveColumn[], wanted: WantedColumn[], changes: StoredChange[]): FromFeeds {
  const done = changes.filter(
    ({ status, unfinished }) => unfinished || status === 'applied' || status === 'rolled_back',
  );
  const touching = (name: string): StoredChange[] =>
    done.filter(({ edit }) => typeIn(edit.before, name) !== typeIn(edit.after, name));
  // No change records the columns with which a feed created its table.
  const isFeedsTable = live.some(({ name }) => isOwnColumn(name));
  const added = live.filter(({ name }) => {
    if (wanted.some((column) => column.name === name)) return false;
    const origin = touching(name).find(({ edit }) => typeIn(edit.before, name) === undefined);
    return isOwnColumn(name) || (origin ? origin.feed !== undefined : isFeedsTable);
  });
  const retyped = live.filter(({ name }) => {
    const [declared, history] = [typeIn(wanted, name), touching(name)];
    if (declared === undefined || declared === typeIn(live, name)) return false;
    const since = history.findIndex(({ feed }) => feed === undefined);
    return history.slice(0, since < 0 ? undefined : since).some(({ edit }) => typeIn(edit.before, name) === declared);
  });
  return { added, retyped };
}

/** The file's text with these types and these further columns, in its own layout and case. */
export function amended({ text, columns }: Declaration, { added, retyped }: FromFeeds): string {
  const splicer = new Splicer(text);
  const last = columns.at(-1);
  if (!last) return text;
  const isLower = (at: number): boolean => /[a-z]/.test(text.charAt(at));
  const typeText = ({ type }: TypedName): string =>
    isLower(last.typeSpan.start) ? snowflakeType(type).toLowerCase() : snowflakeType(type);
  for (const { name, typeSpan } of columns) {
    const column = retyped.find((candidate) => candidate.name === name);
    if (column) splicer.replace(typeSpan, typeText(column));
  }
  const theirs = added.filter(({ name }) => !isOwnColumn(name));
  splicer.append(
    columns,
    last,
    theirs.map((column) => `${spell(column.name, isLower(last.start))} ${typeText(column)}`),
  );
  return splicer.render();
}

/** For `git apply` in the project's folder. Empty if the file shows all that feeds have done. */
export function patchFor(declaration: Declaration, feeds: FromFeeds): string {
  const { file, text } = declaration;
  const after = amended(declaration, feeds);
  if (after === text) return '';
  return createTwoFilesPatch(`a/${file}`, `b/${file}`, text, after, undefined, undefined, { context: 3 }).replace(
    /^=+\n/,
    '',
  );
}
