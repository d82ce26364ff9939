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
}

export interface Replayable {
  /** A CREATE statement that restates every comment, policy, tag and setting that the object has now. */
  text: string;
  /** Why the object cannot be replaced safely. */
  obstacle?: string;
}

/** What propagation needs to know and do beyond tables. Names in the connection's own database have no `database`. */
export interface Catalog {
  readonly database: string;
  /** Whether AI_COMPLETE can be called. */
  readonly hasCortex: boolean;
  /** Everything downstream of the table, and possibly other objects too. */
  around(table: ObjectName): Promise<Derived[]>;
  definitionOf(object: Derived): Promise<Replayable>;
  /** Runs a CREATE OR REPLACE so that the object keeps its grants and its owner. */
  replace(object: Pick<Derived, 'name' | 'kind' | 'owner'>, statement: string): Promise<void>;
  /** Those of the objects that a stream reads. */
  withStreams(objects: ObjectName[]): Promise<ObjectName[]>;
  /** The plain tables of a database. Like `describe`, it does not wake a warehouse. */
  tables(database?: string): Promise<ObjectName[]>;
  /** A schema's stored procedures, each with the types of its arguments. */
  procedures(schema: string, database?: string): Promise<{ name: ObjectName; types: string }[]>;
  /** The targets of feeds that need no configuration, as far as that can be told without waking a warehouse. */
  loadedTables(): Promise<ObjectName[]>;
}
