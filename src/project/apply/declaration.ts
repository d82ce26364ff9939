import { UsageError } from '../../model/errors.ts';
import { HOME_SCHEMA, type ObjectName, qualified, quote } from '../../model/object-names.ts';
import { tryReading } from '../../sql/syntax/definition.ts';
import { unquoted } from '../../sql/syntax/lexer.ts';
import {
  Cursor,
  commaList,
  inside,
  type Node,
  type Span,
  spanOf,
  tokenize,
  Unreadable,
} from '../../sql/syntax/tokens.ts';

export interface DeclaredColumn extends Span {
  name: string;
  typeSpan: Span;
  /** Its whole definition, as written. */
  text: string;
  /** Its name, its type and whatever fills it, without constraints or policies. */
  bare: string;
  /** Absent for a column of the primary key that does not say, which the warehouse decides. */
  nullable?: boolean;
  comment?: string;
  /** Snowflake adds a column to a table with rows only if it has no default, or a constant one. */
  isComputed: boolean;
}

/** A file's CREATE TABLE. Types and defaults stay text, since the warehouse is asked what they mean. */
export interface Declaration {
  file: string;
  text: string;
  table: ObjectName;
  columns: DeclaredColumn[];
  comment?: string;
  /** The primary key and each unique key. */
  keys: string[][];
  /** The bare names of the tables that its foreign keys refer to. */
  references: string[];
  /** The statement that creates it under this name, and fails if that is taken. */
  creating(name: ObjectName): string;
}

const CLAUSES =
  /^(COLLATE|NOT|NULL|DEFAULT|AUTOINCREMENT|IDENTITY|AS|WITH|MASKING|PROJECTION|TAG|COMMENT|CONSTRAINT|PRIMARY|UNIQUE|FOREIGN|REFERENCES|CHECK)$/;
const CONTINUED = /^(DEFAULT|SET|NOT|IS|WITH|THEN|ELSE)$/;
const BARE = /^(COLLATE|DEFAULT|AUTOINCREMENT|IDENTITY|AS)$/;

/** A column's type, and then each of its clauses. */
function clausesOf(nodes: Node[]): Node[][] {
  const clauses: Node[][] = [[]];
  for (const [index, node] of nodes.entries()) {
    const isZone = node.key === 'WITH' && /^(LOCAL|TIME)$/.test(nodes[index + 1]?.key ?? '');
    if (CLAUSES.test(node.key) && !isZone && !CONTINUED.test(nodes[index - 1]?.key ?? '')) clauses.push([]);
    clauses.at(-1)?.push(node);
  }
  return clauses;
}

function commentIn(nodes: Node[]): string | undefined {
  const at = nodes.findIndex(({ key }) => key === 'COMMENT');
  const text = at < 0 ? undefined : nodes.slice(at + 1, at + 3).find(({ kind }) => kind === 'string');
  return text?.kind === 'string' ? unquoted(text.text) : undefined;
}

function columnOf(text: string, nodes: Node[], primary: string[]): DeclaredColumn {
  const { name } = new Cursor(nodes).identifier();
  const [type = [], ...clauses] = clausesOf(nodes.slice(1));
  if (type.length === 0) throw new Unreadable(`the column ${name} has no type`);
  const written = (run: Node[]): string => text.slice(spanOf(run).start, spanOf(run).end);
  const bare = clauses.filter(([first]) => BARE.test(first?.key ?? ''));
  const isRequired = clauses.some((clause) => new Cursor(clause).sees('NOT', 'NULL'));
  const isConstant = ({ kind, key }: Node): boolean =>
    /^(string|number)$/.test(kind) || /^(-|TRUE|FALSE|NULL)$/.test(key);
  return {
    name,
    ...spanOf(nodes),
    typeSpan: spanOf(type),
    text: written(nodes),
    bare: [quote(name), ...[type, ...bare].map(written)].join(' '),
    nullable: isRequired ? false : primary.includes(name) ? undefined : true,
    comment: commentIn(nodes.slice(1)),
    isComputed: bare.some(([first, ...value]) =>
      first?.key === 'DEFAULT' ? !value.every(isConstant) : first?.key !== 'COLLATE',
    ),
  };
}

function isConstraint(nodes: Node[]): boolean {
  const [first = '', second] = nodes.map(({ key }) => key);
  return /^(CONSTRAINT|UNIQUE|CHECK)$/.test(first) || (/^(PRIMARY|FOREIGN)$/.test(first) && second === 'KEY');
}

function keysIn(items: Node[][], word: 'PRIMARY' | 'UNIQUE'): string[][] {
  return items.flatMap((nodes) => {
    if (!nodes.some(({ key }, index) => key === word && (index > 0 || isConstraint(nodes)))) return [];
    const members = isConstraint(nodes) ? (inside(nodes.find(({ key }) => key === '(')) ?? []) : nodes.slice(0, 1);
    return [members.flatMap(({ name }) => name ?? [])];
  });
}

function read(file: string, text: string): Declaration {
  const nodes = tokenize(text);
  while (nodes.at(-1)?.key === ';') nodes.pop();
  if (nodes.some(({ key }) => key === ';')) throw new Unreadable('it has several statements');
  const cursor = new Cursor(nodes);
  if (!cursor.take('CREATE')) cursor.fail('CREATE TABLE');
  if (!cursor.take('OR', 'REPLACE')) cursor.take('OR', 'ALTER');
  const kind = cursor.take('TRANSIENT') ? 'TRANSIENT TABLE' : 'TABLE';
  if (!cursor.take('TABLE')) cursor.fail('TABLE');
  cursor.take('IF', 'NOT', 'EXISTS');
  const [name = '', schema = HOME_SCHEMA, database] = cursor.path().reverse();
  const rest = text.slice(cursor.end, nodes.at(-1)?.end);
  if (cursor.take('CLUSTER', 'BY')) cursor.take('LINEAR', '(') || cursor.brackets();
  if (!cursor.sees('(')) cursor.fail('a list of columns');
  const items = commaList(cursor.brackets().nodes);
  const properties = nodes.slice(cursor.at);
  if (properties.some(({ key }) => key === 'AS')) throw new Unreadable('it fills the table from a query');

  const primary = keysIn(items, 'PRIMARY');
  const columns = items.filter((item) => !isConstraint(item)).map((item) => columnOf(text, item, primary.flat()));
  const references = items.flatMap((item) => {
    const at = item.findIndex(({ key }) => key === 'REFERENCES');
    return at < 1 ? [] : new Cursor(item, at + 1).path().slice(-1);
  });
  return {
    file,
    text,
    table: database === undefined ? { schema, name } : { database, schema, name },
    columns,
    comment: commentIn(properties),
    keys: [...primary, ...keysIn(items, 'UNIQUE')],
    references,
    creating: (object) => `CREATE ${kind} ${qualified(object)}${rest}`,
  };
}

export function parseDeclaration(file: string, text: string): Declaration {
  const declaration = tryReading(() => read(file, text));
  if (!(declaration instanceof Unreadable)) return declaration;
  throw new UsageError(`${file} must hold one CREATE TABLE with a list of columns, but ${declaration.message}.`);
}
