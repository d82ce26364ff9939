import { changeFrom, listChanges, publicChange, type StoredChange } from '../../src/ledger/changes.ts';
import { among, matching, pageSql } from '../../src/ledger/rows.ts';
import { ledger } from '../../src/ledger/tables.ts';
import type { Session } from '../../src/model/context.ts';
import type { Row, Warehouse } from '../../src/model/ports/warehouse.ts';
import type { Change, ObjectPlan } from '../../src/model/records.ts';
import { differences, type Fingerprint, fingerprintNow, fingerprintOfPlan } from './fingerprint.ts';
import { OLDEST_FIRST } from './loads.ts';
import { countOf, PAGE_SIZE, type Paged, rangeOf } from './paging.ts';
import { Refusal } from './refusal.ts';

const FILES_NAMED = 3;

/** A change without its SQL. */
export interface ChangeSummary extends Omit<Change, 'objects' | 'columns' | 'hazards'> {
  rewritten: number;
  toReview: number;
  /** The first few of its files, oldest first. */
  files: string[];
  fileCount: number;
}

export function summaryOf(change: StoredChange, loads: Row[] = []): ChangeSummary {
  const { objects, columns: _columns, hazards: _hazards, ...rest } = publicChange(change);
  const count = (fate: ObjectPlan['action']): number => objects.filter(({ action }) => action === fate).length;
  const own = loads.filter(({ CHANGE_ID }) => CHANGE_ID === change.id);
  return {
    ...rest,
    rewritten: count('rewritten'),
    toReview: count('needs_review'),
    files: own.map(({ FILE }) => String(FILE)),
    fileCount: Number(own[0]?.TOTAL ?? 0),
  };
}

async function firstFiles(warehouse: Warehouse, changes: string[]): Promise<Row[]> {
  if (changes.length === 0) return [];
  return warehouse.query(`SELECT "CHANGE_ID", "FILE", COUNT(*) OVER (PARTITION BY "CHANGE_ID") AS "TOTAL",
  ROW_NUMBER() OVER (PARTITION BY "CHANGE_ID" ORDER BY ${OLDEST_FIRST}) AS "PLACE"
FROM ${ledger('LOADS')} WHERE ${among(warehouse.dialect, 'CHANGE_ID', changes)}
QUALIFY "PLACE" <= ${FILES_NAMED} ORDER BY "PLACE"`);
}

/** The held ones first, oldest first. Then the rest, newest first. */
export async function changeList(
  { warehouse }: Session,
  { page, size = PAGE_SIZE, status, table }: { page: number; size?: number; status?: Change['status']; table?: string },
): Promise<Paged<ChangeSummary>> {
  const where = matching(warehouse.dialect, 'CHANGES', { STATUS: status, TARGET: table });
  const order = `CASE WHEN "STATUS" = 'pending' THEN "CREATED_AT" END NULLS LAST, "CREATED_AT" DESC, "ID"`;
  const [rows, total] = await Promise.all([
    warehouse.query(
      `SELECT * FROM ${ledger('CHANGES')} WHERE ${where} ORDER BY ${order}${pageSql(rangeOf(page, size))}`,
    ),
    countOf(warehouse, 'CHANGES', where),
  ]);
  const changes = rows.map(changeFrom);
  const loads = await firstFiles(
    warehouse,
    changes.map(({ id }) => id),
  );
  return { items: changes.map((change) => summaryOf(change, loads)), total, page, size };
}

export async function storedChange({ warehouse }: Session, id: string): Promise<StoredChange> {
  const [change] = await listChanges(warehouse, { id });
  if (!change) throw new Refusal(404, `There is no change ${id}.`);
  return change;
}

export interface ChangeView {
  change: Change;
  /** A replay made it, and approval runs that again. */
  isReplay: boolean;
  /** How many files approval would run. */
  waiting: number;
  /** What a rollback did. */
  restored?: ObjectPlan[];
  /** What a decision must send back. */
  shown: Fingerprint;
  /** How the warehouse has moved on since a pending change was planned. */
  stale: string[];
  hasLlm: boolean;
}

export async function changeView(session: Session, { id }: { id: string }): Promise<ChangeView> {
  const change = await storedChange(session, id);
  const now = await fingerprintNow(session, change);
  const shown = fingerprintOfPlan(change, now);
  return {
    change: publicChange(change),
    isReplay: change.replay !== undefined,
    waiting: now.files.length,
    restored: change.status === 'rolled_back' ? change.undo?.objects : undefined,
    shown,
    stale: differences(change, shown, now),
    hasLlm: session.llm() !== undefined,
  };
}
