import { expect, it, onTestFinished } from 'vitest';
import { sample } from '../../formats/files.ts';
import { deploy, eventually } from './deployment.ts';

it('loads an encrypted file, and replays it after its key is retired', async () => {
  const deployed = await deploy('feeds:\n  claims:\n', { scanMinutes: '0' });
  onTestFinished(() => deployed.close());
  const store = (name: string) => {
    const keys = {
      DRIFTLINE_PGP_PRIVATE_KEY: sample(`pgp/${name}.key`).toString(),
      DRIFTLINE_PGP_PASSPHRASE: 'sample',
    };
    return deployed.driftline(['setup', '--secrets'], { ...deployed.secrets, ...keys });
  };
  await store('new');
  await deployed.upload('claims/a.csv.asc', sample('pgp/new.csv.asc'));
  await deployed.upload('claims/b.csv.gpg', sample('pgp/old.csv.gpg'));
  await eventually(async () => {
    expect(await deployed.rows('SELECT status FROM driftline.loads ORDER BY file')).toEqual([['loaded'], ['failed']]);
    expect(deployed.slack.messages.join()).toMatch(/encrypted with PGP for the key [\dA-F]{16}/);
  }, 400);

  await store('old');
  await deployed.rows('DELETE FROM claims WHERE id > 10');
  expect(await deployed.driftline(['replay', 'claims', '--target', 'snowflake'])).toMatchObject({ code: 0 });
  expect(await deployed.rows('SELECT COUNT(*), MAX(name) FROM claims')).toEqual([['3000', 'Zoë 6']]);
}, 900_000);
