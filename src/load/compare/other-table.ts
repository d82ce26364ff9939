import { baseName } from '../../feeds/parts.ts';
import { subjectsApart } from '../../feeds/subjects.ts';
import { byHand, type Hold, question } from '../../model/hold.ts';
import { columnName } from '../../schema/names.ts';
import type { CompareInputs } from '../inputs.ts';

const ADVICE =
  'If it is another table, load it with --feed NAME or from a folder of its own. If this folder is one table, list the feed in driftline.yml and approve';

/** A feed that only a folder has named may be a folder of several tables, such as `customers.csv` and `orders.csv`. */
export function otherTable({ feed, files, memory, state }: CompareInputs, names: string[]): Hold[] {
  const { last } = memory;
  const isFolder = state.file
    .split('/')
    .slice(0, -1)
    .some((folder) => columnName(folder) === columnName(feed.name));
  if (!last || feed.configured || !isFolder) return [];
  const differs = last.names.some((name) => !names.includes(name)) && names.some((name) => !last.names.includes(name));
  for (const [at, { file }] of files.entries()) {
    const before = files[at - 1]?.file ?? last.file;
    const apart = subjectsApart(file, before);
    if (apart === 'things' || (apart === 'words' && differs && at === 0)) {
      const finding = `by its name, it may not belong in one table with ${baseName(before)}`;
      return [question('wrong-file', undefined, finding, byHand(ADVICE))];
    }
  }
  return [];
}
