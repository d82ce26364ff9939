// Whether a file brings rows that the table already has from another file.

import { among, updateSql } from '../../ledger/rows.ts';
import { blocker, byHand, type Hold, question } from '../../model/hold.ts';
import { displayName, quote } from '../../model/object-names.ts';
import { isBefore } from '../../model/order.ts';
import { counted, grouped } from '../../model/text.ts';
import type { Movement } from '../commit/plan.ts';
import type { PastLoad } from '../history.ts';
import { loadsOf } from '../replay/work-table.ts';
import { asEdited } from './after-load.ts';
import { concealedHolds } from './concealed.ts';
import type { CompareInputs } from './inputs.ts';
import { sourcesOf } from './key-columns.ts';
import type { PlannedEdit } from './table-edit.ts';

/** An earlier version of the file, how many of its rows the table has, and how many of those the file has too. */
interface Shared {
  version: PastLoad;
  rows: number;
  shared: number;
}

/** The versions that share most of their rows with the file, or most of the file's. */
async function overlapping(
  inputs: CompareInputs,
  { outflow, rejects }: Movement,
  edit: PlannedEdit,
): Promise<Shared[]> {
  const { warehouse, history, managed, memories } = inputs;
  const { dialect } = warehouse;
  const { versions } = history;
  const last = versions.at(-1);
  const sources = sourcesOf(inputs, rejects.plans);
  // Neither a column that came since, nor one that a transform fills from the clock, can show that rows differ.
  const telling = outflow.columns.filter(({ name }) => {
    const since = memories.get(name)?.since;
    const isOld = edit.edit.before.some((column) => column.name === name) && !(since && last && isBefore(last, since));
    return isOld && sources(name).inputs.length > 0;
  });
  if (!last || telling.length === 0) return [];
  const values = telling
    .map(({ name, type }, at) => `${type.kind === 'other' ? dialect.toText(quote(name), type) : quote(name)} AS V${at}`)
    .join(', ');
  const row = telling.map((_, at) => `V${at}`).join(', ');
  // A table that Driftline did not create does not say which file a row came from, so any row may be the last version's.
  const [load, where] = managed
    ? [
        '"_LOAD_ID"',
        among(
          dialect,
          '_LOAD_ID',
          versions.map(({ id }) => id),
        ),
      ]
    : [dialect.literal(last.id), 'TRUE'];
  const found = await warehouse.query(`SELECT L, SUM(K) AS "TOTAL", SUM(LEAST(K, N)) AS "SHARED"
FROM (SELECT L, K, SUM(CASE WHEN L = '' THEN K ELSE 0 END) OVER (PARTITION BY ${row}) AS N
FROM (SELECT L, ${row}, COUNT(*) AS K FROM (SELECT '' AS L, ${values} FROM (${outflow.select}) AS O
UNION ALL SELECT ${load}, ${values} FROM ${asEdited(inputs, edit)} AS T WHERE ${where}) AS U GROUP BY L, ${row}) AS G) AS W GROUP BY L`);
  const count = (id: string, name: string): number => Number(found.find(({ L }) => L === id)?.[name] ?? 0);
  return versions
    .map((version) => ({
      version,
      rows: managed ? count(version.id, 'TOTAL') : version.rows,
      shared: count(version.id, 'SHARED'),
    }))
    .filter(({ rows, shared }) => shared > 0 && shared * 2 > Math.min(rows, count('', 'TOTAL')));
}

export interface Overlap {
  holds: Hold[];
  /** The loads whose rows the file takes the place of. */
  replaces: string[];
  actions: string[];
  /** For the ledger, so that unloading this file brings those back. */
  statements: string[];
}

/** New content under a known name may be a correction, or the next delivery. Rows that both have tell which. */
export async function findOverlap(
  inputs: CompareInputs,
  movement: Movement | undefined,
  edit: PlannedEdit,
): Promise<Overlap> {
  const { warehouse, feed, state, managed } = inputs;
  const found = movement ? await overlapping(inputs, movement, edit) : [];
  const none = { holds: [], replaces: [], actions: [], statements: [] };
  const latest = found.at(-1);
  if (!latest) return none;
  const { version, rows, shared } = latest;
  const finding = `the file repeats ${grouped(shared)} of the ${counted(rows, 'row')} that ${version.file} brought in load ${version.id}`;
  const keepBoth = 'To keep both, set onOverwrite: append and approve';
  if (isBefore(state, version)) {
    const advice = byHand(`Decline this one. ${keepBoth}`);
    return { ...none, holds: [blocker('overwrite', undefined, `${finding}, which is a later version`, advice)] };
  }
  if (!managed) {
    const why = `${finding}, and ${displayName(feed.target)} does not record which rows those are`;
    return { ...none, holds: [blocker('overwrite', undefined, why, byHand(`Delete them, and approve. ${keepBoth}`))] };
  }
  const replaces = found.map((one) => one.version.id);
  const advice = byHand('To decide without being asked, set onOverwrite to replace or append');
  const concealed = await concealedHolds({ ...inputs, feed: { ...feed, onOverwrite: 'replace' } }, ['_LOAD_ID']);
  return {
    holds: [
      question(
        'overwrite',
        undefined,
        `${finding}, so it looks like a new version. Approval replaces that one`,
        advice,
      ),
      ...concealed,
    ],
    replaces,
    actions: found.map(
      (one) => `Delete the ${counted(one.rows, 'row')} of load ${one.version.id}, and load this file in their place.`,
    ),
    statements: [
      updateSql(
        warehouse.dialect,
        loadsOf(inputs.feed.target),
        { REPLACED_BY: state.id },
        among(warehouse.dialect, 'ID', replaces),
      ),
    ],
  };
}

/** For a file whose very content has loaded under a name that does not show it to be a copy. */
export function twinFindings({ history: { twin }, table, staged, together }: CompareInputs): {
  holds: Hold[];
  warnings: string[];
} {
  if (!twin || twin.kinship === 'next' || !table || staged.rows === 0) return { holds: [], warnings: [] };
  const same = `same content was loaded before, as ${twin.file}`;
  if (twin.kinship !== 'unsure' || together) return { holds: [], warnings: [`The ${same}.`] };
  const finding = `the ${same}, and the names do not show whether this is a copy or a new delivery. Approval loads it again`;
  const advice = byHand("If it is a copy, decline it, and add such files to the feed's exclude");
  return { holds: [question('same-content', undefined, finding, advice)], warnings: [] };
}
