import type { Context } from '../context.ts';
import type { Plan, TableEdit } from './plan.ts';
import { planDownstream } from './planning/index.ts';

export { propagate, shield } from './apply.ts';

/** What the edit would do downstream, proven. It changes no user's object, and with no `changeId` writes nothing. */
export function planPropagation(context: Context, edit: TableEdit, changeId: string): Promise<Plan> {
  return planDownstream(context, edit, changeId);
}
