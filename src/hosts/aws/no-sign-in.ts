import { openSnowflake, type SnowflakeWarehouse } from '../../adapters/snowflake/index.ts';
import { SnowflakeSettings } from '../../adapters/snowflake/settings.ts';

/** A warehouse that raises this error whenever it would sign in, so that whatever needs none still works. */
export function withoutSignIn(error: unknown): SnowflakeWarehouse {
  const unset = SnowflakeSettings.parse({ account: 'unset', database: 'unset', privateKey: 'unset' });
  return openSnowflake({
    ...unset,
    get account(): never {
      throw error;
    },
  });
}
