// Takes values out of messages and stored examples.
import { isSearchable, mentionOf } from './values.ts';

const ERASED = '(erased)';
/** A message may show only the start of a longer value. */
const SHOWN = 20;

/** In stored JSON, these hold names, kinds and SQL, which a value may equal only by chance. */
const STRUCTURE = new Set(
  'kind name column columns subject from to severity status edit conversions absent objects dbt dbtSources declared replay startedAt'.split(
    ' ',
  ),
);

export type Eraser = (text: string) => string;

/** `values` go wherever they are mentioned, if they are long enough to tell. They and `others` go where they are quoted. */
export function eraser(values: string[], others: string[] = []): Eraser {
  const mention = mentionOf(values.filter(isSearchable), 'g');
  const quoted = new Set([...values, ...others].map((value) => value.toLowerCase()));
  const long = [...quoted].filter((value) => value.length > SHOWN);
  const isTheirs = (shown: string): boolean => {
    const text = shown.trim().toLowerCase();
    return quoted.has(text) || (text.length > SHOWN && long.some((value) => value.startsWith(text.replace(/…$/, ''))));
  };
  return (text) =>
    isTheirs(text)
      ? ERASED
      : text
          .replace(/"([^"]*)"/g, (whole, inner: string) => (isTheirs(inner) ? `"${ERASED}"` : whole))
          .replace(mention, ERASED);
}

/** An example of a file's row or line, or of two rows side by side. */
function isExample(item: unknown): boolean {
  return item !== null && typeof item === 'object' && ['values', 'line', 'key'].some((key) => key in item);
}

/** Stored JSON, with its texts erased. An example that has such a value goes whole. */
export function scrubbed(json: unknown, erase: Eraser): unknown {
  if (typeof json === 'string') return erase(json);
  if (json === null || typeof json !== 'object') return json;
  if (!Array.isArray(json)) {
    const members = Object.entries(json).map(([key, inner]) => [
      key,
      STRUCTURE.has(key) ? inner : scrubbed(inner, erase),
    ]);
    return Object.fromEntries(members);
  }
  return json.flatMap((item: unknown) => {
    const after = scrubbed(item, erase);
    return isExample(item) && JSON.stringify(after) !== JSON.stringify(item) ? [] : [after];
  });
}

/** A message that names one of these columns, without the values that it quotes. */
function columnEraser(columns: string[]): Eraser {
  const named = mentionOf(columns);
  return (text) =>
    named.test(text) ? text.replace(/"[^"]*"/g, (whole) => (named.test(whole) ? whole : `"${ERASED}"`)) : text;
}

/** Stored JSON without its examples, any of which may show a value of these columns, or its messages' quotes of them. */
export function withoutColumns(json: unknown, columns: string[], erase = columnEraser(columns)): unknown {
  if (typeof json === 'string') return erase(json);
  if (json === null || typeof json !== 'object') return json;
  if (Array.isArray(json))
    return json.filter((item) => !isExample(item)).map((item) => withoutColumns(item, columns, erase));
  const isTheirs = 'column' in json && columns.includes(String(json.column));
  const members = Object.entries(json).map(([key, inner]) => {
    if (isTheirs && key === 'evidence') return [key, undefined];
    if (isTheirs && key === 'message') return [key, `${json.column} was unlike the earlier files'.`];
    return [key, STRUCTURE.has(key) ? inner : withoutColumns(inner, columns, erase)];
  });
  return Object.fromEntries(members);
}
