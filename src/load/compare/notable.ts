// Which warnings the team is alerted to.
import { createHash } from 'node:crypto';
import type { CompareInputs } from '../inputs.ts';

/** The same for one warning about any file. It is a digest, so that the feed's memory keeps none of a file's values. */
function markOf(warning: string): string {
  const gist = warning.replace(/\d+: "(\\.|[^"\\])*"/g, '').replace(/\d+/g, '');
  return createHash('sha256').update(gist).digest('hex').slice(0, 8);
}

/**
 * Warnings about how a sender writes, such as a title line or a currency sign, come with every file. They are news only
 * if the last file did not have them. `own` are such warnings about the values. The marks are for the next file.
 */
export function habitNews({ files, memory }: CompareInputs, own: string[]): { news: string[]; marks: string[] } {
  const news = new Set<string>();
  let marks = memory.last?.warned ?? [];
  for (const { layout } of files) {
    const warnings = [...layout.warnings, ...own];
    for (const warning of warnings) if (!marks.includes(markOf(warning))) news.add(warning);
    marks = warnings.map(markOf);
  }
  return { news: [...news], marks };
}
