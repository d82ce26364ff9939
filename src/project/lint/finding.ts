import type { LintRule } from '../../model/check-settings.ts';
import type { ObjectName } from '../../model/object-names.ts';
import type { CheckedTable } from '../coverage.ts';
import type { DatabaseObject } from '../objects.ts';

/** One object's breach of one rule, as `--json` prints it. */
export interface Finding {
  rule: LintRule;
  object: string;
  message: string;
}

/** An object with all that the rules look at. */
export interface Linted extends DatabaseObject {
  /** What patterns know it by. It differs from `name` in a preview. */
  original: ObjectName;
  columns: { name: string }[];
  isDescribed: boolean;
  /** What the project asks of it, if it is a feed's or is watched. */
  table?: CheckedTable;
}

const LISTED = 5;

/** The first few of some names. */
export function listed(names: string[]): string {
  return `${names.slice(0, LISTED).join(', ')}${names.length > LISTED ? ` and ${names.length - LISTED} more` : ''}`;
}
