import { stringLiteral } from '../../sql/literals.ts';
import { asText, distinctIn, type Fit, filledIn, isNumeric, isSame, nearlyAll, type Side } from './shared.ts';

// One column has become several, so the repair writes them one after the other again.

/** Fixed text, and then a column, which a `width` pads with zeros. */
interface Part {
  lead: string;
  side: Side;
  width?: number;
}

interface Template {
  parts: Part[];
  tail: string;
}

const LEAD = 8;
const PARTS = 6;
/** How many rows are read for templates, and how many steps each may take. */
const TRIED = 8;
const STEPS = 2000;

/** The ways to read `text` as values of one row with a little fixed text between them. */
function templatesFor(text: string, sources: Side[], row: number): Template[] {
  const found: Template[] = [];
  let steps = 0;
  const read = (at: number, parts: Part[]): void => {
    if (parts.length > 1 && text.length - at <= 2) found.push({ parts, tail: text.slice(at) });
    if (parts.length === PARTS || steps++ > STEPS) return;
    for (let start = at; start <= Math.min(text.length - 1, at + LEAD); start++) {
      for (const side of sources.filter((one) => parts.every((part) => part.side !== one))) {
        const value = side.cells[row];
        if (!value) continue;
        const widths = side.kind === 'integer' ? [2, 3, 4].filter((width) => width >= value.length) : [];
        for (const width of [undefined, ...widths]) {
          const written = value.padStart(width ?? 0, '0');
          if (!text.startsWith(written, start)) continue;
          const end = start + written.length;
          const zeros = side.kind === 'decimal' ? (/^\.?0+(?!\d)/.exec(text.slice(end))?.[0].length ?? 0) : 0;
          read(end + zeros, [...parts, { lead: text.slice(at, start), side, width }]);
        }
      }
    }
  };
  read(0, []);
  return found;
}

/** A later part that a row lacks, such as a middle name, is left out with its separator. */
function written({ parts, tail }: Template, row: number): string | undefined {
  const texts = parts.map(({ lead, side, width = 0 }, at) => {
    const value = side.cells[row];
    return value == null ? (at > 0 ? '' : undefined) : lead + value.padStart(width, '0');
  });
  return texts.includes(undefined) ? undefined : texts.join('') + tail;
}

function sqlOf({ parts, tail }: Template): string {
  const pieces = parts.map(({ lead, side, width }, at) => {
    const value = width ? `LPAD(${asText(side)}, ${width}, '0')` : asText(side);
    const piece = lead ? `${stringLiteral(lead)} || ${value}` : value;
    return at > 0 && side.kind === 'text' && side.all.includes(null) ? `COALESCE(${piece}, '')` : piece;
  });
  return [...pieces, ...(tail ? [stringLiteral(tail)] : [])].join(' || ');
}

export function splitFit(old: Side, sources: Side[]): Fit | undefined {
  const rows = filledIn(old);
  if (sources.length < 2 || distinctIn(old, rows) < 3 || (isNumeric(old) && old.kind !== 'integer')) return undefined;
  const tried = rows.filter((_, at) => at % Math.ceil(rows.length / TRIED) === 0);
  const all = tried.flatMap((row) => templatesFor(old.cells[row] ?? '', sources, row));
  const agreeingIn = (template: Template, some: number[]): number[] =>
    some.filter((row) => isSame(written(template, row), old.cells[row]));
  // Of two that fit as well, the one with less fixed text is less likely to fit only this month or this year.
  const fixed = ({ parts, tail }: Template): number => parts.reduce((sum, { lead }) => sum + lead.length, tail.length);
  const [best] = [...new Map(all.map((template) => [sqlOf(template), template]))]
    .filter(([, template]) => agreeingIn(template, tried).length >= tried.length / 2)
    .map(([sql, template]) => ({ sql, template, agreeing: agreeingIn(template, rows) }))
    .sort(
      (a, b) =>
        b.agreeing.length - a.agreeing.length || fixed(a.template) - fixed(b.template) || a.sql.length - b.sql.length,
    );
  if (!best || !nearlyAll(best.agreeing, rows)) return undefined;
  return {
    kind: 'split',
    old,
    reads: best.template.parts.map(({ side }) => side),
    sql: best.sql,
    rows,
    agreeing: best.agreeing,
  };
}
