import type { Column } from '../../model/columns.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import { type Sampled, type Shared, sharedRows } from '../../schema/repairs/shared.ts';
import { fileColumns } from './columns.ts';
import { keyColumns } from './presence.ts';
import { asSent, type Reading } from './repair-stage.ts';
import { sideBySide } from './side-by-side.ts';

export interface Samples {
  before: Sampled[];
  after: Sampled[];
  /** Absent if the files have too few rows in common. */
  shared?: Shared;
}

/** The last file's rows beside this one's. A hashed column can join them, and nothing else. */
export async function samplesOf({ inputs, names }: Reading): Promise<Samples> {
  const { known, memory, feed } = inputs;
  const plans = fileColumns(inputs, names).map(asSent);
  const gone = known.filter(
    ({ name, type }) => !names.includes(name) && type.kind !== 'other' && memory.last?.names.includes(name),
  );
  const sides = await sideBySide(inputs, plans, gone);
  const ofOld = ({ name, type }: Column): Sampled | [] => {
    const cells = sides?.before.get(name);
    return cells ? { name, kind: type.kind, cells } : [];
  };
  const ofNew = ({ name, index, typing }: ColumnPlan): Sampled | [] => {
    const cells = sides?.after.get(index);
    return cells ? { name, kind: typing.type.kind, cells } : [];
  };
  const [before, after] = [known.flatMap(ofOld), plans.flatMap(ofNew)];
  const key = feed.transformSql ? [] : keyColumns(inputs, [...known.map(({ name }) => name), ...names]);
  return { before, after, shared: sharedRows(before, after, key) };
}
