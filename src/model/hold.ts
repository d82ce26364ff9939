import type { Repair } from './repair.ts';

/** What a kind of hold allows. */
interface HoldRules {
  /** Approving it changes or rejects values, so a person must have been shown that very hold. */
  lossy: boolean;
  /** Files that raise it share one decision. Otherwise it is each file's own matter. */
  shared: boolean;
  /**
   * A `settled` one compares a file's header or size with the file before it. It would come up in a replay only because
   * the work table has every column from the start.
   */
  onReplay: 'settled' | 'asked';
}

export const HOLDS = {
  // Why a file is held. The subject is a column, or for `test` a test's name.
  'ambiguous-values': { lossy: false, shared: true, onReplay: 'asked' },
  anomaly: { lossy: true, shared: true, onReplay: 'asked' },
  'cut-off': { lossy: true, shared: false, onReplay: 'settled' },
  'date-order': { lossy: true, shared: true, onReplay: 'asked' },
  'decides-rows': { lossy: false, shared: true, onReplay: 'asked' },
  'file-time': { lossy: true, shared: true, onReplay: 'asked' },
  'fixed-width': { lossy: false, shared: true, onReplay: 'asked' },
  'key-changes': { lossy: false, shared: true, onReplay: 'asked' },
  'missing-column': { lossy: false, shared: true, onReplay: 'settled' },
  'missing-member': { lossy: false, shared: true, onReplay: 'asked' },
  'missing-sheet': { lossy: false, shared: true, onReplay: 'asked' },
  nameless: { lossy: false, shared: true, onReplay: 'settled' },
  'new-salt': { lossy: true, shared: true, onReplay: 'asked' },
  'no-header': { lossy: false, shared: true, onReplay: 'asked' },
  'older-file': { lossy: true, shared: false, onReplay: 'asked' },
  omitted: { lossy: false, shared: true, onReplay: 'settled' },
  'order-unit': { lossy: true, shared: false, onReplay: 'settled' },
  'other-alias': { lossy: true, shared: true, onReplay: 'settled' },
  'other-sheet': { lossy: true, shared: true, onReplay: 'settled' },
  overwrite: { lossy: true, shared: false, onReplay: 'asked' },
  'path-differs': { lossy: false, shared: false, onReplay: 'asked' },
  policy: { lossy: false, shared: true, onReplay: 'asked' },
  protected: { lossy: false, shared: true, onReplay: 'asked' },
  parts: { lossy: false, shared: true, onReplay: 'settled' },
  rebuild: { lossy: false, shared: true, onReplay: 'settled' },
  'rejected-rows': { lossy: true, shared: false, onReplay: 'asked' },
  renamed: { lossy: false, shared: true, onReplay: 'settled' },
  'rename-taken': { lossy: true, shared: true, onReplay: 'settled' },
  repair: { lossy: true, shared: true, onReplay: 'settled' },
  'repair-ends': { lossy: true, shared: true, onReplay: 'settled' },
  'repair-fails': { lossy: false, shared: true, onReplay: 'asked' },
  review: { lossy: false, shared: true, onReplay: 'settled' },
  'same-content': { lossy: true, shared: false, onReplay: 'asked' },
  'second-table': { lossy: true, shared: true, onReplay: 'settled' },
  scope: { lossy: true, shared: true, onReplay: 'settled' },
  separator: { lossy: true, shared: true, onReplay: 'asked' },
  'snapshot-shrinks': { lossy: true, shared: false, onReplay: 'asked' },
  'snapshot-unclear': { lossy: true, shared: false, onReplay: 'asked' },
  'spilled-sheet': { lossy: true, shared: true, onReplay: 'settled' },
  'table-above': { lossy: false, shared: true, onReplay: 'settled' },
  test: { lossy: true, shared: false, onReplay: 'asked' },
  'to-text': { lossy: true, shared: true, onReplay: 'asked' },
  'transform-fails': { lossy: false, shared: true, onReplay: 'asked' },
  unit: { lossy: true, shared: true, onReplay: 'settled' },
  width: { lossy: false, shared: true, onReplay: 'settled' },
  'wrong-file': { lossy: false, shared: true, onReplay: 'settled' },
  settings: { lossy: true, shared: true, onReplay: 'settled' },
  // Why a replay waits.
  'beyond-reach': { lossy: true, shared: true, onReplay: 'asked' },
  streams: { lossy: true, shared: true, onReplay: 'asked' },
  'not-respelled': { lossy: true, shared: true, onReplay: 'asked' },
  // Why a change cannot go downstream unattended. The subject is a view or dynamic table.
  'breaks-view': { lossy: false, shared: true, onReplay: 'asked' },
  'cannot-roll-back': { lossy: false, shared: true, onReplay: 'asked' },
  'ddl-refused': { lossy: false, shared: true, onReplay: 'asked' },
  'not-downstream': { lossy: false, shared: true, onReplay: 'asked' },
  'nulls-in-view': { lossy: false, shared: true, onReplay: 'asked' },
  // Why a table cannot follow its file unattended. The subject is a column.
  drops: { lossy: false, shared: true, onReplay: 'asked' },
  requires: { lossy: false, shared: true, onReplay: 'asked' },
  retypes: { lossy: false, shared: true, onReplay: 'asked' },
} satisfies Record<string, HoldRules>;

/** What a person can do about a hold, besides approving or rejecting its change. */
export type Remedy =
  /** The flags of `approve`. */
  | { kind: 'rename' | 'ddl' | 'skip' | 'force' | 'end-repair' }
  | { kind: 'repair'; repair: Repair }
  | { kind: 'run-dbt'; model: string }
  /** Something outside Driftline's commands, such as editing a setting or asking the sender. */
  | { kind: 'by-hand'; advice: string };

/** A reason for a person to decide first. It is stored with its change, and `src/wording/holds.ts` words it. */
export interface Hold {
  kind: keyof typeof HOLDS;
  subject?: string;
  /** The evidence, as a clause. It is for people, and nothing reads it. */
  finding: string;
  remedies: Remedy[];
  /** Of the rows that it is about. Files that have the very same ones share the decision, whatever its kind. */
  digest?: string;
  /** Whether approval alone lifts it. */
  approvable: boolean;
}

/** A hold that approval lifts. */
export function question(
  kind: Hold['kind'],
  subject: string | undefined,
  finding: string,
  ...remedies: Remedy[]
): Hold {
  return { kind, subject, finding, remedies, approvable: true };
}

/** A hold that stays until one of its remedies is used. */
export function blocker(kind: Hold['kind'], subject: string | undefined, finding: string, ...remedies: Remedy[]): Hold {
  return { kind, subject, finding, remedies, approvable: false };
}

export function byHand(advice: string): Remedy {
  return { kind: 'by-hand', advice };
}

/** The same for the same question about another file. */
export function holdKey({ kind, subject = '' }: Pick<Hold, 'kind' | 'subject'>): string {
  return `${kind}:${subject}`;
}

export function offers({ remedies }: Hold, ...kinds: Remedy['kind'][]): boolean {
  return remedies.some(({ kind }) => kinds.includes(kind));
}

export function proposedIn(holds: Hold[]): Repair[] {
  return holds.flatMap(({ remedies }) => remedies.flatMap((remedy) => (remedy.kind === 'repair' ? remedy.repair : [])));
}
