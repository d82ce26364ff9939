/** The laptop, or Snowflake and the deployed stack. */
export type Target = 'local' | 'snowflake';
