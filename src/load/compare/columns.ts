import { DriftlineError } from '../../errors.ts';
import { asText, type ColumnPlan, type FileColumn, maySettle, planColumn, settle } from '../../schema/column-plan.ts';
import { settingsByName } from '../../schema/match.ts';
import { isNumeric } from '../../schema/values/fit.ts';
import type { ColumnProfile } from '../../schema/values/forms.ts';
import { agreed, shownBy } from '../../schema/values/reading.ts';
import { qualified, quote } from '../../warehouse/names.ts';
import { convert } from '../values/convert.ts';
import { profile } from '../values/profile.ts';
import type { Scene } from './scene.ts';

const NO_VALUES: ColumnProfile = { tallies: [], partial: false };

/** The file's columns, if its headers go to these names. */
export function fileColumns(scene: Scene, names: string[]): FileColumn[] {
  const { feed, layout, staged, known, memories, standing } = scene;
  const existing = new Map(known.map((column) => [column.name, column]));
  const settings = settingsByName(feed.columns, [...new Set([...existing.keys(), ...names])]);
  const undecided = new Set(standing.targetMemory.undecided);
  // Text that happens to look like a number or a date says nothing about the sender's habits.
  const typed = staged.profiles.filter(({ tallies }) => !tallies.some(({ form }) => form === 'text'));
  const inFile = agreed(typed.map(({ tallies }) => shownBy(tallies)));
  const inFeed = agreed(scene.memory.columns.map(({ reading }) => reading));

  return names.map((name, index) => {
    const column = existing.get(name);
    if (column?.type.kind === 'other') {
      throw new DriftlineError(
        `${name} is ${column.type.native}, which a CSV field cannot fill. Give the feed a transform that converts it.`,
      );
    }
    const own = settings.get(name) ?? {};
    return {
      index,
      name,
      header: layout.headers[index] ?? '',
      settings: own,
      profile: staged.profiles[index] ?? NO_VALUES,
      keepSpaces: feed.csv.trim === false,
      existing: column,
      wasUndecided: column?.type.kind === 'text' && undecided.has(name),
      hints: {
        declared: { decimal: feed.csv.decimal, format: own.format },
        remembered: memories.get(name)?.reading ?? {},
        siblings: { decimal: inFile.decimal ?? inFeed.decimal, order: inFile.order ?? inFeed.order },
        delimiter: layout.delimiter,
        numeric: isNumeric(own.type ?? column?.type.kind),
      },
    };
  });
}

/** Plans for text columns that can take a type now. One whose stored values would not all convert stays text. */
async function settled({ warehouse, feed, table }: Scene, columns: FileColumn[]): Promise<ColumnPlan[]> {
  const from = qualified(feed.target);
  const stored = columns.filter(({ name }) =>
    table?.columns.some((one) => one.name === name && one.type.kind === 'text'),
  );
  const histories =
    stored.length > 0
      ? await profile(warehouse, { from, row: '0', columns: stored.map(({ name }) => quote(name)) })
      : [];
  const plans: ColumnPlan[] = [];
  for (const column of columns) {
    const plan = settle(column, histories[stored.indexOf(column)] ?? NO_VALUES);
    const misfit =
      plan.settles && stored.includes(column) && convert(warehouse.dialect, quote(plan.name), plan.settles).misfit;
    const lossy = misfit && (await warehouse.query(`SELECT 1 AS ONE FROM ${from} WHERE ${misfit} LIMIT 1`)).length > 0;
    plans.push(lossy ? asText(column) : plan);
  }
  return plans;
}

export async function planColumns(scene: Scene, columns: FileColumn[], frozen: boolean): Promise<ColumnPlan[]> {
  const settling = frozen
    ? []
    : columns.filter((column) => maySettle(column) && (scene.managed || column.wasUndecided));
  const plans = new Map((await settled(scene, settling)).map((plan) => [plan.index, plan]));
  return columns.map((column) => plans.get(column.index) ?? planColumn(column, frozen));
}
