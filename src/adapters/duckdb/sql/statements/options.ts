import type { Stored } from '../../objects.ts';
import { type Cursor, unsupported, wordSet } from '../reading/cursor.ts';

/** Settings that change cost, history or timing in Snowflake, and never an answer. */
const SETTINGS =
  wordSet(`DATA_RETENTION_TIME_IN_DAYS MAX_DATA_EXTENSION_TIME_IN_DAYS CHANGE_TRACKING ENABLE_SCHEMA_EVOLUTION
  STAGE_FILE_FORMAT STAGE_COPY_OPTIONS TARGET_LAG LAG WAREHOUSE INITIALIZATION_WAREHOUSE REFRESH_MODE INITIALIZE`);

export type Options = Pick<Stored, 'comment' | 'clusterBy'> & { settings?: Record<string, string> };

/** Passes over tags, and refuses policies, which would change what a query returns. */
export function skipGovernance(cursor: Cursor): boolean {
  for (const policy of ['MASKING', 'ROW ACCESS', 'PROJECTION', 'AGGREGATION', 'JOIN']) {
    if (cursor.is(`${policy} POLICY`) || cursor.is(`WITH ${policy} POLICY`)) unsupported(`${policy} POLICY`);
  }
  if (!cursor.is('TAG (') && !cursor.is('WITH TAG')) return false;
  cursor.take('WITH TAG', 'TAG');
  cursor.skip();
  return true;
}

function skipUser(cursor: Cursor): void {
  cursor.next();
  if (!cursor.take('USE SECONDARY ROLES')) return;
  do cursor.next();
  while (cursor.take(','));
}

/** Reads an object's properties, in any order, into `options`. */
export function parseOptions(cursor: Cursor, options: Options = {}): Options {
  for (;;) {
    const { value: key } = cursor.peek();
    if (cursor.take('COMMENT =', 'COMMENT')) options.comment = cursor.string();
    else if (cursor.take('CLUSTER BY LINEAR', 'CLUSTER BY')) options.clusterBy = cursor.skip();
    else if (cursor.take('EXECUTE AS USER')) skipUser(cursor);
    else if (cursor.is('=', 1)) {
      if (!SETTINGS.has(key)) unsupported(`The property ${key}`);
      cursor.position += 2;
      options.settings = { ...options.settings, [key === 'LAG' ? 'TARGET_LAG' : key]: cursor.skip() };
    } else if (
      !cursor.take('COPY GRANTS', 'COPY TAGS', 'WITH MANAGED ACCESS', 'REQUIRE USER', ',') &&
      !skipGovernance(cursor)
    )
      return options;
  }
}
