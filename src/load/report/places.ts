import { baseName } from '../../feeds/parts.ts';
import type { Problem } from '../../model/problems.ts';
import { placeOfRow } from '../../model/row-lines.ts';
import type { StagedFile } from '../staged-files.ts';

export const WHOLE_FILE = { line: 1, place: 'whole file' };

/** `A` for the first, and `AA` for the twenty-seventh. */
function letters(index: number): string {
  return (index >= 26 ? letters(Math.floor(index / 26) - 1) : '') + String.fromCharCode(65 + (index % 26));
}

/** Where a row of one of the files is, or its cell in the file's `column`-th column. */
export function locate(
  files: StagedFile[],
  file: StagedFile,
  row: number,
  column?: number,
): Pick<Problem, 'line' | 'place' | 'row' | 'load'> {
  const found = placeOfRow(file.layout.sections, row);
  const { line = row, member, sheet, byRecord, indent } = found ?? {};
  const cell = column === undefined || indent === undefined ? `row ${line}` : `cell ${letters(indent + column)}${line}`;
  const own = !found
    ? `data row ${row}`
    : sheet !== undefined
      ? `sheet ${sheet}, ${cell}`
      : `${byRecord ? 'record' : 'line'} ${line}`;
  const place = [files.length > 1 && baseName(file.file), member, own].filter(Boolean).join(', ');
  return { line, place, row, load: file.id };
}
