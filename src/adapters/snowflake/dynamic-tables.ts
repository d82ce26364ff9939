import type { Row } from '../../model/ports/warehouse.ts';
import { outline, tokensOf } from './tokens.ts';

/** A CREATE statement's keywords and names outside parentheses, before and after its AS. */
function halves(statement: string): [header: string, query: string] {
  const words = outline(tokensOf(statement).filter(({ depth }) => depth === 0));
  // EXECUTE AS USER is a property.
  const [, header = '', query = ''] = /^(.*?)(?<! EXECUTE) AS (.*)$/.exec(words) ?? [];
  return [header, query];
}

/** Why CREATE OR REPLACE would harm the dynamic table in this row of SHOW. */
export function harmOfReplacing(row: Row): string | undefined {
  const [header] = halves(String(row.TEXT ?? ''));
  if (row.IMMUTABLE_WHERE) return 'it has frozen rows (IMMUTABLE WHERE), which would be computed again';
  if (row.SCHEDULING_STATE === 'SUSPENDED') return 'it is suspended, and would start to refresh again';
  if (row.REFRESH_MODE === 'CUSTOM_INCREMENTAL' || header.includes(' BACKFILL FROM ')) {
    return 'it may hold rows that its query cannot compute again';
  }
  return / INITIALIZE = ON_SCHEDULE\b/.test(header)
    ? 'it has INITIALIZE = ON_SCHEDULE, and would be empty until its next refresh'
    : undefined;
}

const NAME = '[^ ]+( \\. [^ ]+)*';
const LISTS_COLUMNS = new RegExp(` TABLE (IF NOT EXISTS )?${NAME} \\(`);
const PLAIN_STAR = new RegExp(
  `^SELECT (${NAME} \\. )?\\*( EXCLUDE (\\( \\)|[^ ]+))? FROM ${NAME}( AS)?( [^ ,(]+)?( (WHERE|QUALIFY) .*)?( ;)?$`,
);

/** Whether Snowflake itself gives the dynamic table its source's new columns, at its next refresh. */
export function followsItsStar(row: Row): boolean {
  const [header, query] = halves(String(row.TEXT ?? ''));
  const isPlain = PLAIN_STAR.test(query) && !/ (UNION|EXCEPT|MINUS|INTERSECT|GROUP) /.test(query);
  return isPlain && !LISTS_COLUMNS.test(header) && row.SCHEDULING_STATE !== 'SUSPENDED';
}
