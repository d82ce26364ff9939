import { parseName, qualified } from '../../../model/object-names.ts';
import { spell } from '../../../sql/syntax/splice.ts';
import { PLACEHOLDER } from '../../../sql/syntax/tokens.ts';
import { type Call, isKind, type Surroundings, type Value } from './values.ts';

// The macros of dbt_utils that shape a query, as the SQL that they stand for.

export interface Relations extends Pick<Surroundings, 'columnsOf'> {
  /** The parents that no `ref()` or `source()` in the file names. */
  unnamed: string[];
}

export interface Expansion {
  sql: string;
  /** It lists a relation's columns when dbt runs. This is its argument for leaving some out. */
  omitting?: 'except' | 'exclude';
  /** Whether its arguments leave a column out already. */
  omits?(column: string): boolean;
}

function argumentsOf(call: Call, names: string): Record<string, Value | undefined> {
  return Object.fromEntries(names.split(' ').map((name, index) => [name, call.named[name] ?? call.args[index]]));
}

function namesIn(list: Value | undefined = []): string[] | undefined {
  if (list === '') return [];
  return Array.isArray(list) && list.every((name) => typeof name === 'string')
    ? list.map((name) => name.toUpperCase())
    : undefined;
}

const nameOf = (key: string): string => qualified(parseName(key));

function star(call: Call, { columnsOf }: Relations): Expansion | undefined {
  const {
    from,
    relation_alias,
    except,
    prefix = '',
    suffix = '',
  } = argumentsOf(call, 'from relation_alias except prefix suffix');
  const [left, alias] = [namesIn(except), relation_alias || ''];
  if (!isKind(from, 'relation') || !left || [alias, prefix, suffix].some((text) => typeof text !== 'string'))
    return undefined;
  const omits = (column: string): boolean => left.includes(column.toUpperCase());
  const items = (columnsOf(from.key) ?? ['*'])
    .filter((column) => !omits(column))
    .map((column) => {
      const value = `${alias && `${alias}.`}${column === '*' ? column : spell(column)}`;
      return prefix || suffix ? `${value} AS ${spell(`${prefix}${column}${suffix}`.toUpperCase())}` : value;
    });
  return { sql: items.join(', '), omitting: 'except', omits };
}

function unionRelations(call: Call, { columnsOf, unnamed }: Relations): Expansion | undefined {
  const given = argumentsOf(call, 'relations column_override include exclude source_column_name');
  const { relations, source_column_name: origin = '_dbt_source_relation' } = given;
  const named = Array.isArray(relations) ? relations.flatMap((one) => (isKind(one, 'relation') ? one.key : [])) : [];
  const keys = Array.isArray(relations) && named.length === relations.length ? named : [...named, ...unnamed];
  const [kept, left] = [namesIn(given.include), namesIn(given.exclude)];
  if (keys.length === 0 || !kept || !left || typeof origin !== 'string') return undefined;
  const omits = (column: string): boolean =>
    left.includes(column.toUpperCase()) || (kept.length > 0 && !kept.includes(column.toUpperCase()));
  const all = [...new Set(keys.flatMap((key) => columnsOf(key) ?? []))].filter((column) => !omits(column));
  const branches = keys.map((key) => {
    const own = columnsOf(key) ?? [];
    const items = all.map((column) => `${own.includes(column) ? '' : `NULL ${PLACEHOLDER} AS `}${spell(column)}`);
    return `SELECT ${[...(origin ? [`'' AS ${spell(origin.toUpperCase())}`] : []), ...items].join(', ')} FROM ${nameOf(key)}`;
  });
  return { sql: branches.join(' UNION ALL '), omitting: 'exclude', omits };
}

function groupBy(call: Call): Expansion | undefined {
  const { n } = argumentsOf(call, 'n');
  return { sql: `GROUP BY ${typeof n === 'number' ? Array.from({ length: n }, (_, index) => index + 1) : 'ALL'}` };
}

function deduplicate(call: Call): Expansion | undefined {
  const { relation, partition_by: keys, order_by: order } = argumentsOf(call, 'relation partition_by order_by');
  const from = isKind(relation, 'relation') ? nameOf(relation.key) : relation;
  if ([from, keys, order].some((text) => typeof text !== 'string')) return undefined;
  return { sql: `SELECT * FROM ${from} QUALIFY ROW_NUMBER() OVER (PARTITION BY ${keys} ORDER BY ${order}) = 1` };
}

function pivot(call: Call): Expansion | undefined {
  const { column } = argumentsOf(call, 'column');
  return typeof column === 'string' ? { sql: `COUNT(${column}) AS __JINJA_PIVOT__` } : undefined;
}

const MACROS = new Map<string, (call: Call, relations: Relations) => Expansion | undefined>([
  ['dbt_utils.star', star],
  ['dbt_utils.union_relations', unionRelations],
  ['dbt_utils.group_by', groupBy],
  ['dbt_utils.deduplicate', deduplicate],
  ['dbt_utils.pivot', pivot],
]);

export function expansionOf(call: Call, relations: Relations): Expansion | undefined {
  return MACROS.get(call.name)?.(call, relations);
}

/** The template with each `star` and `union_relations` call in `tags` told to leave these columns out. */
export function omitting(text: string, tags: { tag: string; argument: string }[], columns: string[]): string {
  const list = columns.map((name) => JSON.stringify(/^[A-Z_\d]+$/.test(name) ? name.toLowerCase() : name)).join(', ');
  return [...new Map(tags.map(({ tag, argument }) => [tag, argument]))].reduce((result, [tag, argument]) => {
    const given = new RegExp(`\\b${argument}\\s*=\\s*\\[`);
    const edited = given.test(tag)
      ? tag.replace(given, (opening) => `${opening}${list}, `)
      : tag.replace(/,?(\s*\)\s*-?\}\})$/, (_, closing) => `, ${argument}=[${list}]${closing}`);
    return result.replaceAll(tag, () => edited);
  }, text);
}
