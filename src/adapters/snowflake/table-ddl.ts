import { SqlError } from '../../model/errors.ts';
import { outline, splitAt, type Token, textOf, tokensOf } from './tokens.ts';

/** What GET_DDL says of a table, cut where a rebuild must change it. Everything else is carried over as text. */
export interface TableDdl {
  /** The clustering key, which GET_DDL puts before the columns. */
  before: string;
  /** Columns and constraints, in order. */
  items: { column?: string; text: string }[];
  /** Policies, tags and the comment. */
  after: string;
}

function columnOf([first]: Token[]): string | undefined {
  const text = first?.text ?? '';
  if (text.startsWith('"')) return text.slice(1, -1).replaceAll('""', '"');
  // GET_DDL writes names in upper case, and constraints in lower.
  return /^(constraint|primary|unique|foreign|check|CONSTRAINT|UNIQUE|CHECK)$/.test(text) ? undefined : text;
}

export function parseTableDdl(ddl: string): TableDdl {
  const [tokens = [], ...more] = splitAt(tokensOf(ddl), ';', 0);
  const name = tokens.findIndex(({ text }) => text.toUpperCase() === 'TABLE') + 1;
  const open = tokens.findIndex(
    ({ text, depth }, index) =>
      text === '(' && depth === 0 && !/ CLUSTER BY( LINEAR)?$/.test(outline(tokens.slice(0, index))),
  );
  const close = tokens.findIndex(({ text, depth }, index) => index > open && text === ')' && depth === 0);
  if (!/^CREATE OR REPLACE (TRANSIENT )?TABLE /.test(outline(tokens)) || open < 0 || close < 0 || more.length > 0) {
    throw new SqlError('its definition is not that of a plain table');
  }
  return {
    before: textOf(ddl, tokens.slice(name + 1, open)),
    items: splitAt(tokens.slice(open + 1, close), ',', 1).map((item) => ({
      column: columnOf(item),
      text: textOf(ddl, item),
    })),
    after: textOf(ddl, tokens.slice(close + 1)),
  };
}

const CLAUSE = /^(COLLATE|NOT|DEFAULT|AUTOINCREMENT|IDENTITY|WITH|COMMENT|CONSTRAINT|PRIMARY|UNIQUE|CHECK|AS)$/i;

/** A column's definition with another type. A collation belongs to the old type, and a default must match the new. */
export function retyped(definition: string, type: string): string {
  const [name, ...rest] = tokensOf(definition);
  const clauses: Token[][] = [[]];
  for (const token of rest) {
    if (token.depth === 0 && CLAUSE.test(token.text)) clauses.push([]);
    clauses.at(-1)?.push(token);
  }
  const kept = clauses.slice(1).flatMap((clause) => {
    const keyword = outline(clause.slice(0, 1));
    if (keyword === 'COLLATE') return [];
    if (keyword !== 'DEFAULT' || outline(clause).endsWith('. NEXTVAL')) return [textOf(definition, clause)];
    return [`DEFAULT CAST(${textOf(definition, clause.slice(1))} AS ${type})`];
  });
  return [name?.text, type, ...kept].join(' ');
}

export function says(definition: string, keywords: string): boolean {
  return ` ${outline(tokensOf(definition))} `.includes(` ${keywords} `);
}
