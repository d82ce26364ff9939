import { blocker, byHand, type Hold, question } from '../../model/hold.ts';
import { quote } from '../../model/object-names.ts';
import type { TableEdit } from '../../model/records.ts';
import { quoted } from '../../model/text.ts';
import { settingsByName } from '../../schema/match.ts';
import { keysIn } from '../../schema/nested.ts';
import type { CompareInputs } from '../inputs.ts';

/** Holds a file in which a protected column may have a header that nobody has confirmed. `names` are the file's columns. */
export function unprotectedHolds({ feed, layout, known }: CompareInputs, names: string[]): Hold[] {
  const { hashed = [], unsure = [], absent = [] } = layout.protection ?? {};
  const settings = settingsByName(feed.columns, [...known.map(({ name }) => name), ...names]);
  const isGuarded = (index: number): boolean => settings.get(names[index] ?? '')?.protect !== undefined;
  const open = [...names.keys()].filter((index) =>
    isGuarded(index) ? !hashed.includes(index) : unsure.includes(index),
  );
  if (open.length === 0) return [];
  const lost = absent.filter((name) => !names.includes(name));
  const [subject = names[open[0] ?? 0] ?? ''] = lost.length > 0 ? lost : absent;
  // If most headers are strange, the first line may be a row.
  const headers = open.slice(0, 5).map((index) => quoted(layout.headers[index] ?? ''));
  const shown = open.length * 2 <= names.length ? headers.join(' or ') : 'a new column';
  const advice = `If it is, add the header to columns.${subject}.aliases. If it is another column, declare it under columns. Then approve`;
  if (layout.headerless || (known.length === 0 && open.length === names.length)) {
    const finding = `${subject} is protected, and the file has no header to show which column that is`;
    const place = `Give its place in columns.${subject}.aliases, such as [COL_2]${layout.headerless ? '' : ', set csv.header: false'}, and approve`;
    return [blocker('protected', subject, finding, byHand(place))];
  }
  const finding = `${subject} is protected and its header is gone, so ${shown} may be that column`;
  return [blocker('protected', subject, finding, byHand(advice))];
}

/** Under another salt, no hash would equal an earlier one of the same value. */
export function saltHolds({ layout, memory }: CompareInputs): Hold[] {
  const mark = layout.protection?.saltMark;
  if (!mark || !memory.saltMark || mark === memory.saltMark) return [];
  const finding = "DRIFTLINE_HASH_SALT is not the one that the table's values were hashed with";
  return [
    question(
      'new-salt',
      undefined,
      finding,
      byHand('Set it as it was. To change it, approve and then replay the feed'),
    ),
  ];
}

/** Records differ in few ways once their values are gone. */
const MOST_SHAPES = 5000;

/** The keys in the lists and objects that the table's new columns get from `rows`, a SELECT. */
export async function keysOfNewColumns(
  { warehouse }: CompareInputs,
  { before, after }: TableEdit,
  rows: string,
): Promise<TableEdit['keys']> {
  const { dialect } = warehouse;
  const added = before.length > 0 && rows ? after.slice(before.length) : [];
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
