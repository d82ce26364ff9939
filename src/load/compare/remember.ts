import type { Drift, TypedName } from '../../model/columns.ts';
import { isBefore } from '../../model/order.ts';
import { type ColumnPlan, learned } from '../../schema/column-plan.ts';
import { trailerAfter } from '../../schema/completeness.ts';
import {
  type ColumnMemory,
  type FeedMemory,
  type Manner,
  memoriesByName,
  type TargetMemory,
} from '../../schema/memory.ts';
import { sheetAfter } from '../../schema/sheets.ts';
import type { Reading } from '../../schema/values/reading.ts';
import type { CompareInputs } from '../inputs.ts';
import { withoutPath } from '../values/path-columns.ts';

/** Whether a newer file has loaded already. A late file says nothing about how the feed looks now. */
export function isLate({ state, memory }: CompareInputs): boolean {
  return memory.last !== undefined && isBefore(state, memory.last);
}

export function mannerOf({ layout, memory: { last }, fromPath }: CompareInputs, plans: ColumnPlan[]): Manner {
  const { headers, headerless, delimiter, encoding } = layout;
  return {
    headers: withoutPath({ fromPath }, headers),
    names: plans.map(({ name }) => name),
    headerless,
    delimiter,
    encoding: encoding === 'utf-8' ? (last?.encoding ?? encoding) : encoding,
    escapes: layout.escapes ?? last?.escapes,
    trailer: trailerAfter(layout, last),
    tableAbove: layout.tableAbove && true,
    secondTable: layout.secondTable ? true : last?.secondTable,
    sheet: sheetAfter(layout.sheet, last?.sheet),
  };
}

/** The date and number habits that stand at the file's place, once it has loaded. */
export function readingsAfter({ memories }: CompareInputs, plans: ColumnPlan[]): Record<string, Reading> {
  const readings = new Map([...memories].map(([name, { reading }]) => [name, reading]));
  for (const plan of plans) readings.set(plan.name, learned(plan));
  return Object.fromEntries([...readings].filter(([, reading]) => Object.values(reading).some(Boolean)));
}

/** The feed's memory once this file has loaded. `staged` are the known columns from then on, under a transform. */
export function feedMemoryAfter(
  inputs: CompareInputs,
  plans: ColumnPlan[],
  drift: Drift[],
  warned: string[],
  staged?: TypedName[],
): FeedMemory {
  const { memory } = inputs;
  const place = { arrivedAt: inputs.state.arrivedAt, file: inputs.state.file };
  const late = isLate(inputs);
  const columns = memoriesByName(memory);
  const recalled = (name: string): ColumnMemory => columns.get(name) ?? { name, aliases: [], reading: {} };

  for (const { kind, column, from = '', to = '' } of drift) {
    const old = recalled(column);
    if (kind === 'missing') columns.set(column, { ...old, missing: true });
    if (kind === 'renamed') columns.set(column, { ...old, aliases: [...new Set([...old.aliases, from, to])] });
  }
  for (const plan of plans) {
    const old = recalled(plan.name);
    const since = old.since && isBefore(old.since, place) ? old.since : place;
    const now =
      late && old.header !== undefined ? {} : { header: plan.header, missing: undefined, reading: learned(plan) };
    columns.set(plan.name, { ...old, since, ...now, decimals: plan.decimals ?? old.decimals });
  }
  const present = new Set(plans.map(({ name }) => name));
  for (const { name, lacked } of memory.columns) {
    const isBack = !late && present.has(name) && memory.last && !memory.last.names.includes(name);
    const gap = isBack ? memory.last : late && !present.has(name) ? place : undefined;
    if (gap && !(lacked && isBefore(gap, lacked)))
      columns.set(name, { ...recalled(name), lacked: { arrivedAt: gap.arrivedAt, file: gap.file } });
  }
  const { arrivedAt, file } = inputs.files.at(-1) ?? place;
  const last = late ? memory.last : { arrivedAt, file, ...mannerOf(inputs, plans), warned };
  const { protection } = inputs.layout;
  const guarded = protection && {
    protected: [...new Set([...(memory.protected ?? []), ...protection.present])],
    saltMark: protection.saltMark,
  };
  return {
    ...guarded,
    columns: [...columns.values()],
    last,
    staged,
    plainFolders: inputs.history.feedMemory.plainFolders,
  };
}

export function targetMemoryAfter(
  { table, managed, history }: CompareInputs,
  plans: ColumnPlan[],
  outdates: boolean,
): TargetMemory {
  const undecided = new Set(table ? history.targetMemory.undecided : []);
  for (const { name, undecided: still } of plans) undecided[still ? 'add' : 'delete'](name);
  const { edition = 0, replayed: _, ...rest } = history.targetMemory;
  return { ...rest, managed, undecided: [...undecided], edition: edition + Number(outdates) };
}
