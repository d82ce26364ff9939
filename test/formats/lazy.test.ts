import { expect, it, vi } from 'vitest';
import { clean, inspect } from '../csv/read.ts';
import { sample } from './files.ts';

const loaded = vi.hoisted(() => [] as string[]);
const watch = vi.hoisted(() => (name: string) => (original: () => Promise<unknown>) => {
  loaded.push(name);
  return original();
});
vi.mock('yauzl', watch('yauzl'));
vi.mock('saxes', watch('saxes'));
vi.mock('hyparquet', watch('hyparquet'));
vi.mock('fzstd', watch('fzstd'));

it('loads a library only when its format comes', async () => {
  await inspect('id\n1\n');
  await clean('Title\n\nid,name\n1,a\n');
  expect(loaded).toEqual([]);
  await clean(sample('snappy.parquet'));
  expect(loaded).toEqual(['hyparquet']);
});
