import fs from 'node:fs';
import type { Queue } from '../../model/ports/queue.ts';

/** The queue, with one of its lists also kept in a file, so that it outlives the process. No other may be using the file. */
export async function withLastingList(queue: Queue, list: string, file: string): Promise<Queue> {
  if (fs.existsSync(file)) await queue.add(list, JSON.parse(fs.readFileSync(file, 'utf8')));
  async function save(changed: string): Promise<void> {
    if (changed !== list) return;
    fs.writeFileSync(`${file}.new`, JSON.stringify(await queue.first(list)));
    fs.renameSync(`${file}.new`, file);
  }
  return {
    ...queue,
    add: (name, items) => queue.add(name, items).then(() => save(name)),
    remove: (name, keys) => queue.remove(name, keys).then(() => save(name)),
  };
}
