import { feedNamed } from '../../feeds/feed-of.ts';
import { isDeclared, type StoredChange } from '../../ledger/changes.ts';
import { backupOf } from '../../load/alter.ts';
import type { TypedName } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { displayName, qualified, quote } from '../../model/object-names.ts';
import type { TableEdit } from '../../model/records.ts';
import { counted } from '../../model/text.ts';
import { resolveName } from '../../schema/match.ts';
import { snowflakeType } from '../../sql/types.ts';
import { parseDeclaration } from '../apply/declaration.ts';
import { converted } from '../apply/questions.ts';

const PLACE = '"_DRIFTLINE_PLACE"';

/** The first key that tells the backup's rows apart, among the columns that both tables have. */
async function keyAmong(
  { config, warehouse }: Context,
  change: StoredChange,
  shared: string[],
): Promise<string[] | undefined> {
  const { edit, table } = change;
  const declared = isDeclared(change) ? change.declared : undefined;
  const feeds = Object.keys(config.feeds).map((name) => feedNamed(config, name));
  const candidates = [
    ...(declared ? parseDeclaration(declared.file, declared.statement).keys : []),
    ...feeds.filter(({ target }) => displayName(target) === table).map(({ key }) => key),
    ['_LOAD_ID', '_SOURCE_ROW'],
    ['ID'],
    [`${edit.table.name.replace(/S$/, '')}_ID`],
  ];
  for (const candidate of candidates) {
    const key = candidate.flatMap((name) => resolveName(name, shared) ?? []);
    if (key.length === 0 || key.length < candidate.length) continue;
    const repeats = `SELECT 1 FROM ${qualified(backupOf(change))} GROUP BY ${key.map(quote).join(', ')} HAVING COUNT(*) > 1 LIMIT 1`;
    if ((await warehouse.run(repeats)).rows.length === 0) return key;
  }
  return undefined;
}

/**
 * Gives the table the columns of `inverse.after`, with values from the change's backup, and keeps every row that it has
 * now. Rows are paired by a key, or else by all that they share. Returns a note if some row had no partner.
 */
export async function restoreValues(context: Context, change: StoredChange, inverse: TableEdit): Promise<string[]> {
  const { warehouse } = context;
  const { table, after } = inverse;
  const backup = backupOf(change);
  const live = (await warehouse.describe(table))?.columns ?? [];
  const saved = (await warehouse.describe(backup))?.columns ?? [];
  const among = (columns: TypedName[], name: string): TypedName | undefined => columns.find((one) => one.name === name);
  const isSame = (a?: TypedName, b?: TypedName): boolean =>
    !!a && !!b && snowflakeType(a.type) === snowflakeType(b.type);
  const due = after.filter((column) => !isSame(column, among(live, column.name)));
  const names = isDeclared(change) ? change.declared.redefined : [];
  const redefined = after
    .filter((column) => names?.includes(column.name) && isSame(column, among(saved, column.name)))
    .map(({ name }) => name);
  if (due.length + redefined.length === 0) return [];

  // Geography and the like cannot be compared.
  const comparable = live.filter(
    ({ name, type }) =>
      among(saved, name) && (type.kind !== 'other' || /^(VARIANT|OBJECT|ARRAY|BINARY)/.test(type.native)),
  );
  const key = await keyAmong(
    context,
    change,
    comparable.map(({ name }) => name),
  );
  const paired = comparable.filter(({ name }) => key?.includes(name) ?? true);
  /** A column of the backup as the change left it. */
  const old = (column: TypedName, prefix = ''): string =>
    isSame(column, among(saved, column.name))
      ? prefix + quote(column.name)
      : converted(prefix + quote(column.name), among(saved, column.name)?.type, column.type);
  // Numbering equal rows pairs them one to one, so that the join neither doubles nor loses any.
  const numbered = (rows: string, values: string[]): string =>
    `(SELECT *, ROW_NUMBER() OVER (PARTITION BY ${values.join(', ') || 'TRUE'} ORDER BY ${values[0] ?? 'TRUE'}) AS ${PLACE} FROM ${rows})`;
  const equal = paired.map((column) => `N.${quote(column.name)} IS NOT DISTINCT FROM ${old(column, 'B.')}`);
  const from = (rows: string, model: string): string =>
    `${numbered(
      rows,
      paired.map(({ name }) => quote(name)),
    )} AS N
LEFT JOIN ${numbered(
      model,
      paired.map((column) => old(column)),
    )} AS B
ON ${equal.join(' AND ') || 'FALSE'} AND N.${PLACE} = B.${PLACE}`;

  const lost = due.filter(({ name }) => !among(live, name)).map(({ name }) => name);
  const alone = `SELECT COUNT(*) FROM ${from(qualified(table), qualified(backup))} WHERE B.${PLACE} IS NULL`;
  const unpaired = lost.length > 0 ? Number((await warehouse.run(alone)).rows[0]?.[0]) : 0;
  for (const { name } of saved.filter(({ name, nullable }) => unpaired > 0 && !nullable && lost.includes(name)))
    await warehouse.run(`ALTER TABLE ${qualified(backup)} ALTER COLUMN ${quote(name)} DROP NOT NULL`);

  const columns = after.map((column) => {
    const { name, type } = column;
    const [now, was, is] = [`N.${quote(name)}`, `B.${quote(name)}`, among(live, name)];
    if (!due.includes(column)) return { name, value: now, modelled: redefined.includes(name) };
    // A value that was written since stays, and any other is as it was before it was converted.
    const value = is
      ? `CASE WHEN ${old(is, 'B.')} = ${now} THEN ${was} ELSE ${converted(now, is.type, type)} END`
      : was;
    return { name, value, modelled: true };
  });
  await warehouse.remodel(table, { model: backup, columns, whole: false, from });
  if (unpaired === 0) return [];
  return [
    `${lost.join(', ')} is NULL in ${counted(unpaired, 'row')} that came or changed after the drop. ${displayName(backup)} has every old value.`,
  ];
}
