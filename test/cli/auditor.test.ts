import fs from 'node:fs';
import { expect, test } from 'vitest';
import { saveKept } from '../../src/hosts/cli/save-kept.ts';
import { forget } from '../../src/load/forget/index.ts';
import { rejectChange, rollBackChange } from '../../src/load/review.ts';
import { unloadFiles } from '../../src/load/unload.ts';
import { commandLine } from '../support/command.ts';
import { project } from '../support/project.ts';

test('each decision is recorded and alerted with its reason, and an erasure takes its value out of them all', async () => {
  const p = await project();
  const because = (reason) => Object.assign(p.session, { reason });
  const first = await p.load('id,email,bin\n1,ada@example.com,7\n');
  const added = await p.load('id,email,bin,x\n2,bob@example.com,8,a\n');
  const declined = await p.load('id,email,bin,x\n3,cy@example.com,A7,a\n', { status: 'held' });
  const [change] = (await rejectChange(because('ask ada@example.com'), declined.changeId)).changes;
  expect(change.decidedBecause).toBe('ask ada@example.com');
  expect(p.alerts.at(-1).message).toContain('Their reason: "ask ada@example.com".');
  const held = await p.load('id,email,bin,x\n4,di@example.com,B7,a\n', { status: 'held' });
  because('letters');
  expect((await p.approve(held)).changes[0].decidedBecause).toBe('letters');
  expect((await rollBackChange(because('undo'), added.changeId)).decidedBecause).toBe('undo');
  await unloadFiles(because('wrong day'), [added.id]);
  expect(p.alerts.at(-1).message).toContain('"wrong day"');
  expect((await forget(because('ada@example.com asked'), 't', 'email', 'ada@example.com')).remaining).toEqual([]);
  expect(p.alerts.at(-1).message).toMatch(/reason: "[^@]* asked"/);
  const reasons =
    'select action, decided_because from driftline.decisions where decided_because is not null order by 1';
  expect(await p.rows(reasons)).toEqual([
    ['approve', 'letters'],
    ['forget', expect.stringMatching(/^[^@]* asked$/)],
    ['reject', expect.stringMatching(/^ask [^@]*$/)],
    ['rollback', 'undo'],
    ['unload', 'wrong day'],
  ]);
  await expect(saveKept(p.session, first, `${p.dir}/copy.csv`)).rejects.toThrow(/no longer has it as it was sent/);
});

test('a kept file is saved byte for byte, and a damaged one is not', async () => {
  const p = await project();
  const bytes = Buffer.from('\ufeffid;name\r\n1;Zoë\r\n', 'utf16le');
  const load = await p.load(bytes, { name: 'a.csv' });
  const again = await p.load(bytes, { name: 'a (1).csv', status: 'duplicate' });
  for (const one of [load, again]) {
    await saveKept(p.session, one, `${p.dir}/${one.id}`);
    expect(fs.readFileSync(`${p.dir}/${one.id}`)).toEqual(bytes);
  }
  const [key] = await p.session.store.list('pinned/');
  await p.session.store.write(key, 'other');
  await expect(saveKept(p.session, load, `${p.dir}/copy`)).rejects.toThrow(/checksum/);
});

test('a reason is refused where nothing would record it', async () => {
  const { json } = commandLine();
  expect(await json('runs', '--reason', 'x')).toMatchObject({
    code: 2,
    error: expect.stringMatching(/These do: approve/),
  });
});
