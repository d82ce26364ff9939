import path from 'node:path';
import { expect, test } from 'vitest';
import { uploadKey } from '../../src/load/names.ts';
import { runFiles } from '../../src/load/requests.ts';
import { project } from '../support/project.ts';

test("a command's upload goes once its file is kept or only tried, so that an erasure leaves no copy", async () => {
  const p = await project();
  const { store } = p.session;
  let sent = 0;
  const send = async (content, kind = 'load') => {
    const file = await p.offer(content, { name: 'a.csv', id: `l_${++sent}` });
    const uri = p.write(path.join('elsewhere', uploadKey(file.id)), content);
    await store.write(uploadKey(file.id), content);
    return (await runFiles(p.session, [{ arrivedAt: new Date().toISOString(), ...file, source: { uri } }], { kind }))[0]
      .status;
  };
  expect(await send('id,who\n1,ada\n', 'dry-run')).toBe('loaded');
  expect(await send('id,who\n1,ada\n')).toBe('loaded');
  expect(await send('id,who\n1,ada\n')).toBe('duplicate');
  expect((await store.list('scratch/')).filter((key) => key.endsWith('-upload'))).toEqual([]);
});
