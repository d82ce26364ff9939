import type { ObjectName } from '../object-names.ts';

/** A view or dynamic table. */
export interface Derived {
  name: ObjectName;
  kind: 'view' | 'materialized view' | 'dynamic table';
  /** Its CREATE statement. Empty if the role may not see it. */
  text: string;
  /** What the warehouse's own lineage says that it reads. */
  reads?: ObjectName[];
  owner?: string;
  /** Only lineage knows of it. If that masks it too, the name is made up, and stands for all such readers of its source. */
  unseen?: true;
  /** Why it cannot be replaced, as far as a listing tells. */
  obstacle?: string;
  /** Given where a listing tells it. Otherwise `audienceOf` asks. */
  audience?: Audience;
  tracksChanges?: boolean;
  followsStar?: boolean;
}

/** Who can read an object, beyond the roles that were chosen for it. */
export type Audience = 'public' | 'share' | 'unknown';

export interface Replayable {
  /** A CREATE statement that restates every comment, policy, tag and setting that the object has now. */
  text: string;
  /** Why the object cannot be replaced safely. */
  obstacle?: string;
  /** It is a dynamic table that `refresh` gives its source's new columns. */
  followsStar?: boolean;
}

/** What propagation needs to know and do beyond tables. Names in the connection's own database have no `database`. */
export interface Catalog {
  readonly database: string;
  /** Whether AI_COMPLETE can be called. */
  readonly hasCortex: boolean;
  /** Everything downstream of the table, and possibly other objects too. */
  around(table: ObjectName): Promise<Derived[]>;
  definitionOf(object: Derived): Promise<Replayable>;
  audienceOf(object: Derived): Promise<Audience | undefined>;
  /** Runs a CREATE OR REPLACE so that the object keeps its grants and its owner. */
  replace(object: Pick<Derived, 'name' | 'kind' | 'owner' | 'tracksChanges'>, statement: string): Promise<void>;
  /** Brings a dynamic table that follows its star up to date. */
  refresh?(name: ObjectName): Promise<void>;
  /** Those of the objects that a stream reads. */
  withStreams(objects: ObjectName[]): Promise<ObjectName[]>;
  /** The plain tables of a database. Like `describe`, it does not wake a warehouse. */
  tables(database?: string): Promise<ObjectName[]>;
  /** A schema's stored procedures, each with the types of its arguments. */
  procedures(schema: string, database?: string): Promise<{ name: ObjectName; types: string }[]>;
  /** The targets of feeds that need no configuration, as far as that can be told without waking a warehouse. */
  loadedTables(): Promise<ObjectName[]>;
}
