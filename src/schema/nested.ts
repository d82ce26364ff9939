// Lists and objects that a column holds as JSON text. They are walked as text, so that a long number keeps its digits
// and a record that is cut off still gives what it has.
import { nameKey } from './names.ts';

/** A value at any depth. */
export interface Nested {
  /** The keys that lead to it. Lists add none. */
  path: string[];
  /** Where its key starts, for a member of an object. */
  keyAt?: number;
  start: number;
  end: number;
  /** Absent for a list, an object and null. */
  text?: string;
}

const OPENING = /^\s*[[{]/;
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"?|[{}[\]:,]|[^\s{}[\]:,"]+/gs;

export function isNested(text: string): boolean {
  return OPENING.test(text);
}

function textOf(token: string): string {
  if (!token.startsWith('"')) return token;
  try {
    return JSON.parse(token) as string;
  } catch {
    return token.replace(/^"|"$/g, '');
  }
}

/** Every value, each before those inside it. */
export function valuesIn(json: string): Nested[] {
  const found: Nested[] = [];
  const open: Nested[] = [];
  const tokens = [...json.matchAll(TOKEN)];
  let key: { name: string; at: number } | undefined;
  for (const [at, { 0: token, index }] of tokens.entries()) {
    if (token === ':' || token === ',') continue;
    if (token === '}' || token === ']') {
      const closed = open.pop();
      if (closed) closed.end = index + 1;
    } else if (!key && tokens[at + 1]?.[0] === ':') key = { name: textOf(token), at: index };
    else {
      const around = open.at(-1)?.path ?? [];
      const place = { path: key ? [...around, key.name] : around, keyAt: key?.at, start: index };
      const opens = token === '{' || token === '[';
      const text = opens || token === 'null' ? undefined : textOf(token);
      found.push({ ...place, end: opens ? json.length : index + token.length, text });
      if (opens) open.push(found.at(-1) as Nested);
      key = undefined;
    }
  }
  return found;
}

const spelled = new Map<string, string>();

/** A file repeats its few keys in every row. */
function keyOf(name: string): string {
  if (spelled.size > 10_000) spelled.clear();
  if (!spelled.has(name)) spelled.set(name, nameKey(name).replaceAll('_', ''));
  return spelled.get(name) as string;
}

/** What is left of a column's name after these keys, if it starts with them. A list may be named in the plural. */
export function nameAfter(name: string, path: string[]): string[] {
  let rests = [keyOf(name)];
  for (const key of path.map(keyOf)) {
    const starts = key.endsWith('S') ? [key, key.slice(0, -1)] : [key];
    rests = rests.flatMap((rest) =>
      starts.flatMap((start) => (rest.startsWith(start) ? rest.slice(start.length) : [])),
    );
  }
  return rests;
}

/** Whether the value at this path would be the named column, if its objects were flattened. */
export function isAt(name: string, path: string[]): boolean {
  return nameAfter(name, path).includes('');
}

/** The JSON with some members changed. `change` gives the new JSON of one, `null` to leave it out, or nothing. */
export function withMembers(json: string, change: (member: Nested) => string | null | undefined): string {
  let [result, from] = ['', 0];
  for (const member of valuesIn(json)) {
    const given = member.keyAt === undefined || member.start < from ? undefined : change(member);
    if (given === undefined) continue;
    result += given === null ? json.slice(from, member.keyAt) : json.slice(from, member.start) + given;
    from = member.end;
    if (given !== null) continue;
    const comma = /^\s*,\s*/.exec(json.slice(from, from + 200))?.[0];
    if (comma) from += comma.length;
    else result = result.replace(/,\s*$/, '');
  }
  return result + json.slice(from);
}

/** The names that the members would have as columns: each key alone, and after the one that leads to it. */
export function keysIn(json: string): string[] {
  const paths = valuesIn(json).filter(({ keyAt }) => keyAt !== undefined);
  return [...new Set(paths.flatMap(({ path }) => [path.slice(-1).join(), path.slice(-2).join('_')]))];
}
