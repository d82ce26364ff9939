import { rememberedFeeds } from '../../ledger/feed-memories.ts';
import type { ColumnType, Kind } from '../../model/columns.ts';
import { displayName } from '../../model/object-names.ts';
import type { Derived } from '../../model/ports/catalog.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import type { Fixture } from '../../model/project-files.ts';
import type { Feed } from '../../model/settings.ts';
import { resolveName, settingsByName } from '../../schema/match.ts';
import { columnName } from '../../schema/names.ts';
import { expressionsOf } from '../../sql/resolve/model.ts';
import { STAGE_NAME, transformSelect } from '../../sql/transform.ts';
import { columnsAskedFor } from '../../sql/transform-meaning.ts';
import { readingOf } from '../stand-ins.ts';
import { inferredType } from './values.ts';

/** A column without a type is NULL in every row. */
export interface InputColumn {
  name: string;
  type?: ColumnType;
}

function declaredType(kind: Kind, inferred: ColumnType | undefined): ColumnType {
  if (inferred?.kind === kind) return inferred;
  if (kind === 'decimal') return { kind, digits: 38, scale: 2 };
  return kind === 'integer' ? { kind, digits: 38 } : { kind };
}

/** Before any file has loaded, the columns are those that the feed declares and those that the transform names. */
function expectedColumns(
  warehouse: Warehouse,
  feed: Feed,
  transform: Pick<Derived, 'name' | 'text'>,
  given: Fixture,
): InputColumn[] {
  const spellings = given.columns.map(({ name }) => name);
  const declared = settingsByName(feed.columns, []);
  const known = [...declared.keys()].map((name) => ({ name }));
  const { selects } = readingOf(warehouse, transform, (object) => (object === STAGE_NAME ? known : undefined));
  const readers = selects.filter(({ scope }) => scope.sources.some(({ object }) => object === STAGE_NAME));
  const passesAll = readers.some(({ scope }) => scope.select.items.some(({ kind }) => kind === 'star'));
  const named = (passesAll ? selects : readers)
    .flatMap(expressionsOf)
    .flatMap(({ expression }) => expression.pieces)
    .flatMap((piece) => (piece.kind === 'unbound' ? piece.written.path.slice(-1) : []));
  const mentioned = spellings.filter(
    (name) => passesAll || transform.text.toUpperCase().split(/\W+/).includes(columnName(name)),
  );
  return [...new Set([...declared.keys(), ...named, ...mentioned.map((name) => columnName(name))])].map((name) => {
    const index = spellings.findIndex((spelling) => resolveName(spelling, [name]));
    const inferred = inferredType(given.rows.map(({ values }) => values[index] ?? null));
    const { type, format } = declared.get(name) ?? {};
    const kind = type ?? (format && !inferred ? 'date' : undefined);
    return { name, type: kind ? declaredType(kind, inferred) : inferred };
  });
}

/** The columns of a feed's `{{ stage }}`. */
export async function stageColumns(
  warehouse: Warehouse,
  feed: Feed,
  transform: Pick<Derived, 'name' | 'text'>,
  given: Fixture,
): Promise<InputColumn[]> {
  const remembered = await rememberedFeeds(warehouse, { table: displayName(feed.target) });
  const known = [feed.name, ...(feed.formerly ?? [])].flatMap((name) =>
    remembered.filter((one) => one.feed === name),
  )[0];
  const columns = known?.memory?.staged ?? expectedColumns(warehouse, feed, transform, given);
  const own: InputColumn[] = [
    { name: '_SOURCE_FILE', type: { kind: 'text' } },
    { name: '_SOURCE_ROW', type: { kind: 'integer', digits: 18 } },
  ];
  const theirs = columns.filter(({ name }) => !own.some((column) => column.name === name));
  const names = (list: InputColumn[]): string[] => list.map(({ name }) => name);
  const asked = columnsAskedFor(transformSelect(feed.transformSql ?? ''), names(theirs), names(own));
  return [...theirs, ...own.filter(({ name }) => asked.includes(name))];
}
