import type { TypedName } from './columns.ts';
import type { Hold } from './hold.ts';
import type { DbtPlan, ObjectPlan } from './records.ts';

/** Plain JSON. */
export interface Plan {
  objects: ObjectPlan[];
  dbt?: DbtPlan;
  /** The changed views that dbt reads as sources, from which its patch can be planned again. */
  dbtSources?: Record<string, Shape>;
  hazards: string[];
  /** Why a person must decide first: each names an object and its harm. Empty if the change is safe. */
  holds: Hold[];
  /** What a missing column does downstream. These stop being holds once a person has approved. */
  accepted?: Hold[];
}

export type Side = 'before' | 'after';

/** A table's or view's columns on each side of the change. */
export interface Shape {
  before: TracedColumn[];
  after: TracedColumn[];
  /** Known for the table, and for what the change touches. */
  types: Partial<Record<Side, TypedName[]>>;
  /** A person's DDL changes its existing columns. */
  redefined?: boolean;
}

/** A column of a table or view, traced back to the table that changes. */
export interface TracedColumn {
  name: string;
  /** The added or removed column of the drifted table that this one is, passed on with no change of value or grain. */
  carried?: string;
  /** The drifted table's column that this one repeats. */
  same?: string;
  /** The drifted table's columns that its values come from. */
  inputs: string[];
  /** Those of them that a condition tests to make it, as in a flag. */
  tested?: string[];
  /** It is the constant NULL. */
  blank?: boolean;
  /** Its name is only the text of its expression. */
  unnamed?: boolean;
  key?: Key;
  /** It is made from a date that becomes a timestamp, and is cut to the day or more. */
  wholeDays?: boolean;
  /** Where it is NULL, an outer join found no row, so the new columns are NULL too. */
  marksAbsence?: boolean;
  /** A join has given one row's value to several, so a sum would count it more than once. */
  repeated?: boolean;
  /** What the table's column was called before it was renamed. */
  formerly?: string;
}

/** What tells a relation's rows apart. */
export interface Key {
  /** Higher where the SQL makes it a key than where only its name or place suggests one. */
  sureness: number;
  /** How many columns it has. With none, there is only one row. */
  size: number;
}
