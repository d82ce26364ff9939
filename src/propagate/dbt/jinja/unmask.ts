import type { Edit } from '../../../sql/syntax/splice.ts';
import type { Masked } from './mask.ts';

/** Insertions at one place as one edit. */
function coalesced(edits: Edit[]): Edit[] {
  const result: Edit[] = [];
  for (const edit of edits) {
    const last = result.at(-1);
    if (last?.end === edit.start && last.start === last.end && edit.start === edit.end) last.text += edit.text;
    else result.push({ ...edit });
  }
  return result;
}

function inFile({ sql, segments }: Masked, { start, end, text }: Edit): Edit[] | undefined {
  const isInsertion = start === end;
  const segment = segments.find((one) => (isInsertion ? one.start < start : one.start <= start) && end <= one.end);
  if (!segment || /__jinja/i.test(text)) return undefined;
  const { source, isText, omitting } = segment;
  const shift = source.start - segment.start;
  if (isText) return [{ start: start + shift, end: end + shift, text }];
  // dbt writes such a list afresh. Only a column that comes after it is the file's to add.
  if (omitting && (!isInsertion || end < segment.end)) return [];
  const rest = sql.slice(end, segment.end).trim();
  if (!isInsertion || (rest !== '' && !(rest === ',' && text.startsWith(',')))) return undefined;
  return [{ start: source.end, end: source.end, text: text.slice(rest.length) }];
}

/** The same edits in the model's file. Nothing, if one falls inside Jinja. */
export function unmask(masked: Masked, edits: Edit[]): Edit[] | undefined {
  const placed = coalesced(edits).map((edit) => inFile(masked, edit));
  return placed.includes(undefined) ? undefined : placed.flatMap((edit) => edit ?? []);
}
