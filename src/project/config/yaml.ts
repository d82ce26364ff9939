import { type Document, isMap, isNode, isPair, isScalar, isSeq, LineCounter, parseDocument, visit } from 'yaml';
import type * as z from 'zod';
import { UsageError } from '../../model/errors.ts';
import type { Mistake } from './mistakes.ts';

/** Whether a value under these keys is data, and so keeps its spelling. */
type IsData = (keys: string[]) => boolean;

export interface YamlFile<Value> {
  value: Value;
  /** An error that names each mistake's line. */
  error(mistakes: Mistake[]): UsageError;
  /** The file and line of a path, or of a line in the block of text that is there. */
  at(path: PropertyKey[], below?: number): string;
}

/** Parses YAML into a shape, or throws an error that names the file and line of each mistake. */
export function readYaml<Value>(name: string, text: string, shape: z.ZodType<Value>, isData?: IsData): YamlFile<Value> {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true, logLevel: 'error' });
  const at = (offset: number, below = 0): string => `${name}, line ${lineCounter.linePos(offset).line + below}`;
  const [broken] = document.errors;
  if (broken) throw new UsageError(`${at(broken.pos[0])}: ${broken.message}`);

  const error = (mistakes: Mistake[]): UsageError => {
    const line = ({ path, message }: Mistake): string =>
      `${at(offsetOf(document.contents, path))}: ${path.length > 0 ? `${path.join('.')}: ` : ''}${message}`;
    return new UsageError(mistakes.map(line).join('\n'));
  };
  if (isData) keepAsWritten(document, isData);
  let plain: unknown;
  try {
    plain = document.toJS();
  } catch (cause) {
    throw new UsageError(`${name}: ${(cause as Error).message}. Put a value that starts with * in quotes.`);
  }
  const parsed = shape.safeParse(plain ?? {});
  if (!parsed.success) throw error(parsed.error.issues.flatMap(mistakesOf));
  return {
    value: parsed.data,
    error,
    at: (path, below) => at(offsetOf(document.contents, path), isBlock(document.getIn(path, true)) ? below : 0),
  };
}

function isBlock(node: unknown): boolean {
  return isScalar(node) && node.type === 'BLOCK_LITERAL';
}

export function mistakesOf(issue: z.core.$ZodIssue): Mistake[] {
  if (issue.code !== 'unrecognized_keys') return [{ path: issue.path, message: issue.message }];
  return issue.keys.map((key) => ({
    path: [...issue.path, key],
    message: /secret|password|webhook|token|api_?key/i.test(key)
      ? 'there is no such setting. Secrets come from the environment, never from this file.'
      : 'there is no such setting. Check its spelling and indentation.',
  }));
}

/** Where the deepest part of the path that exists is written. */
function offsetOf(node: unknown, [part, ...rest]: PropertyKey[], offset = 0): number {
  if (isMap(node)) {
    const pair = node.items.find(({ key }) => isScalar(key) && String(key.value) === part);
    if (pair && isNode(pair.key)) return offsetOf(pair.value, rest, pair.key.range?.[0]);
  }
  const item = isSeq(node) && typeof part === 'number' ? node.items[part] : undefined;
  return isNode(item) ? offsetOf(item, rest, item.range?.[0]) : offset;
}

/** YAML would turn `007` into 7, and round a number of twenty digits. */
export function keepAsWritten(document: Document, isData: IsData): void {
  visit(document, {
    Scalar(_, node, ancestors) {
      const isChanged = ['number', 'boolean'].includes(typeof node.value) && String(node.value) !== node.source;
      if (isChanged && isData(ancestors.filter(isPair).map(({ key }) => String(key)))) node.value = node.source;
    },
  });
}
