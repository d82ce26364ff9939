import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';

/** What the queue needs of its port. `open` gives an empty one. */
export function queueContract(open) {
  const keys = async (queue, list, limit?) => (await queue.first(list, limit)).map(({ key }) => key);

  it('keeps each list in the order of its keys, with one item for a key', async () => {
    const queue = await open();
    const many = Array.from({ length: 60 }, (_, at) => String(at).padStart(2, '0'));
    await queue.add(
      'a',
      [...many, '07'].reverse().map((key) => ({ key, value: { key } })),
    );
    await queue.add('a', [{ key: '00', value: 'again' }]);
    await queue.add('ab', [{ key: '!', value: 1 }]);
    expect(await keys(queue, 'a')).toEqual(many);
    expect(await queue.first('a', 2)).toEqual([
      { key: '00', value: 'again' },
      { key: '01', value: { key: '01' } },
    ]);
    await queue.remove('a', [...many.slice(0, 58), '00', 'never there']);
    expect([await keys(queue, 'a'), await queue.count('a'), await queue.count('none')]).toEqual([['58', '59'], 2, 0]);
  });

  it('gives back a value of a megabyte, and never the object that it was given', async () => {
    const queue = await open();
    const value = { files: Array.from({ length: 20_000 }, (_, at) => `s3://inbox/orders/2031-05-19/part-${at}.csv`) };
    await queue.add('a', [{ key: 'k', value }]);
    value.files.pop();
    expect((await queue.first('a'))[0].value.files).toHaveLength(20_000);
  });

  it('gives a lock to one of many who ask at once, until that one lets it go', async () => {
    const queue = await open();
    const names = ['a', 'b', 'c', 'd', 'e', 'f'];
    const given = await Promise.all(names.map((name) => queue.claim('lock', name)));
    expect(given.filter(Boolean)).toHaveLength(1);
    const holder = names[given.indexOf(true)];
    await queue.release('lock', 'someone else');
    expect([await queue.holder('lock'), await queue.claim('lock', holder)]).toEqual([holder, true]);
    await queue.release('lock', holder);
    expect([await queue.holder('lock'), await queue.claim('lock', 'z')]).toEqual([undefined, true]);
  });

  it('lets a lock expire', async () => {
    const queue = await open();
    await queue.claim('lock', 'a', 0.01);
    await sleep(30);
    expect([await queue.holder('lock'), await queue.claim('lock', 'b', 60)]).toEqual([undefined, true]);
    expect(await queue.claim('lock', 'a')).toBe(false);
  });
}
