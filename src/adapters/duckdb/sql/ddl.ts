import { quote } from '../../../model/object-names.ts';
import { stringLiteral } from '../../../sql/literals.ts';
import { DATABASE } from '../engine.ts';
import type { Stored, StoredColumn, StoredView } from '../objects.ts';
import { isReserved } from './reading/cursor.ts';
import { typeName } from './types/type-names.ts';

const spelled = (name: string): string => (/^[A-Z_][A-Z0-9_$]*$/.test(name) && !isReserved(name) ? name : quote(name));
const words = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join(' ');
const listOf = (lines: string[]): string => `(\n\t${lines.join(',\n\t')}\n)`;

export const identityText = ({ identity }: StoredColumn): string | undefined =>
  identity && `start ${identity.start} increment ${identity.step} noorder`;

function columnDdl(column: StoredColumn): string {
  const { name, type, nullable, fill, identity, comment } = column;
  return words(
    spelled(name),
    typeName(type),
    !nullable && 'NOT NULL',
    fill && `DEFAULT ${fill.text}`,
    identity && `autoincrement ${identityText(column)}`,
    comment && `COMMENT ${stringLiteral(comment)}`,
  );
}

function fullName({ name }: Stored, parts: number): string {
  return [DATABASE, name.schema, name.name].slice(-parts).map(spelled).join('.');
}

/** A view's statement, built from what is known of it now. */
export function viewDdl(object: Stored, view: StoredView, listed: boolean, parts = 2): string {
  const columns = object.columns.map(({ name, type, comment }, i) =>
    words(spelled(name), Boolean(view.types?.[i]) && typeName(type), comment && `COMMENT ${stringLiteral(comment)}`),
  );
  const head = words(
    'create or replace',
    view.secure && 'secure',
    object.transient && 'transient',
    object.kind,
    fullName(object, parts) + (listed ? listOf(columns) : ''),
    ...Object.entries(view.settings ?? {}).map(([key, value]) => `${key.toLowerCase()} = ${value}`),
    object.clusterBy && `cluster by ${object.clusterBy}`,
    object.comment && `COMMENT=${stringLiteral(object.comment)}`,
  );
  return `${head}${object.comment || view.settings ? '\n' : ''} as ${view.body}`;
}

/** The object in the form of GET_DDL. */
export function ddlOf(object: Stored, qualify: boolean): string {
  const parts = qualify ? 3 : 1;
  if (object.view)
    return `${viewDdl(object, object.view, true, parts)}${/(--|\/\/).*$/.test(object.view.body) ? '\n' : ''};`;
  const lines = [
    ...object.columns.map(columnDdl),
    ...(object.keys ?? []),
    ...(object.checks ?? []).map(({ text }) => `check ${text}`),
  ];
  const head = words(
    'create or replace',
    object.transient && 'TRANSIENT',
    'TABLE',
    fullName(object, parts),
    object.clusterBy && `cluster by ${object.clusterBy}`,
  );
  return `${head} ${listOf(lines)}${object.comment ? `COMMENT=${stringLiteral(object.comment)}\n` : ''};`;
}

export const keyText = (kind: string, columns: string[]): string => `${kind} (${columns.map(spelled).join(', ')})`;

/** Whether a key of this kind, `primary key` or `unique`, covers the column. */
export function inKey({ keys = [] }: Stored, kind: string, column: string): boolean {
  const members = (key: string): string[] => new RegExp(`\\b${kind} \\((.*?)\\)`).exec(key)?.[1]?.split(', ') ?? [];
  return keys.some((key) => members(key).includes(spelled(column)));
}

export function renamedInKey(key: string, from: string, to: string): string {
  const rename = (member: string): string => (member === spelled(from) ? spelled(to) : member);
  return key.replace(/\((.*?)\)/, (_, members: string) => `(${members.split(', ').map(rename).join(', ')})`);
}
