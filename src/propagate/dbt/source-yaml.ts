import { isMap, isScalar, isSeq, type Node, parseDocument, stringify, type YAMLMap } from 'yaml';
import { stored } from '../../checks/references.ts';
import type { TypedName } from '../../model/columns.ts';
import type { DbtNode } from '../../model/project-files.ts';
import { Splicer } from '../../sql/syntax/splice.ts';
import { snowflakeType } from '../../sql/types.ts';

// The file is edited as text, so that its comments and layout stay.

function mapsIn(list: unknown): YAMLMap[] {
  return isSeq(list) ? list.items.filter((item) => isMap(item)) : [];
}

function tableIn(text: string, { source, name }: DbtNode): YAMLMap | undefined {
  const document = parseDocument(text);
  const sources = mapsIn(document.errors.length > 0 ? [] : document.get('sources')).filter(
    (map) => map.get('name') === source,
  );
  return sources.flatMap((map) => mapsIn(map.get('tables'))).find((map) => map.get('name') === name);
}

const nameOf = (column: YAMLMap): string => stored(String(column.get('name')));

/** Where a node's last value ends, before any comment or blank line. */
function endOf(node: unknown, text: string): number {
  const last = (isMap(node) || isSeq(node)) && !node.flow ? node.items.at(-1) : undefined;
  if (last)
    return isMap(node)
      ? Math.max(...node.items.slice(-1).flatMap(({ key, value }) => [endOf(key, text), endOf(value, text)]))
      : endOf(last, text);
  return text.slice(0, (node as Node | null)?.range?.[1] ?? 0).trimEnd().length;
}

function addColumns(splicer: Splicer, table: YAMLMap, entries: Record<string, string>[]): void {
  const { text } = splicer;
  const newline = text.includes('\r\n') ? '\r\n' : '\n';
  const list = table.get('columns', true) as unknown;
  const indentOf = (node: Node): string =>
    ' '.repeat((node.range?.[0] ?? 0) - text.lastIndexOf('\n', node.range?.[0]) - 1);
  const below = (node: unknown, indent: string, lines: string): void => {
    const end = endOf(node, text);
    const added = lines
      .trimEnd()
      .split('\n')
      .map((line) => newline + indent + line);
    splicer.insert(end + text.slice(end).search(/\r?\n|$/), added.join(''));
  };
  const inline = entries.map((entry) => stringify(entry, { collectionStyle: 'flow', lineWidth: 0 }).trim()).join(', ');
  if (isSeq(list) && !list.flow) below(list, indentOf(list), stringify(entries));
  else if (isSeq(list) && list.items.length > 0) splicer.insert(endOf(list.items.at(-1), text), `, ${inline}`);
  else if (isSeq(list)) splicer.insert((list.range?.[0] ?? 0) + 1, inline);
  else if (table.flow) splicer.insert(endOf(table.items.at(-1)?.value, text), `, columns: [${inline}]`);
  else if (list === undefined) below(table, indentOf(table), stringify({ columns: entries }));
  else below(list, `${indentOf(table)}  `, stringify(entries));
}

/** The YAML with a source table's new columns and types, or nothing if it is not written in a way that can be edited. */
export function withSourceColumns(
  text: string,
  node: DbtNode,
  added: TypedName[],
  retyped: TypedName[],
): string | undefined {
  const table = tableIn(text, node);
  if (!table) return undefined;
  const columns = mapsIn(table.get('columns'));
  const inStyle = (word: string, key: string): string => {
    const samples = columns.flatMap((column) => (column.has(key) ? String(column.get(key)) : []));
    return samples.length > 0 && !/[a-z]/.test(samples.join('')) ? word : word.toLowerCase();
  };
  const typeOf = ({ type }: TypedName): string => inStyle(snowflakeType(type), 'data_type');

  const splicer = new Splicer(text);
  for (const column of retyped) {
    const written = columns.find((map) => nameOf(map) === column.name)?.get('data_type', true);
    const [start, end] = (isScalar(written) && written.range) || [];
    // Inside braces, a comma would end the value.
    if (start !== undefined && end) splicer.replace({ start, end }, typeOf(column).replace(/.*,.*/, '"$&"'));
  }
  const fresh = added.filter(({ name }) => !columns.some((column) => nameOf(column) === name));
  const entries = fresh.map((column) => ({
    name: /^[A-Z_][A-Z0-9_$]*$/.test(column.name) ? inStyle(column.name, 'name') : column.name,
    ...(columns.some((other) => other.has('data_type')) && { data_type: typeOf(column) }),
  }));
  // dbt runs this file through Jinja too.
  if (entries.some(({ name }) => name.includes('{'))) return undefined;
  if (entries.length > 0) addColumns(splicer, table, entries);
  const edited = splicer.render();
  const names = mapsIn(tableIn(edited, node)?.get('columns')).map(nameOf);
  return names.join() === [...columns.map(nameOf), ...entries.map(({ name }) => stored(name))].join()
    ? edited
    : undefined;
}
