import { DriftlineError } from '../../model/errors.ts';
import { type Hold, question } from '../../model/hold.ts';
import { displayName, quote } from '../../model/object-names.ts';
import type { RowCounts } from '../../model/records.ts';
import { strategyOf } from '../../model/strategy.ts';
import { counted, grouped } from '../../model/text.ts';
import { currentRows, isTimeline } from '../commit/modes/history.ts';
import { planRows } from '../commit/modes/index.ts';
import {
  absentRows,
  GONE,
  inScope,
  isBatch,
  listOf,
  type Movement,
  precedes,
  remaining,
  sameKey,
} from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import { rankOf } from '../values/instants.ts';
import { asEdited } from './after-load.ts';
import { type BatchEffects, batchEffects } from './batch-effects.ts';
import { lonePart } from './lone-part.ts';
import { droppedRows, dropWarning, shrinks } from './losses.ts';
import type { PlannedEdit } from './table-edit.ts';

/** What the load would do to the table's rows. */
export interface Effects extends Partial<BatchEffects> {
  counts: RowCounts;
  /** The table is left with no rows. */
  empties: boolean;
  holds: Hold[];
  /** They bear on what is in the table, so the team must hear of them. */
  warnings: string[];
}

/** Without row numbers there is no later row to prefer, so a transform must give each key once, and never NULL. */
async function checkKeys({ warehouse, feed }: CompareInputs, { outflow, keys, order }: Movement): Promise<void> {
  const list = listOf(order ? [...keys, order] : keys);
  const needed = order && strategyOf(feed).keepsVersions ? [...keys, order] : keys;
  const faults = [...needed.map(({ name }) => `${quote(name)} IS NULL`), ...(outflow.numbered ? [] : ['COUNT(*) > 1'])];
  const [row] = await warehouse.query(
    `SELECT ${list} FROM (${outflow.select}) AS S GROUP BY ${list} HAVING ${faults.join(' OR ')} LIMIT 1`,
  );
  if (!row) return;
  const values = Object.values(row);
  const fault = values.slice(0, needed.length).includes(null)
    ? `a row with no ${values.indexOf(null) < keys.length ? 'key' : 'orderBy value'}. Filter such rows out in it`
    : `the key ${JSON.stringify(values.slice(0, keys.length))} more than once. Select _SOURCE_ROW in it, so that the later row can win`;
  throw new DriftlineError(`The transform ${feed.transform} returns ${fault}.`);
}

/** The rows that a history has no place for, because they are older than their key's current version. */
function staleRows(inputs: CompareInputs, movement: Movement, table: string): string | undefined {
  const { marked, keys, order } = movement;
  if (!strategyOf(inputs.feed).keepsVersions || !order || isTimeline(inputs, movement) || inputs.late === 'blind')
    return undefined;
  const column = quote(order.name);
  return `(SELECT 1 AS ONE FROM (${marked}) AS S JOIN ${currentRows(table)} AS C ON ${sameKey(keys, 'C', 'S')}
LEFT JOIN ${table} AS V ON ${sameKey(keys, 'V', 'S')} AND V.${column} = S.${column}
WHERE NOT S.${GONE} AND ${precedes(rankOf(inputs.warehouse.dialect, order, 'S'), rankOf(inputs.warehouse.dialect, order, 'C'))} AND V.${column} IS NULL)`;
}

