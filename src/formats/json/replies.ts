// Tells a record from what a server says around its records, or in place of them.
import { quoted, shorten } from '../../model/text.ts';

type JsonObject = Record<string, unknown>;

const FAILURE = /^(errors?|error(message|msg|code|description|type|summary)|err(msg|code)?|fault|exception)$/;
const MESSAGE = /^(messages?|msg|details?|reason|title|description)$/;
const ABOUT_REPLY = new RegExp(
  '^(status|(status|http|response)(code|text|status)|code|ok|success|type|kind|object|timestamp|time|took|path|instance|' +
    'method|url|(request|trace|correlation|host)id|stack(trace)?|trace|documentationurl|moreinfo|help|hint|fields|' +
    'retryafter|version|apiversion|jsonrpc|meta(data)?|warnings?)$',
);
const ABOUT_LIST =
  /count$|^total|page|paging|pagination|cursor|^(next|prev|has|odata|generated|exported)|^(limit|offset|size|links|done|self|schema)$/;
/** A path to a list passes through at most so many objects. */
const MAX_WRAPPERS = 3;

const plain = (key: string): string => key.toLowerCase().replace(/[^a-z]/g, '');
const isObject = (value: unknown): value is JsonObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const isEmpty = (value: unknown): boolean => !value || (typeof value === 'object' && Object.keys(value).length === 0);
const isAboutReply = (key: string): boolean => [FAILURE, MESSAGE, ABOUT_REPLY].some((words) => words.test(plain(key)));

/** A reply's start, for a message. It stands in quotes, so that `protect` withholds it. */
export function excerpt(source: string): string {
  return quoted(shorten(source.slice(0, 400).replace(/\s+/g, ' ').replaceAll('"', "'").trim(), 200));
}

function parsed(source: string): JsonObject {
  try {
    const value: unknown = JSON.parse(source);
    return isObject(value) ? value : {};
  } catch {
    return {};
  }
}

/** `sure` if it names an error, `likely` if it is only a message or a bad status, and otherwise `undefined`. */
export function errorReply(source: string): 'sure' | 'likely' | undefined {
  const entries = Object.entries(parsed(source));
  const filled = entries.filter(([, value]) => !isEmpty(value));
  const has = (words: RegExp): boolean => filled.some(([key]) => words.test(plain(key)));
  const failed = entries.some(
    ([key, value]) =>
      (/^(ok|success)$/i.test(key) && value === false) ||
      (/^(http)?(status|code|statuscode)$/.test(plain(key)) && /^([45]\d\d|error|fail(ed|ure)?)$/i.test(String(value))),
  );
  const others = filled.filter(([key]) => !isAboutReply(key)).length;
  if (has(FAILURE) && (others === 0 || FAILURE.test(plain(filled[0]?.[0] ?? '')))) return 'sure';
  if (failed && (others === 0 || (others === 1 && (has(FAILURE) || has(/^(message|msg)$/))))) return 'likely';
  return others === 0 && has(/^(message|msg|detail)$/) ? 'likely' : undefined;
}

export interface Wrapped {
  path: string;
  /** Everything beside the list is about the list or the reply. */
  sure: boolean;
}

function listIn(object: JsonObject, depth: number): Wrapped | undefined {
  const entries = Object.entries(object).filter(([key]) => !isAboutReply(key) && !ABOUT_LIST.test(plain(key)));
  const alone = entries.every(([, value]) => typeof value === 'object');
  for (const [key, value] of Object.entries(object)) {
    const isList =
      Array.isArray(value) && (isObject(value[0]) || (value.length === 0 && entries.length === 1 && alone));
    if (isList && !/^(errors|warnings|fields|links)$/.test(key)) return { path: key, sure: alone };
    const inner = depth < MAX_WRAPPERS && isObject(value) ? listIn(value, depth + 1) : undefined;
    if (inner) return { path: `${key}.${inner.path}`, sure: alone && inner.sure };
  }
  return undefined;
}

/** The list of objects that a lone object holds, if it holds one. */
export function wrappedList(source: string): Wrapped | undefined {
  return listIn(parsed(source), 0);
}

/** Whether a lone object holds a whole table: under its rows' numbers, or column by column. */
export function foldedTable(source: string): 'sure' | 'likely' | undefined {
  const object = parsed(source);
  const values = Object.values(object);
  const isNumbered = (one: JsonObject): boolean => !isEmpty(one) && Object.keys(one).every((key) => /^\d+$/.test(key));
  if (values.length < 2) return undefined;
  if (values.every(Array.isArray)) return values.some(([first]) => Array.isArray(first)) ? 'sure' : 'likely';
  if (!values.every(isObject) || new Set(values.map((one) => Object.keys(one).join())).size > 1) return undefined;
  return isNumbered(object) || values.every(isNumbered) ? 'sure' : 'likely';
}
