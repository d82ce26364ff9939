import { readBy, readingOf } from '../../checks/stand-ins.ts';
import { displayName, locate, type ObjectName, parseName, qualified, quote } from '../../model/object-names.ts';
import type { Derived } from '../../model/ports/catalog.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import { copyOf, type Preview } from '../../model/previews.ts';
import { asDefinition, parseHeader, replacing } from '../../sql/syntax/definition.ts';
import { Splicer } from '../../sql/syntax/splice.ts';
import { Cursor, type Node, normalForm, Unreadable } from '../../sql/syntax/tokens.ts';

type View = Pick<Derived, 'name' | 'text'>;

/** The table functions that read nothing but their arguments. */
const SELF_CONTAINED = /^(TABLE \()?(FLATTEN|SPLIT_TO_TABLE|STRTOK_SPLIT_TO_TABLE|GENERATOR|VALUES)\b/;

/** Each run such as `a.b.c` or `a.b.*`, as the nodes of its qualifier and that qualifier's parts. */
function* qualifiers(nodes: Node[]): Generator<{ start: number; end: number; path: string[] }> {
  const cursor = new Cursor(nodes);
  for (let first = cursor.peek(); first; first = cursor.peek()) {
    if (first.name === undefined) {
      if (first.kind === 'group') yield* qualifiers(first.nodes);
      cursor.next();
      continue;
    }
    const path = cursor.path();
    if (cursor.sees('.')) yield { start: first.start, end: cursor.end, path };
    else if (path.length > 1) yield { start: first.start, end: cursor.peek(-3)?.end ?? 0, path: path.slice(0, -1) };
  }
}

/** The definition reading the preview's copy of each object that has one. All else stays as it was written. */
function readingCopies(warehouse: Warehouse, preview: Preview, view: View): string {
  const { definition, selects } = readingOf(warehouse, view, () => undefined);
  const splicer = new Splicer(definition.text);
  const labels = new Map<string, string>();
  const starts = new Set<number>();
  for (const { sources } of selects.map(({ scope }) => scope)) {
    for (const { table, object, label } of sources) {
      if (table.kind === 'named') starts.add(table.nameSpan.start);
      const copy = object === undefined ? undefined : copyOf(preview, parseName(object));
      if (!object || !copy || table.kind !== 'named') continue;
      splicer.replace(table.nameSpan, qualified(copy));
      if (table.alias) continue;
      // Two tables of one name, from different schemas, cannot both keep it.
      const isShared = sources.filter((other) => other.label === label).length > 1;
      const kept = isShared ? copy.name : (label ?? copy.name);
      labels.set(object, kept);
      if (kept !== copy.name) splicer.insert(table.travel.at(-1)?.end ?? table.nameSpan.end, ` AS ${quote(kept)}`);
    }
  }
  const { database } = warehouse.catalog();
  for (const { path, ...span } of qualifiers(definition.body)) {
    const label =
      path.length > 1 && !starts.has(span.start) && labels.get(displayName(locate(path, view.name, database)));
    if (label) splicer.replace(span, quote(label));
  }
  return splicer.render();
}

/** A SELECT that reads the preview wherever that has a copy. Throws `Unreadable`. */
export function redirectedQuery(warehouse: Warehouse, preview: Preview, select: string, schema: string): string {
  const text = readingCopies(warehouse, preview, { name: { schema, name: 'QUERY' }, text: asDefinition(select) });
  return text.slice(asDefinition('').length);
}

/**
 * The statement that creates a view's copy. Its own tree is read again as the proof, and unless all that it reads is
 * in the preview, `Unreadable` is thrown.
 */
export function copyStatement(warehouse: Warehouse, preview: Preview, view: View, copy: ObjectName): string {
  const redirected = readingCopies(warehouse, preview, view);
  const splicer = new Splicer(redirected);
  splicer.replace(parseHeader(redirected).nameSpan, qualified(copy));
  const made = { name: copy, text: replacing(splicer.render(), copy) };

  const isCopy = ({ database, schema, name }: ObjectName): boolean =>
    database === undefined && schema === preview.name && Object.values(preview.copies).includes(name);
  const stray = readBy(warehouse, made).find((object) => !isCopy(object));
  if (stray) throw new Unreadable(`it reads ${displayName(stray)}, which has no copy`);
  for (const { table } of readingOf(warehouse, made, () => undefined).selects.flatMap(({ scope }) => scope.sources)) {
    if (table.kind === 'call' && !SELF_CONTAINED.test(normalForm(table.nodes)))
      throw new Unreadable(`it selects from ${normalForm(table.nodes).slice(0, 60)}, which may read production`);
  }
  return made.text;
}
