import { randomBytes } from 'node:crypto';
import { displayName, type ObjectName, qualified } from '../../model/object-names.ts';
import type { CopySource, Stage, Transaction } from '../../model/ports/warehouse.ts';
import { stringLiteral } from '../../sql/literals.ts';
import { inLockOrder } from './lock-order.ts';

export const LEASE_LOST = { name: 'LEASE_LOST', code: 20001 };

/** The block is a string constant, since a sender's text inside it could hold `$$`. */
function block(declarations: string[], statements: string[], onError: string): string {
  // A statement may end in a line comment, which would swallow a semicolon on its own line.
  const body = statements.map((statement) => `${statement}\n;`);
  const declare = declarations.length > 0 ? ['DECLARE', ...declarations] : [];
  const lines = [...declare, 'BEGIN', ...body, `EXCEPTION WHEN OTHER THEN ${onError}; RAISE;`, 'END;'];
  return `EXECUTE IMMEDIATE ${stringLiteral(lines.join('\n'))}`;
}

/** It succeeds only if it committed, so its status is all that a poll needs. */
export function commitBlock(transaction: Transaction): string {
  const { name, code } = LEASE_LOST;
  const earlier = [transaction.fence].flat().slice(0, -1);
  const checked = inLockOrder(transaction).flatMap((sql) =>
    earlier.includes(sql) ? [sql, `IF (SQLROWCOUNT = 0) THEN RAISE ${name}; END IF`] : sql,
  );
  const drops = (transaction.moves ?? []).flatMap(({ from, drops }) =>
    drops ? `DROP TABLE IF EXISTS ${qualified(from.table)}` : [],
  );
  return block(
    [`${name} EXCEPTION (-${code}, 'The lease was taken over.');`],
    ['BEGIN TRANSACTION', ...checked, `IF (SQLROWCOUNT > 0) THEN COMMIT; ELSE RAISE ${name}; END IF`, ...drops],
    'ROLLBACK',
  );
}

function numbered(prefix: string, width: number): string[] {
  return Array.from({ length: width }, (_, index) => `${prefix}${index + 1}`);
}

/** Regular expressions refuse collated text, so the account's default collation is turned off. */
export function createStageSql({ table, width }: Stage): string {
  const texts = ['_PROBLEM', '_RAW', ...numbered('C', width)].map((name) => `${name} VARCHAR`);
  return `CREATE OR REPLACE TRANSIENT TABLE ${qualified(table)} (_ROW NUMBER(18,0) NOT NULL, ${texts.join(', ')})
DATA_RETENTION_TIME_IN_DAYS = 0 DEFAULT_DDL_COLLATION = ''`;
}

function copyOptions(keys: string[], format: string, compression = 'AUTO'): string {
  return `FILES = (${keys.map(stringLiteral).join(', ')})
FILE_FORMAT = (TYPE = CSV COMPRESSION = ${compression} ENCODING = 'UTF8' SKIP_HEADER = 0 FIELD_OPTIONALLY_ENCLOSED_BY = '"'
  ESCAPE = NONE ESCAPE_UNENCLOSED_FIELD = NONE TRIM_SPACE = FALSE SKIP_BLANK_LINES = FALSE ${format})
ON_ERROR = ABORT_STATEMENT FORCE = TRUE PURGE = FALSE`;
}

function directCopy(into: string, width: number, files: string, source: CopySource & { path: 'direct' }): string[] {
  const { key, delimiter, singleLines } = source;
  // A COPY that selects does not count fields. A missing one is NULL, so a row of another width gets no number,
  // which its column refuses. In a file of one column, that is also how an empty line is noticed.
  const last = width === 1 ? "NULLIF($1, '')" : `$${width}`;
  const row = `IFF(${last} IS NULL OR $${width + 1} IS NOT NULL, NULL, METADATA$FILE_ROW_NUMBER - 1)`;
  const format = `FIELD_DELIMITER = ${stringLiteral(delimiter)} EMPTY_FIELD_AS_NULL = FALSE NULL_IF = ()`;
  // Snowflake scans one file with several threads only under these two.
  const options = singleLines ? copyOptions([key], `${format} MULTI_LINE = FALSE`, 'NONE') : copyOptions([key], format);
  return [
    `COPY INTO ${into} (_ROW, ${numbered('C', width).join(', ')})
FROM (SELECT ${row}, ${numbered('$', width).join(', ')} FROM ${files})
${options}`,
    // The header is read as row 0. SKIP_HEADER ignores quotes, and how it bears on row numbers is not documented.
    `DELETE FROM ${into} WHERE _ROW = 0`,
  ];
}

function cleanCopy(into: string, files: string, keys: string[]): string[] {
  const format =
    "FIELD_DELIMITER = ',' EMPTY_FIELD_AS_NULL = TRUE NULL_IF = ('') ERROR_ON_COLUMN_COUNT_MISMATCH = TRUE";
  return [`COPY INTO ${into} FROM ${files}\n${copyOptions(keys, format)}`];
}

/**
 * Each attempt fills a table of its own and swaps it in, so the stage holds the file once however attempts overlap.
 * Load history would not do: it skips a file that another COPY is still reading, and reloads one with a new ETag.
 */
export function copyBlock({ table, width }: Stage, source: CopySource, externalStage: ObjectName): string {
  const attempt = { ...table, name: `${table.name}_${randomBytes(4).toString('hex').toUpperCase()}` };
  const into = qualified(attempt);
  const name = displayName(externalStage);
  const files = name.includes('"') ? stringLiteral(`@${name}`) : `@${name}`;
  const drop = `DROP TABLE IF EXISTS ${into}`;
  return block(
    [],
    [
      createStageSql({ table: attempt, width }),
      ...(source.path === 'direct' ? directCopy(into, width, files, source) : cleanCopy(into, files, source.keys)),
      `ALTER TABLE ${into} SWAP WITH ${qualified(table)}`,
      drop,
    ],
    drop,
  );
}
