// MongoDB's extended JSON wraps a value in an object that names its type.
import type { Scanner } from './scanner.ts';

const WRAPPER =
  /\{\s*"\$(oid|uuid|date|number(?:Long|Int|Double|Decimal))"\s*:\s*(?:"([^"\\\p{Cc}]*)"|(-?\d+)|\{\s*"\$numberLong"\s*:\s*"(-?\d+)"\s*\})\s*\}/uy;
const NUMBER = /^(-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?|NaN|-?Infinity)$/i;

/** The wrapped value that starts here, which the scanner then passes. */
export function unwrap(scanner: Scanner): { text: string; isNumber: boolean } | undefined {
  WRAPPER.lastIndex = scanner.at;
  const [, type, string, bare, long] = WRAPPER.exec(scanner.text) ?? [];
  if (!type) return undefined;
  scanner.at = WRAPPER.lastIndex;
  const text = string ?? bare ?? long ?? '';
  if (type !== 'date' || string !== undefined)
    return { text, isNumber: type.startsWith('number') && NUMBER.test(text) };
  const moment = new Date(Number(text));
  return { text: Number.isNaN(moment.getTime()) ? text : moment.toISOString().replace('.000Z', 'Z'), isNumber: false };
}
