import { SqlError } from '../../model/errors.ts';
import { awaitedIn } from '../../sql/resolve/model.ts';
import { tryReading } from '../../sql/syntax/definition.ts';
import { type Edit, Splicer } from '../../sql/syntax/splice.ts';
import { PLACEHOLDER, Unreadable } from '../../sql/syntax/tokens.ts';
import type { Verdict } from '../planning/parsed-view.ts';
import { compile } from '../proof/rehearsal.ts';
import { splice } from '../rules/rewrite.ts';
import { omitting } from './jinja/dbt-utils.ts';
import { unmask } from './jinja/unmask.ts';
import type { ModelFile, Variant } from './model-file.ts';

function edited(text: string, edits: Edit[]): string {
  const splicer = new Splicer(text);
  for (const edit of new Map(edits.map((one) => [`${one.start} ${one.end}`, one])).values())
    splicer.replace(edit, edit.text);
  return splicer.render();
}

/** The rules' edits in the file: without those to a select list that dbt fills with the table's columns, and then with them. */
function editsFor(file: ModelFile, { parsed, masked, assume }: Variant, allowed: string[]): (Edit[] | undefined)[] {
  const { header } = file;
  const { impact, dependant, old } = parsed;
  const after = file.render(file.text, 'after', assume).segments;
  const listings = masked.segments.filter((one) =>
    after.some((other) => other.source.start === one.source.start && other.end - other.start > one.end - one.start),
  );
  const shifted = (at: number): number => at - header.length;
  const edits = splice(old, impact.schemas('after', dependant.object.name), allowed, true)
    .edits()
    .map(({ start, end, text }) => ({ start: shifted(start), end: shifted(end), text }));
  const filled = old.selects.flatMap(({ scope: { select, sources } }) => {
    const [start, end] = [shifted(select.items[0]?.start ?? 0), shifted(sources[0]?.table.start ?? select.end)];
    return listings.some((one) => one.start < end && one.end > start) ? [{ start, end }] : [];
  });
  const outside = edits.filter(
    (edit) => edit.start < edit.end || !filled.some(({ start, end }) => edit.start >= start && edit.start <= end),
  );
  return [outside, edits].map((some) => unmask(masked, some));
}

/** The texts to try, the least edited first. */
function candidates(file: ModelFile, variants: Variant[], allowed: string[], added: string[]): string[] {
  const { text } = file;
  const each = variants.map((variant) => editsFor(file, variant, allowed));
  const together = [0, 1].map((way) => each.flatMap((ways) => ways[way] ?? []));
  const edits = [...each.flat(), ...together].flatMap((some) => (some ? edited(text, some) : []));
  const awaits =
    text.includes(PLACEHOLDER) &&
    variants.some(({ parsed }) => awaitedIn(parsed.old).some((name) => allowed.includes(name)));
  const texts = awaits ? edits : [text, ...edits];
  const tags = variants.flatMap(({ masked }) =>
    masked.segments.flatMap(({ source, omitting }) =>
      omitting ? { tag: text.slice(source.start, source.end), argument: omitting } : [],
    ),
  );
  const lists = [added.filter((name) => !allowed.includes(name)), added].filter((names) => names.length > 0);
  const all = [...texts, ...lists.flatMap((names) => texts.map((one) => omitting(one, tags, names)))];
  // A brace in a column's name would be read as Jinja.
  const openings = (one: string): number => one.split(/\{[{%#]/).length;
  return [...new Set(all)].filter((one) => openings(one) === openings(text));
}

/** A model may be in another warehouse's SQL, or read what is not built. Then only the tree can be proven. */
async function prove(file: ModelFile, { parsed, assume }: Variant, text: string, allowed: string[]): Promise<Verdict> {
  const masked = tryReading(() => file.render(text, 'after', assume));
  if (masked instanceof Unreadable) return { text, faults: [masked.message], checks: [] };
  const required = allowed.filter((name) => parsed.old.root.reach.includes(name));
  const verdict = await parsed.prove(file.header + masked.sql, { allowed, required });
  if (verdict.types || !verdict.checks.includes('tree')) return verdict;
  const compiled = await compile(parsed.impact, parsed.old, 'before').catch((error) =>
    error instanceof SqlError ? undefined : Promise.reject(error),
  );
  return compiled ? verdict : { ...verdict, faults: [] };
}

/** The file as it should be, proven under every variant, with the verdict for each. Throws `Unreadable`. */
export async function provenText(
  file: ModelFile,
  variants: Variant[],
  allowed: string[],
  added: string[],
): Promise<{ text: string; verdicts: Verdict[] }> {
  let fault = 'the edit falls inside a macro or loop';
  for (const text of candidates(file, variants, allowed, added)) {
    const verdicts: Verdict[] = [];
    for (const variant of variants) {
      const verdict = await prove(file, variant, text, allowed);
      if (verdict.faults.length === 0) verdicts.push(verdict);
      else if (text !== file.text) fault = `with the edit, ${verdict.faults.join('; ')}`;
      if (verdict.faults.length > 0) break;
    }
    if (verdicts.length === variants.length) return { text, verdicts };
  }
  throw new Unreadable(
    variants.length > 1 && fault.startsWith('with') ? `no edit suits every branch of its Jinja: ${fault}` : fault,
  );
}
