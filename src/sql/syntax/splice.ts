import { quote } from '../../model/object-names.ts';
import { LINE_COMMENT } from './lexer.ts';
import type { Span } from './tokens.ts';

const RESERVED = new Set(
  `ACCOUNT ALL ALTER AND ANY AS ASC ASOF BETWEEN BY CASE CAST CHECK COLUMN CONNECT CONNECTION CONSTRAINT CREATE CROSS
  CURRENT CURRENT_DATE CURRENT_TIME CURRENT_TIMESTAMP CURRENT_USER DATABASE DEFAULT DELETE DESC DISTINCT DROP ELSE END
  EXCEPT EXISTS FALSE FETCH FOLLOWING FOR FROM FULL GRANT GROUP GSCLUSTER HAVING ILIKE IN INCREMENT INNER INSERT
  INTERSECT INTERVAL INTO IS ISSUE JOIN LATERAL LEFT LIKE LIMIT LOCALTIME LOCALTIMESTAMP MINUS NATURAL NOT NULL OF OFFSET
  ON OR ORDER ORGANIZATION PRIOR QUALIFY REGEXP REVOKE RIGHT RLIKE ROW ROWS SAMPLE SCHEMA SELECT SET SOME START TABLE
  TABLESAMPLE THEN TO TOP TRIGGER TRUE TRY_CAST UNION UNIQUE UPDATE USING VALUES VIEW WHEN WHENEVER WHERE WINDOW WITH
  ESCAPE COLLATE CONNECT_BY_ROOT`.split(/\s+/),
);

const COMMENTS_ON_LINE = new RegExp(String.raw`^(?:[ \t]*/\*.*?\*/)*(?:[ \t]*${LINE_COMMENT.source})?`);
const COMMA_AHEAD = new RegExp(String.raw`^((?:\s|/\*[\s\S]*?\*/|${LINE_COMMENT.source}[\r\n])*),[ \t]*`);

/** An identifier as a person would write it: in quotes only where it needs them. */
export function spell(name: string, lowerCase = false): string {
  if (!/^[A-Z_][A-Z0-9_$]*$/.test(name) || RESERVED.has(name)) return quote(name);
  return lowerCase ? name.toLowerCase() : name;
}

export type Edit = Span & { text: string };

/** Edits to a text, each placed by the original's offsets. Whatever no edit touches stays as it was. */
export class Splicer {
  readonly text: string;
  readonly #edits: Edit[] = [];

  constructor(text: string) {
    this.text = text;
  }

  replace({ start, end }: Span, text: string): void {
    this.#edits.push({ start, end, text });
  }

  insert(at: number, text: string): void {
    this.replace({ start: at, end: at }, text);
  }

  /** What stands between the entries of a list: a comma and a space, or a line break and their indent. */
  separator(entries: Span[]): string {
    const start = entries.at(-1)?.start ?? 0;
    const lead = /(\r?\n)([ \t]*)(,[ \t]*)?$/.exec(this.text.slice(Math.max(0, start - 200), start));
    if (!lead) return ', ';
    return lead[3] ? lead[0] : `,${lead[0]}`;
  }

  /** Adds entries after `entry`, in the list's layout. A comment at the end of its line stays with it. */
  append(entries: Span[], entry: Span, texts: string[]): void {
    if (texts.length === 0) return;
    const separator = this.separator(entries);
    const added = texts.map((text) => separator + text).join('');
    const comments = separator === ', ' ? '' : (COMMENTS_ON_LINE.exec(this.text.slice(entry.end))?.[0] ?? '');
    const comma = added.startsWith(',') ? ',' : '';
    this.insert(entry.end, comma);
    this.insert(entry.end + comments.length, added.slice(comma.length));
  }

  /** Takes entries out of a list, with their commas. Comments stay. */
  remove(entries: Span[], gone: Span[]): void {
    const lastKept = entries.findLastIndex((entry) => !gone.includes(entry));
    for (const [index, entry] of entries.entries()) {
      if (!gone.includes(entry)) continue;
      const isTrailing = index > lastKept;
      const beforeComma = isTrailing ? entries[index - 1] : entry;
      const comma = beforeComma && COMMA_AHEAD.exec(this.text.slice(beforeComma.end));
      let { start } = entry;
      if (beforeComma && comma) {
        const at = beforeComma.end + (comma[1]?.length ?? 0);
        const isOnlySpace = /^\s*,\s*$/.test(this.text.slice(beforeComma.end, entry.start));
        if (isTrailing && isOnlySpace) start = beforeComma.end;
        else this.replace({ start: at, end: isTrailing ? at + 1 : beforeComma.end + comma[0].length }, '');
      }
      this.replace({ start, end: entry.end }, '');
    }
  }

  /** The edits that fall inside a span, in order. One within a replaced span is void. */
  edits({ start, end }: Span = { start: 0, end: this.text.length }): Edit[] {
    const rank = (edit: Span): number => (edit.start === edit.end ? Number.NEGATIVE_INFINITY : -edit.end);
    const inside = this.#edits.filter((edit) => edit.start >= start && edit.end <= end);
    const kept: Edit[] = [];
    for (const edit of inside.sort((a, b) => a.start - b.start || rank(a) - rank(b) || 0)) {
      if (edit.start >= (kept.at(-1)?.end ?? start)) kept.push(edit);
    }
    return kept;
  }

  /** A part of the text, or all of it, with the edits that fall inside. */
  render(span: Span = { start: 0, end: this.text.length }): string {
    let [at, result] = [span.start, ''];
    for (const edit of this.edits(span)) {
      result += this.text.slice(at, edit.start) + edit.text;
      at = edit.end;
    }
    return result + this.text.slice(at, span.end);
  }
}
