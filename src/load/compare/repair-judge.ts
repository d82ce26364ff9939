import type { Arrival } from '../../model/arrival.ts';
import { type Hold, question } from '../../model/hold.ts';
import type { Repair } from '../../model/repair.ts';
import { senderKey } from '../../model/scope.ts';
import { type Answer, isAnswered } from '../../schema/memory.ts';
import { agreement, fitsOnlyAsSent, repairOf } from '../../schema/repairs/evidence.ts';
import { findRepairs } from '../../schema/repairs/index.ts';
import { type Fit, nearlyAll, type Sampled } from '../../schema/repairs/shared.ts';
import { privacy } from '../../schema/sensitive.ts';
import { repairFinding } from '../../wording/repairs.ts';
import type { Repaired } from './repair-apply.ts';
import { askedRepairs } from './repair-ask.ts';
import { type Samples, samplesOf } from './repair-samples.ts';
import { sourcesOf } from './repair-stage.ts';

export interface Proposed {
  /** Those that hold the file, and those that its approval makes, with their evidence. */
  repairs?: Repair[];
  holds: Hold[];
  warnings: string[];
  /** What loading the file as it is would answer. */
  asked?: Answer['question'][];
}

const named = <Column extends Sampled>(columns: Column[] | undefined, column: string): Column | undefined =>
  columns?.find(({ name }) => name === column);

/** How a column's values in the shared rows compare with the last file's. Nothing, if no rows are shared. */
function agreementIn({ shared }: Samples, column: string): ReturnType<typeof agreement> | undefined {
  const [old, fresh] = [named(shared?.before, column), named(shared?.after, column)];
  return old && fresh && agreement(old, fresh);
}

function agrees(samples: Samples, column: string): boolean {
  const found = agreementIn(samples, column);
  return found !== undefined && nearlyAll(found.agreeing, found.rows);
}

function hasGoneBack(sent: Samples, repaired: Samples, column: string): boolean {
  if (sent.shared) return agrees(sent, column) && !agrees(repaired, column);
  const [old, asSent, result] = [sent.before, sent.after, repaired.after].map((columns) => named(columns, column));
  return old !== undefined && asSent !== undefined && result !== undefined && fitsOnlyAsSent(old, asSent, result);
}

/** A table of codes differs from file to file, and is the same question all the same. */
const markOf = ({ old, kind, sql }: Fit, { scope }: Arrival): Answer['question'] =>
  `as sent ${senderKey(scope)}${old.name} ${kind === 'scale' ? sql : kind}`;

/** Sets the file beside the last one, to propose repairs, to notice one that has ended, and to try those of an approval. */
export async function judgeRepairs(file: Repaired): Promise<Proposed> {
  const { applied, fresh, unused } = file;
  const { inputs, names } = file.sent;
  const { config, feed, known, memory, layout, approval } = inputs;
  const isSecret = privacy(config, feed, known);
  const isHashed = (name: string): boolean => layout.protection?.hashed.includes(names.indexOf(name)) ?? false;
  const isPrivate = (name: string): boolean => isSecret(name) || isHashed(name);
  const sent = await samplesOf(file.sent);
  const repaired = applied.length > 0 ? await samplesOf(file) : sent;
  const { shared } = sent;

  // Under a transform, the last file is known only as it was sent, which says nothing of a repair that stands.
  const watched = feed.transformSql ? [] : applied.filter((repair) => !fresh.includes(repair));
  const over = [
    ...watched.filter(({ column }) => hasGoneBack(sent, repaired, column)),
    ...unused.filter(({ column }) => names.includes(column)),
  ];
  const isOpen = (column: string): boolean =>
    !over.some((repair) => repair.column === column) &&
    applied.every((repair) => repair.column !== column || (watched.includes(repair) && !agrees(repaired, column)));
  const mayShow = ({ kind, old, reads }: Fit): boolean =>
    ![old, ...reads].some(({ name }) => (kind === 'recode' ? isPrivate(name) : isHashed(name)));
  const isNew = ({ old, sql }: Fit): boolean =>
    !applied.some((repair) => repair.column === old.name && repair.sql === sql);
  const ruled = shared ? findRepairs(shared) : [];
  const llm = shared && !approval && config.propagation.engine !== 'rules' ? inputs.llm?.() : undefined;
  const isPuzzle = (column: string): boolean =>
    isOpen(column) && !isPrivate(column) && !ruled.some(({ old }) => old.name === column);
  const fits = [...ruled, ...(llm && shared ? await askedRepairs(llm, file.sent, shared, isPuzzle) : [])].filter(
    (fit) => isOpen(fit.old.name) && mayShow(fit) && isNew(fit) && !isAnswered(memory, markOf(fit, inputs.state)),
  );
  const proposed = shared ? fits.map((fit) => repairOf(shared, fit, isPrivate)) : [];

  const made = fresh.map((repair): Repair => {
    const { column, sql } = repair;
    const fit = ruled.find((one) => one.old.name === column && one.sql === sql);
    if (fit && shared) return repairOf(shared, fit, isPrivate);
    const { rows = [], agreeing = [] } = agreementIn(repaired, column) ?? {};
    const [old, result] = [named(repaired.shared?.before, column), named(repaired.shared?.after, column)];
    if (!repaired.shared || !old || !result) return { column, kind: 'other', sql, shared: 0, agree: 0 };
    const hides = (name: string): boolean =>
      isPrivate(name) || (sourcesOf(repair, names) ?? []).some((place) => isPrivate(names[place] ?? ''));
    return {
      ...repairOf(repaired.shared, { kind: 'other', sql, old, reads: [result], rows, agreeing }, hides),
      isResult: true,
    };
  });
  const repairs = [...made, ...proposed];
  return {
    repairs: repairs.length > 0 ? repairs : undefined,
    holds: [
      ...proposed.map((repair) => question('repair', repair.column, repairFinding(repair), { kind: 'repair', repair })),
      ...over.map(({ column }) =>
        question(
          'repair-ends',
          column,
          `${column} is as it was before its repair, so the sender seems to have gone back`,
          { kind: 'end-repair' },
        ),
      ),
    ],
    warnings: made.flatMap(({ column, shared, agree }) =>
      agree < 0.9 * shared
        ? `The repair of ${column} gives the last file's value in only ${agree} of ${shared} shared rows.`
        : [],
    ),
    asked: fits.map((fit) => markOf(fit, inputs.state)),
  };
}
