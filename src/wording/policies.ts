import { displayName, type ObjectName } from '../model/object-names.ts';
import type { Concealment } from '../model/ports/warehouse.ts';

export const EXEMPT_THE_ROLE = "Exempt Driftline's role in that policy";

/** What a policy keeps from Driftline, as a clause. */
export function concealmentFinding(table: ObjectName, concealed: Concealment): string {
  return concealed.kind === 'rows'
    ? `a row access policy hides some rows of ${displayName(table)} from Driftline's role`
    : `a masking policy hides ${concealed.columns.join(', ')} in ${displayName(table)} from Driftline's role`;
}
