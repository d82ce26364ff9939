import type { ColumnType } from '../../model/columns.ts';
import { parseName, qualified, quote } from '../../model/object-names.ts';
import { counted } from '../../model/text.ts';
import { closingOf, distinct, expressionsOf, type Piece, type Reading, textAt } from '../../sql/resolve/model.ts';
import { kindNamed } from '../../sql/syntax/type-names.ts';
import { snowflakeType } from '../../sql/types.ts';
import type { Impact } from './impact.ts';
import type { Cast } from './meaning.ts';
import { typeIn, typesOf } from './new-types.ts';

// A cast that gives a retyped column its old type again, so that the query around it means what it did.

interface Written extends Cast {
  type: string;
  scale: number;
  /** It gives NULL for a value that does not fit. */
  isLenient: boolean;
}

function castAround(pieces: Piece[], at: number): Written | undefined {
  const near = (offset: number): string => textAt(pieces, at + offset) ?? '';
  if (near(1) === '::') return { start: at, end: at + 2, type: near(2), scale: 0, isLenient: false };
  if (near(-1) !== '(') return undefined;
  const end = closingOf(pieces, at - 1);
  const call = [near(-2), ...pieces.slice(at + 1, end).map((_, index) => near(index + 1) || '?')].join(' ');
  const [, lenient, type, scale = 0] =
    /^(TRY_)?CAST AS (\w+)(?: \( \d+(?: , (\d+))? \))?$/.exec(call) ??
    /^(TRY_)?(?:TO_|(?=DATE$))(\w+)(?: , \d+(?: , (\d+))?)?$/.exec(call) ??
    [];
  return type ? { start: at - 2, end, type, scale: Number(scale), isLenient: lenient !== undefined } : undefined;
}

function restores({ type, scale }: Written, old: ColumnType): boolean {
  if (old.kind !== 'integer' && old.kind !== 'decimal') return kindNamed(type) === old.kind;
  return kindNamed(type) === 'decimal' && scale === (old.kind === 'decimal' ? old.scale : 0);
}

export function gainsTime({ from, to }: ReturnType<typeof typesOf>): boolean {
  return from?.kind === 'date' && (to?.kind === 'timestamp' || to?.kind === 'timestamptz');
}

/** The cast back around the column at `at`. Text needs a TRY_ cast, since a plain one would fail on the new values. */
export function castBack(impact: Impact, pieces: Piece[], at: number): Cast | undefined {
  const piece = pieces[at];
  const cast = piece?.kind === 'field' ? castAround(pieces, at) : undefined;
  if (piece?.kind !== 'field' || !cast) return undefined;
  const { from, to } = typesOf(impact, piece.field);
  const isSafe = to?.kind === 'text' ? cast.isLenient : gainsTime({ from, to }) && !cast.isLenient;
  return from && from.kind !== 'text' && isSafe && restores(cast, from) ? cast : undefined;
}

/** For each text column that a draft casts back, a sentence on the values that it reads as NULL. */
export async function hiddenValues(impact: Impact, { selects }: Reading): Promise<string[]> {
  const { edit, warehouse, table } = impact;
  const cast = selects
    .flatMap(expressionsOf)
    .flatMap(({ expression: { pieces } }) =>
      pieces.flatMap((piece, at) =>
        piece.kind === 'field' && castBack(impact, pieces, at) ? piece.field.column.inputs : [],
      ),
    );
  const columns = edit.before.filter(
    ({ name, type }) =>
      distinct(cast).includes(name) && type.kind !== 'text' && typeIn(edit.after, name)?.kind === 'text',
  );
  const live = columns.length > 0 ? await impact.describe(table) : undefined;
  const sentences: string[] = [];
  for (const { name, type } of columns) {
    const sql = `SELECT COUNT(${quote(name)}) - COUNT(TRY_CAST(${quote(name)} AS ${snowflakeType(type)})) AS HIDDEN
      FROM ${qualified(parseName(table))}`;
    // Until the table is altered, the values that do not fit are in the file that waits.
    const hidden =
      typeIn(live, name)?.kind === 'text'
        ? Number((await warehouse.query(await warehouse.translate(sql)))[0]?.HIDDEN)
        : edit.misfits?.[name];
    const values = hidden === undefined ? 'the values' : counted(hidden, 'value');
    sentences.push(`The cast hides ${values} of ${name} that the old type cannot hold: it gives NULL instead.`);
  }
  return sentences;
}
