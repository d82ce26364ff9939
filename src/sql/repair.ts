import { AGGREGATE } from './resolve/expression.ts';
import { distinct, type Piece, textAt } from './resolve/model.ts';
import { resolve } from './resolve/query.ts';
import { asDefinition, parseDefinition, tryReading } from './syntax/definition.ts';
import { Splicer } from './syntax/splice.ts';
import { Unreadable } from './syntax/tokens.ts';

// A repair is one expression over a row of the file, so that reading the file again gives the same value.

const LEAD = asDefinition('SELECT (');
const UNSTEADY =
  /^(RANDOM|UUID_STRING|SEQ\d|NEXTVAL|SYSDATE|GETDATE|CURRENT_\w+|LOCALTIME\w*|SYSTEM\$.*|AI_\w+|IDENTIFIER|GETVARIABLE|OVER)$/;

/** Throws `Unreadable`. */
function piecesOf(sql: string): Piece[] {
  const definition = parseDefinition(`${LEAD}${sql}\n)`);
  const { selects } = resolve(definition, { identify: String, relation: () => undefined, sharedFirst: true });
  const [select, other] = selects;
  const [output, more] = select?.scope.outputs ?? [];
  const [node, rest] = output?.item.kind === 'expression' ? output.item.nodes : [];
  if (!output || other || more || rest || node?.end !== definition.text.length)
    throw new Unreadable('it must be one expression, with no query in it');
  if (node.kind === 'group' && node.nodes.some(({ key }) => [',', ';', 'AS'].includes(key)))
    throw new Unreadable('it must be one expression, with no alias');
  return output.expression.pieces;
}

/** The names that it reads, as Snowflake stores them. */
export function namesIn(sql: string): string[] {
  return distinct(piecesOf(sql).flatMap((piece) => (piece.kind === 'unbound' ? piece.written.path.join('.') : [])));
}

/** Why it cannot be a repair, as a clause. */
export function repairMistake(sql: string): string | undefined {
  const pieces = tryReading(() => piecesOf(sql));
  if (pieces instanceof Unreadable) return pieces.message;
  const words = pieces.map((_, at) => textAt(pieces, at) ?? '');
  const barred = words.find(
    (word, at) => UNSTEADY.test(word) || (words[at + 1] === '(' && (AGGREGATE.test(word) || /\w \./.test(word))),
  );
  if (barred || pieces.some(({ kind }) => kind === 'star'))
    return `it may depend only on the row's own values, so it cannot use ${barred?.replaceAll(' ', '') ?? '*'}`;
  return namesIn(sql).length === 0 ? 'it reads no column of the file' : undefined;
}

export function isBareColumn(sql: string): boolean {
  return piecesOf(sql).length === 3;
}

/** The expression in brackets, with each name replaced. `asText` says that a cast to text follows the name. */
export function withColumns(sql: string, replacement: (name: string, asText: boolean) => string): string {
  const splicer = new Splicer(`${LEAD}${sql}\n)`);
  const pieces = piecesOf(sql);
  for (const [at, piece] of pieces.entries()) {
    if (piece.kind !== 'unbound') continue;
    const asText = /^(::|AS) (VARCHAR|STRING|TEXT)$/.test(`${textAt(pieces, at + 1)} ${textAt(pieces, at + 2)}`);
    splicer.replace(piece.written, replacement(piece.written.path.join('.'), asText));
  }
  return splicer.render().slice(LEAD.length - 1);
}