/** Counts what the plan would do, in one query, and judges it. A plain append needs no query. */
export async function effectsOf(inputs: CompareInputs, movement: Movement, edit: PlannedEdit): Promise<Effects> {
  const { warehouse, feed, staged } = inputs;
  const { outflow, rejects, keys, slices, listed, unsure } = movement;
  const { keepsVersions, replaces } = strategyOf(feed);
  const table = asEdited(inputs, edit, movement);
  const plan = planRows(inputs, movement, table);
  if (!plan.match && plan.clears.length === 0 && !feed.transformSql) {
    const counts = { rowsInserted: staged.rows - rejects.count, rowsUpdated: 0, rowsDeleted: 0, rowsUnchanged: 0 };
    return { counts, empties: !inputs.table && counts.rowsInserted === 0, holds: [], warnings: [] };
  }
  if (keys.length > 0 && feed.transformSql) await checkKeys(inputs, movement);
  if (isBatch(inputs)) return { ...(await batchEffects(inputs, movement, plan, table)), holds: [], warnings: [] };

  const current = keepsVersions ? currentRows(table) : table;
  const old = remaining(plan, table);
  const sizes = Object.entries({
    GIVEN: feed.transformSql && `(${outflow.select})`,
    ALL: table,
    KEPT: old,
    CURRENT: inScope(movement, current),
    ABSENT: listed && inputs.late !== 'blind' && `(${absentRows(movement, current)})`,
    STALE: staleRows(inputs, movement, table),
  }).flatMap(([name, rows]) => (rows ? [`(SELECT COUNT(*) FROM ${rows} AS R) AS "${name}"`] : []));
  const outcomes = ['inserted', 'updated', 'deleted'].map(
    (name) => `COUNT(CASE WHEN X = '${name}' THEN 1 END) AS "${name.toUpperCase()}"`,
  );
  const tallied = `SELECT ${outcomes.join(', ')} FROM (SELECT ${plan.outcome} AS X FROM (${plan.rows}) AS S
${plan.match ? `LEFT JOIN ${old} AS T ON ${plan.match}` : ''}) AS X`;
  const dropped = droppedRows(inputs, movement);
  const [row = {}] = await warehouse.query(`SELECT *, ${sizes.join(', ')}
FROM (${tallied}) AS X${dropped ? ` LEFT JOIN (${dropped}) AS D ON TRUE` : ''}`);
  const count = (name: string): number => Number(row[name] ?? 0);

  const [rowsInserted, rowsUpdated, absent, before] = [
    count('INSERTED'),
    count('UPDATED'),
    count('ABSENT'),
    count('CURRENT'),
  ];
  const rowsDeleted = count('DELETED') + count('ALL') - count('KEPT');
  const given = feed.transformSql ? count('GIVEN') : staged.rows - rejects.count;
  const deletedByRow = count('DELETED') - (keepsVersions && !unsure ? absent : 0);
  const rowsUnchanged = Math.max(0, given - rowsInserted - rowsUpdated - deletedByRow);

  const holds = lonePart(inputs, rowsDeleted);
  const warnings: string[] = [];
  const name = displayName(feed.target);
  const [had, left] = replaces ? [rowsDeleted, rowsInserted] : [before, before - absent + rowsInserted];
  if (unsure && absent > 0) {
    const finding = `the snapshot lacks ${counted(absent, 'key')} of ${name}, but it has rejected rows whose keys cannot be read. Approval loads the other rows, and deletes no absent key`;
    holds.push(question('snapshot-unclear', undefined, finding));
  } else if (shrinks(had, left + (inputs.layout.erased?.rows ?? 0))) {
    const by = (movement.scope?.columns ?? slices).map((column) => column.name).join(' and ');
    const scope = `${by && ` with the file's ${by}`}${feed.scope === 'feed' ? ' from this feed' : ''}`;
    const finding = `the file would leave ${name} with ${grouped(left)} of its ${grouped(had)} rows${scope}, so it may be incomplete`;
    holds.push(question('snapshot-shrinks', undefined, finding));
  }
  if (count('DROPPED') > 0) warnings.push(dropWarning(inputs, movement, count('DROPPED'), String(row.EXAMPLE)));
  if (count('STALE') > 0) {
    warnings.push(
      `The history leaves out ${counted(count('STALE'), 'row')} whose ${movement.order?.name} is older than the key's current version. A late row can take its place only if orderBy is a date or timestamp, and the feed is not a snapshot.`,
    );
  }
  const empties = count('ALL') + rowsInserted === (keepsVersions ? 0 : rowsDeleted);
  return { counts: { rowsInserted, rowsUpdated, rowsDeleted, rowsUnchanged }, empties, holds, warnings };
}
