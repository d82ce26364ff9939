import type { Context } from '../../model/context.ts';
import { SqlError } from '../../model/errors.ts';
import { parseName } from '../../model/object-names.ts';
import type { Plan } from '../../model/plan.ts';
import { keyFor, readKept } from './kept.ts';

/** A column that a change gave to an object. */
export interface Carried {
  change: string;
  object: string;
  column: string;
}

const keyOf = (table: string): string => keyFor(table, '.carried');
const isSame = (a: Carried, b: Carried): boolean => a.object === b.object && a.column === b.column;

async function update(context: Context, table: string, gone: Carried[], added: Carried[]): Promise<void> {
  const known = (await readKept<Carried[]>(context, keyOf(table))) ?? [];
  const kept = known.filter((one) => !gone.some((other) => isSame(one, other)));
  await context.store.write(keyOf(table), JSON.stringify([...kept, ...added]));
}

export async function rememberCarried(context: Context, table: string, change: string, plan: Plan): Promise<void> {
  const added = plan.objects.flatMap(({ name, action, gains = [] }) =>
    action === 'rewritten' ? gains.map((column) => ({ change, object: name, column })) : [],
  );
  if (added.length > 0) await update(context, table, added, added);
}

export function forgetCarried(context: Context, table: string, gone: Carried[]): Promise<void> {
  return update(context, table, gone, []);
}

/** The table's columns that were carried to an object which no longer has them. */
export async function lostSince(context: Context, table: string): Promise<Carried[]> {
  const known = (await readKept<Carried[]>(context, keyOf(table))) ?? [];
  const lost: Carried[] = [];
  for (const object of new Set(known.map((one) => one.object))) {
    const carried = known.filter((one) => one.object === object);
    const found = await context.warehouse
      .describe(parseName(object))
      .catch((error) => (error instanceof SqlError ? undefined : Promise.reject(error)));
    if (found) lost.push(...carried.filter(({ column }) => !found.columns.some(({ name }) => name === column)));
  }
  return lost;
}
