// A fixed-width trailer runs its numbers together, and only the sender knows their widths.
const LABELLED = /^(\p{L}+|9+)(.*)$/u;
const DAY = '(?:19|20)\\d\\d(?:0[1-9]|1[0-2])[0-3]\\d';
const WITH_DAY = new RegExp(`^${DAY}(?=\\d)|(?<=\\d)${DAY}$`);
/** A sum beside a count has at least so many digits. */
const SUM_DIGITS = 6;

/** A run of digits as a count and a sum, if it starts with one of the `counts`. */
function split(run: string, counts: number[]): string[] | undefined {
  const count = `0*(?:${counts.flatMap((rows) => [rows, rows + 1, rows + 2]).join('|')})`;
  const parts = new RegExp(`^(${count})$|^(${count})(\\d{${SUM_DIGITS},}[.,]?\\d*)$`).exec(run);
  return parts?.slice(1).filter(Boolean);
}

/** The line's label and numbers. `counts` are those that it may rightly give, and `usual` is the feed's last label. */
export function trailerFields(text: string, counts: number[], usual: string | undefined): string[] {
  const [, label = '', rest = ''] = LABELLED.exec(text.trim()) ?? [];
  const runs = rest.split(/\s+/).flatMap((run) => run.replace(WITH_DAY, '') || []);
  const at = runs.findIndex((run) => split(run, counts));
  if (at >= 0) return [label, ...runs.toSpliced(at, 1, ...(split(runs[at] ?? '', counts) ?? []))];
  // A line of nines may be anything, until one has counted the rows.
  if (/^9/.test(label) && label !== usual) return [];
  return [label, ...runs.flatMap((run) => /^(0*[1-9]\d*?)(0{2,}\d{4,}[.,]?\d*)$/.exec(run)?.slice(1) ?? run)];
}
