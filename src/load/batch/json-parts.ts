import type { ReadOptions } from '../../formats/layout.ts';
import { BadFile } from '../../model/errors.ts';
import type { Joiner } from './joiner.ts';

/** JSON parts have only the keys that their records use, so all are read once to find the delivery's columns. */
export async function withAllKeys(joiner: Joiner, parts: number, given: ReadOptions): Promise<ReadOptions> {
  const headers = new Set<string>();
  for (let index = 0; index < parts; index++) {
    const options = { ...given, knownHeaders: [...given.knownHeaders, ...headers] };
    // A part that cannot be read says so when its turn comes.
    const part = await joiner.clean(index, options).catch((error: unknown) => {
      if (!(error instanceof BadFile)) throw error;
    });
    for (const header of part?.layout.sparse ? part.layout.headers : []) headers.add(header);
  }
  return { ...given, jsonColumns: [...headers] };
}
