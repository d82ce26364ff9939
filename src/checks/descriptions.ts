import type { Column } from '../model/columns.ts';
import { messageOf, SqlError } from '../model/errors.ts';
import { displayName, qualified, quote } from '../model/object-names.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';
import type { Feed } from '../model/settings.ts';
import { settingsByName } from '../schema/match.ts';
import { stringLiteral } from '../sql/literals.ts';

type Commented = Pick<Column, 'name' | 'comment'>;

/** Each description in the feed, under its column's name in the table. */
export function descriptionsOf(feed: Pick<Feed, 'columns'>, columns: Commented[]): Map<string, string> {
  const names = columns.map(({ name }) => name);
  const declared = [...settingsByName(feed.columns, names)];
  return new Map(
    declared.flatMap(([name, { description }]) => (description?.trim() ? [[name, description.trim()]] : [])),
  );
}

/** The statements that bring the comments into line. The table's own cannot be read as cheaply, so the caller says. */
export function commentStatements(feed: Feed, columns: Commented[], withTable: boolean): string[] {
  const table = qualified(feed.target);
  const wanted = descriptionsOf(feed, columns);
  const statements = columns.flatMap(({ name, comment }) => {
    const text = wanted.get(name);
    return text === undefined || text === comment
      ? []
      : `COMMENT ON COLUMN ${table}.${quote(name)} IS ${stringLiteral(text)}`;
  });
  const own = feed.description?.trim();
  if (own && (withTable || statements.length > 0))
    statements.push(`COMMENT ON TABLE ${table} IS ${stringLiteral(own)}`);
  return statements;
}

/** Returns a warning if the warehouse refuses: a role that may load a table may still not comment on it. */
export async function writeComments(warehouse: Warehouse, feed: Feed, statements: string[]): Promise<string[]> {
  try {
    if (statements.length > 0) await warehouse.run(statements.join(';\n'));
    return [];
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    return [`The descriptions could not be written to ${displayName(feed.target)} as comments: ${messageOf(error)}`];
  }
}
