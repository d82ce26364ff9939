export const JINJA = /\{\{[\s\S]*?\}\}/g;

export const THIS = /^\{\{\s*(this|table|model)\s*\}\}$/i;

const CALL = /^(?:\{\{-?)?\s*(ref|source)\s*\(([^()]*)\)\s*(?:-?\}\})?$/i;

/** The names in `ref('x')` or `source('a', 'b')`, with or without braces. Nothing for any other text. */
export function parseCall(text: string): { source?: string; name: string } | undefined {
  const [, callee, list = ''] = CALL.exec(text.trim()) ?? [];
  const given = list.split(',').filter((one) => !/^\s*(v|version)\s*=/.test(one));
  const [name, first, ...more] = given.map((one) => /^\s*(['"])(.+)\1\s*$/.exec(one)?.[2]).reverse();
  if (!callee || !name || more.length > 0 || (given.length > 1 && !first)) return undefined;
  if (callee.toLowerCase() === 'ref') return { name };
  return first ? { source: first, name } : undefined;
}
