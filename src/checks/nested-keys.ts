import { quote } from '../model/object-names.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';
import type { TableEdit } from '../model/records.ts';
import { keysIn } from '../schema/nested.ts';

/** Records differ in few ways once their values are gone. */
const MOST_SHAPES = 5000;

/** The keys in the lists and objects that the table's new columns get from `rows`, a SELECT. */
export async function keysOfNewColumns(
  { warehouse }: { warehouse: Warehouse },
  { before, after }: TableEdit,
  rows: string,
): Promise<TableEdit['keys']> {
  const { dialect } = warehouse;
  const added = before.length > 0 && rows ? after.filter(({ name }) => !before.some((old) => old.name === name)) : [];
  const selects = added.flatMap(({ name, type }, at) => {
    if (type.kind !== 'text' && type.kind !== 'other') return [];
    const text = dialect.toText(quote(name), type);
    const plain = `REPLACE(REPLACE(${text}, CHR(92) || CHR(92), ''), CHR(92) || '"', '')`;
    const shape = dialect.replaceAll(plain, '" *: *("[^"]*"|[-+.0-9eE]+)', '":0');
    return `SELECT ${at} AS C, ${shape} AS J FROM (${rows}) AS O WHERE LEFT(LTRIM(${text}), 1) IN ('[', '{')`;
  });
  if (selects.length === 0) return undefined;
  const shapes =
    await warehouse.query(`SELECT C, J FROM (SELECT DISTINCT * FROM (${selects.join(' UNION ALL ')}) AS S) AS S
QUALIFY ROW_NUMBER() OVER (PARTITION BY C ORDER BY LENGTH(J) DESC) <= ${MOST_SHAPES}`);
  const keys = added.flatMap(({ name }, at) => {
    const own = new Set(shapes.flatMap(({ C, J }) => (Number(C) === at ? keysIn(String(J)) : [])));
    // An object may have people's addresses or numbers for its keys, and the change is stored.
    const named = [...own].filter((key) => !/@|\d{4}/.test(key));
    return named.length > 0 ? [[name, named]] : [];
  });
  return keys.length > 0 ? Object.fromEntries(keys) : undefined;
}
