// Printing a YAML document lays all of it out afresh. An edit should show in a diff as no more than it is.

import { diffArrays } from 'diff';
import type { ToStringOptions } from 'yaml';

/** The indentation that the text uses. */
export function indentOf(text: string): Pick<ToStringOptions, 'indent' | 'indentSeq'> {
  return {
    indent: /^( +)[^\s#-]/m.exec(text)?.[1]?.length ?? 2,
    indentSeq: !/^( *)[^\s#-].*:\r?\n\1- /m.test(text),
  };
}

const squeezed = (line: string): string => line.replace(/(?<=\S)\s+/g, '');

/** `printed`, with the spacing and line ends of `original` in each line that says the same. */
export function spacedAs(original: string, printed: string): string {
  const old = original.split(/\r?\n/);
  const lines = printed.split(/\r?\n/);
  const parts = diffArrays(old.map(squeezed), lines.map(squeezed));
  return parts
    .flatMap(({ added, removed, count }) => {
      const [before, after] = [added ? [] : old.splice(0, count), removed ? [] : lines.splice(0, count)];
      return added || removed ? after : before;
    })
    .join(original.includes('\r\n') ? '\r\n' : '\n');
}
