// Which warnings the team is alerted to, and which are only a sender's habits.
import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import { valueWarnings } from '../../schema/value-notes.ts';
import { isBatch } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import { pathWarnings } from '../values/path-columns.ts';
import { profileByFile } from '../values/profile.ts';
import { stageColumn, WHOLE_ROWS } from '../values/stage-columns.ts';

/** The same for one warning about any file. It is a digest, so that the feed's memory keeps none of a file's values. */
function markOf(warning: string): string {
  const gist = warning.replace(/\d+: "(\\.|[^"\\])*"/g, '').replace(/\d+/g, '');
  return createHash('sha256').update(gist).digest('hex').slice(0, 8);
}

/**
 * Warnings about how a sender writes, such as a title line or a currency sign, come with every file. They are news only
 * if the last file did not have them. `own` are such warnings about the values. The marks are for the next file.
 */
function habitNews({ files, memory }: CompareInputs, own: string[]): { news: string[]; marks: string[] } {
  const news = new Set<string>();
  let marks = memory.last?.warned ?? [];
  for (const { layout } of files) {
    const warnings = [...layout.warnings, ...own];
    for (const warning of warnings) if (!marks.includes(markOf(warning))) news.add(warning);
    marks = warnings.map(markOf);
  }
  return { news: [...news], marks };
}

export interface Habits extends ReturnType<typeof habitNews> {
  warnings: string[];
  /** The last file had them too, and they quote no row, so files that all have them can share a batch. */
  areUsual: boolean;
  /** The first file of such a batch that would have others. */
  oddFile?: number;
}

async function firstUnlike(
  inputs: CompareInputs,
  plans: ColumnPlan[],
  warnings: string[],
): Promise<number | undefined> {
  const { warehouse, stage, files } = inputs;
  const warned = plans.filter((plan) => valueWarnings(plan).length > 0);
  const cells = {
    from: stage,
    row: '"_ROW"',
    columns: warned.map(({ index }) => stageColumn(index)),
    where: WHOLE_ROWS,
  };
  const profilesOf = warned.length > 0 ? await profileByFile(warehouse, cells) : () => [];
  const odd = files.findIndex((state, at) => {
    const own = profilesOf(at).flatMap((profile, column) => {
      const plan = warned[column] as ColumnPlan;
      return valueWarnings({ ...plan, profile, typing: { ...plan.typing, profile } });
    });
    // A new sender's first warning is news.
    return state.isNewcomer || !isDeepStrictEqual([...own, ...pathWarnings({ ...inputs, state })], warnings);
  });
  return odd < 0 ? undefined : odd;
}

export async function findHabits(inputs: CompareInputs, plans: ColumnPlan[]): Promise<Habits> {
  const warnings = [...plans.flatMap(valueWarnings), ...pathWarnings(inputs)];
  const found = habitNews(inputs, warnings);
  const areUsual =
    warnings.length > 0 &&
    !inputs.replayed &&
    !warnings.some((warning) => found.news.includes(warning)) &&
    !plans.some((plan) => plan.undecided && valueWarnings(plan).length > 0);
  const oddFile = areUsual && isBatch(inputs) ? await firstUnlike(inputs, plans, warnings) : undefined;
  return { ...found, warnings, areUsual, oddFile };
}
