import { readFileSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { s3Store } from '../../../src/adapters/s3/store.ts';
import type { StepOptions } from '../../../src/adapters/snowflake/index.ts';
import { openShop } from '../../propagate/shop.ts';
import { newAccount } from './account.ts';

/** For `project()`: the Snowflake adapter and the S3 store, with a sender's files uploaded to a bucket. */
export function onSnowflake(options?: StepOptions) {
  return async () => {
    const account = await newAccount();
    // The emulator slows down with every database that it keeps.
    onTestFinished(() => account.control('drop'));
    let uploads = 0;
    async function source(file: string) {
      const key = `sent/${++uploads}`;
      await account.put(key, readFileSync(file));
      return { uri: `s3://${account.bucket}/${key}` };
    }
    return { warehouse: account.open(options), store: s3Store(account.s3, account.bucket), source, account };
  };
}

/** The shop's tables and these views. `sent` gives the statements since then that match. */
export async function shopOnSnowflake(views: string, settings = {}) {
  const account = await newAccount();
  onTestFinished(() => account.control('drop'));
  const shop = await openShop(views, settings, account.open());
  shop.context.store = s3Store(account.s3, account.bucket);
  const setUp = (await account.statements()).length;
  const sent = async (pattern = /./) =>
    (await account.statements())
      .slice(setUp)
      .map(({ sql }) => sql)
      .filter((sql) => pattern.test(sql));
  return { ...shop, sent, database: account.settings.database };
}
