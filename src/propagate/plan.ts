import type { Approval, DbtPlan, ObjectPlan } from '../ledger/records.ts';
import type { TypedName } from '../schema/types.ts';
import type { ObjectName } from '../warehouse/names.ts';
import type { Shape } from './planning/survey.ts';

/** What is about to happen to a table. */
export interface TableEdit {
  table: ObjectName;
  before: TypedName[];
  /** The old columns, some of them retyped, and then the new ones. A scan may find that some are gone. */
  after: TypedName[];
  /** Columns that stay in the table but are NULL in the new rows. */
  missing: string[];
  /** The table is replaced by a converted copy. */
  rebuilds: boolean;
  approval?: Approval;
}

/** Plain JSON. */
export interface Plan {
  objects: ObjectPlan[];
  dbt?: DbtPlan;
  /** The changed views that dbt reads as sources, from which its patch can be planned again. */
  dbtSources?: Record<string, Shape>;
  hazards: string[];
  /** Why a person must decide first: each names an object and its harm. Empty if the change is safe. */
  holds: string[];
}
