// What a project's other files hold, as plain JSON, so that the stack can ship them with the settings.

/** A data test as plain JSON, however it was spelled. */
export type DataTest = {
  name: string;
  /** Its file and line. */
  at: string;
  severity: 'error' | 'warn';
  /** Conditions on the number of offending rows, such as `>10`. */
  errorIf?: string;
  warnIf?: string;
  where?: string;
} & (
  | { kind: 'unique'; columns: string[] }
  | { kind: 'not_null'; columns: string[] }
  | { kind: 'accepted_values'; columns: string[]; values: string[]; quote: boolean }
  | { kind: 'relationships'; columns: string[]; to: string; field: string }
  /** The bounds are SQL, or dates. */
  | { kind: 'accepted_range'; columns: string[]; min?: string; max?: string; inclusive: boolean }
  /** Under a column, the expression follows the column's name. */
  | { kind: 'expression_is_true'; columns: string[]; expression: string }
  | { kind: 'pattern'; columns: string[]; pattern: string }
  | { kind: 'equal_rowcount'; to: string }
  | { kind: 'sql'; sql: string }
);

/** A list or map is a value for a VARIANT column. */
export type Value = string | boolean | null | object;

export interface Fixture {
  /** Its file and line. */
  at: string;
  columns: { name: string; at: string }[];
  rows: { at: string; values: Value[] }[];
  /** A SELECT that gives the columns and rows, which are empty until it has run. */
  sql?: string;
}

/** A unit test as plain JSON, with its fixture files read in. */
export interface UnitTest {
  name: string;
  model: string;
  at: string;
  /** Where `model` is written. */
  modelAt: string;
  given: (Fixture & { input: string })[];
  expect: Fixture;
}

/** A model, snapshot, seed or source. */
export interface DbtNode {
  id: string;
  kind: string;
  name: string;
  /** The first argument of `source()`. */
  source?: string;
  /** Its database, schema and name, as dbt spells them. */
  relation: [string, string, string];
  materialized?: string;
  /** Below the dbt project's folder. */
  file: string;
  parents: string[];
  /** Why no patch can edit it, whatever its SQL. */
  obstacle?: string;
  /** dbt would not add a column to it unasked. */
  keepsColumns?: boolean;
  hasContract?: boolean;
  isSecure?: boolean;
  /** For a model of another package, that package and the model's text. */
  package?: string;
  code?: string;
  /** What dbt last compiled its file to, if the file has Jinja that only dbt can expand. */
  compiled?: string;
}

/** The little of a manifest that Driftline needs, with the files that a patch may edit. Plain JSON. */
export interface DbtProject {
  nodes: DbtNode[];
  files: Record<string, string>;
  /** The dashboards and other uses that it declares, with the ids of what they read. */
  exposures?: { name: string; parents: string[] }[];
  /** The text of the project's own macros, by name. */
  macros?: Record<string, string>;
}
