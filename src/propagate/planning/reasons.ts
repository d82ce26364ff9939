import type { Reading } from '../../sql/resolve/model.ts';
import { awaitedIn } from '../../sql/resolve/model.ts';
import { carriedIn, type Impact } from '../proof/impact.ts';
import type { ParsedView, Verdict } from './parsed-view.ts';

/** Why a column that reaches the object goes no further. */
function whyStopped({ old }: ParsedView, column: string, allowed: string[]): string {
  if (!allowed.includes(column)) return `${column} is sensitive (propagation.exclude), and stops at the table.`;
  const reached = old.selects.filter(({ scope }) => scope.sources.some(({ reach }) => reach.includes(column)));
  const sets = old.queries.filter(({ terms }) => terms.some(({ reach }) => reach.includes(column)));
  const grain = [...reached, ...sets].find(({ grain }) => grain)?.grain;
  if (grain) return `${column} would change its grain (${grain}).`;
  const obstacle = reached.map(({ supply }) => supply.get(column)?.obstacle).find(Boolean);
  if (obstacle === 'empty') return `${column} would always be NULL in it, since it keeps only rows with no match.`;
  if (obstacle === 'lookup') return `${column} belongs to a lookup table, so it is not added.`;
  if (obstacle) return `Its joins do not show which table ${column} should come from.`;
  if (sets.some(({ reach }) => !reach.includes(column))) return `It already has a column named ${column}.`;
  return `Its columns do not come row by row from a table that has ${column}.`;
}

/** What the change means for an object, once a proven draft is applied. `harmless` are the columns that are not sensitive. */
export function outcomeOf(
  parsed: ParsedView,
  verdict: Verdict,
  allowed: string[],
  harmless = allowed,
): string | undefined {
  const { impact, sources, old } = parsed;
  const { reading = old, types } = verdict;
  const shown = carriedIn(reading.root.columns);
  const retyped = parsed.retypedBy(types);
  const waiting = (column: string, within: Reading): number =>
    awaitedIn(within).filter((name) => name === column).length;
  const filled = impact.added.filter((name) => waiting(name, reading) < waiting(name, old));
  const offered = carriedIn(sources.flatMap((source) => impact.shapes.get(source)?.after ?? []));
  const lost = carriedIn(old.root.columns).filter((name) => !shown.includes(name));
  const { measures = [], notes = [] } = verdict.departure ?? {};
  const measured = reading.root.columns.flatMap(({ name, inputs }) => (measures.includes(name) ? inputs : []));
  const used = [...shown, ...filled, ...measured];
  const stopped = offered.filter((name) => impact.added.includes(name) && !used.includes(name));
  const sentences = [
    ...(filled.length > 0 ? [`Fills ${filled.join(', ')}, which was NULL for this table's rows.`] : []),
    ...(shown.length > 0 ? [`Gains ${shown.join(', ')}.`] : []),
    ...(lost.length > 0 ? [`Loses ${lost.join(', ')}.`] : []),
    ...(retyped.length > 0 ? [`Refreshed for the new type of ${retyped.join(', ')}.`] : []),
    ...notes,
    ...stopped.map((name) =>
      harmless.includes(name) && !allowed.includes(name)
        ? `It is set to leave out ${name}.`
        : whyStopped(parsed, name, allowed),
    ),
  ];
  return sentences.join(' ') || undefined;
}

/** For a definition that cannot be followed: a sign in its words that the change may harm it. */
export function suspectedHarm(impact: Impact, reads: string[], text: string): string | undefined {
  if (text === '') return 'its definition is hidden';
  const words = new Set(text.toUpperCase().match(/[\p{L}\p{N}_$]+/gu));
  const mentions = (name: string): boolean => words.has(name) || text.includes(`"${name}"`);
  const columns = reads.flatMap((source) => {
    const shape = impact.shapes.get(source);
    return shape ? [...shape.before, ...shape.after] : [];
  });
  const touched = [...impact.retyped, ...impact.edit.missing];
  const named = columns.find(
    ({ name, carried, inputs }) => (carried || inputs.some((input) => touched.includes(input))) && mentions(name),
  );
  if (named) return `it mentions ${named.name}`;
  const takesAll =
    /(^|select|distinct|all|[,.({]|\*\/|\n)\s*\*(?!\/)|\b(natural|pivot|unpivot|match_recognize)\b|\$\d/i;
  const isReshaped = reads.some((source) => impact.isReshaped(source));
  return isReshaped && takesAll.test(text.replace(/count\s*\(\s*\*\s*\)/gi, ''))
    ? 'it may take in every column'
    : undefined;
}
