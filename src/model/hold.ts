/** Why a file is held. The subject is a column, or for `test` a test's name. */
type FileHoldKind =
  | 'ambiguous-values'
  | 'anomaly'
  | 'cut-off'
  | 'date-order'
  | 'decides-rows'
  | 'key-changes'
  | 'missing-column'
  | 'missing-sheet'
  | 'nameless'
  | 'new-salt'
  | 'no-header'
  | 'older-file'
  | 'overwrite'
  | 'policy'
  | 'protected'
  | 'parts'
  | 'rebuild'
  | 'rejected-rows'
  | 'renamed'
  | 'review'
  | 'same-content'
  | 'separator'
  | 'snapshot-shrinks'
  | 'snapshot-unclear'
  | 'table-above'
  | 'test'
  | 'to-text'
  | 'transform-fails'
  | 'width'
  | 'wrong-file';

/** Why a change cannot go downstream unattended. The subject is a view or dynamic table. */
type ViewHoldKind = 'breaks-view' | 'cannot-roll-back' | 'ddl-refused' | 'not-downstream' | 'nulls-in-view';

/** Why a table cannot follow its file unattended. The subject is a column. */
type DeclaredHoldKind = 'drops' | 'requires' | 'retypes';

/** What a person can do about a hold, besides approving or rejecting its change. */
export type Remedy =
  /** The flags of `approve`. */
  | { kind: 'rename' | 'ddl' | 'skip' | 'force' }
  | { kind: 'run-dbt'; model: string }
  /** Something outside Driftline's commands, such as editing a setting or asking the sender. */
  | { kind: 'by-hand'; advice: string };

/** A reason for a person to decide first. It is stored with its change, and `src/wording/holds.ts` words it. */
export interface Hold {
  kind: FileHoldKind | ViewHoldKind | DeclaredHoldKind;
  subject?: string;
  /** The evidence, as a clause. It is for people, and nothing reads it. */
  finding: string;
  remedies: Remedy[];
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
