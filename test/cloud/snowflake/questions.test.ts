import { expect, it } from 'vitest';
import { askSnowflake } from '../../live/questions.ts';
import { onSnowflake } from './project.ts';

it("test:live's questions run, and the emulator gives the assumed answers wherever one role is enough", async () => {
  const { warehouse: own, account } = await onSnowflake()();
  const { database, role, warehouse } = account.settings;
  const answers = await askSnowflake({ own, admin: account.open(), database, role, warehouse });
  expect(answers.filter(({ agrees }) => !agrees)).toMatchObject([
    { title: expect.stringMatching(/^Lineage/), seen: { unseen: 0 } },
  ]);
});
