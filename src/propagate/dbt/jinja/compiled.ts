import { codeOf } from '../../../sql/syntax/lexer.ts';
import type { Part, Template } from './template.ts';

/** Gives up on a template whose text could be matched in too many ways. */
const MAX_TRIES = 5000;

function isBalanced(sql: string): boolean {
  let depth = 0;
  for (const [bracket] of codeOf(sql).matchAll(/[()]/g)) {
    depth += bracket === '(' ? 1 : -1;
    if (depth < 0) return false;
  }
  return depth === 0;
}

/**
 * What dbt made of each tag, by the tag's text. It is found by laying the template's plain text over the compiled SQL,
 * so nothing is found if the file has been edited since, or for a tag that stands right beside another.
 */
export function expansionsIn({ text, parts }: Template, compiled: string): Map<string, string> {
  const written = (part: Part): string => text.slice(part.start, part.end).trim();
  const isSilent = (part: Part): boolean =>
    part.kind === 'comment' ||
    (part.kind === 'statement' && part.word !== 'for') ||
    (part.kind === 'output' && /^config\s*\(/.test(part.code));
  // Each run of tags, with the text that follows it.
  const runs = [{ tags: [] as Part[], anchor: '' }];
  for (const part of parts.filter((one) => !isSilent(one) && written(one) !== '')) {
    if (runs.at(-1)?.anchor) runs.push({ tags: [], anchor: '' });
    const run = runs.at(-1);
    if (run && part.kind === 'text') run.anchor = written(part);
    else run?.tags.push(part);
  }

  const sql = compiled.trim();
  let tries = 0;
  function match(index: number, from: number): string[] | undefined {
    const run = runs[index];
    if (!run) return from === sql.length ? [] : undefined;
    const next = (after: number): number =>
      run.anchor ? sql.indexOf(run.anchor, after) : after > sql.length ? -1 : sql.length;
    for (let at = next(from); at >= 0 && tries++ < MAX_TRIES; at = next(at + 1)) {
      const gap = sql.slice(from, at);
      if (run.tags.length === 0 && gap.trim() !== '') break;
      const rest = isBalanced(gap) ? match(index + 1, at + run.anchor.length) : undefined;
      if (rest) return [gap, ...rest];
    }
    return undefined;
  }
  const gaps = match(0, 0) ?? [];
  return new Map(
    gaps.flatMap((gap, index) => {
      const [tag, another] = runs[index]?.tags ?? [];
      return tag && !another ? [[written(tag), gap] as const] : [];
    }),
  );
}
