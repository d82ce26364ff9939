import * as z from 'zod';
import { getLoad } from '../../src/ledger/loads.ts';
import { runReplay } from '../../src/load/replay/run.ts';
import { retryLoad } from '../../src/load/retry.ts';
import { type Unloaded, unloadFiles } from '../../src/load/unload.ts';
import type { Session } from '../../src/model/context.ts';
import { LOAD_STATUSES } from '../../src/model/records.ts';
import type { Scanned } from '../../src/model/scanned.ts';
import { changeList, changeView } from './changes.ts';
import { runChecks } from './checks.ts';
import * as decide from './decisions.ts';
import { dismiss } from './failures.ts';
import { feedView } from './feed.ts';
import { Fingerprint } from './fingerprint.ts';
import { projectGraph } from './graph.ts';
import { loadList, loadView } from './loads.ts';
import { overview } from './overview.ts';
import { feedNames } from './project.ts';
import { queueAct, queued, queueView } from './queue.ts';
import { reportView } from './report.ts';
import { search } from './search.ts';
import { tableList } from './table-list.ts';
import { tableDecisions, tableRows, tableSize, tableView } from './tables.ts';

/** What only the program that starts the console can do. */
export interface Host {
  scan(session: Session, options: { dryRun: boolean }): Promise<Scanned>;
}

export interface Route<Input extends z.ZodType, Output> {
  input: Input;
  run(session: Session, input: z.output<Input>, host: Host): Promise<Output>;
  writes: boolean;
}

function route<Shape extends z.ZodRawShape, Output>(
  effect: 'reads' | 'writes',
  shape: Shape,
  run: (session: Session, input: z.output<z.ZodObject<Shape>>, host: Host) => Promise<Output>,
): Route<z.ZodObject<Shape>, Output> {
  return { input: z.object(shape), run, writes: effect === 'writes' };
}

const text = z.string().min(1);
const some = text.optional();
const page = z.int().min(1).max(1_000_000).default(1);
const day = z.iso.date().optional();
const loadStatus = z.enum(LOAD_STATUSES).optional();
const attention = z.enum(['unresolved', 'unusual']);
const changeStatus = z.enum(['pending', 'applied', 'rejected', 'rolled_back', 'failed']).optional();
const decisions = {
  changeId: text,
  renames: z.array(z.object({ from: text, to: text })).optional(),
  repairs: z.array(z.object({ column: text, sql: z.string() })).optional(),
  accepted: z.array(text).optional(),
  ddl: z.record(text, z.string()).optional(),
  skip: z.array(text).optional(),
  force: z.boolean().optional(),
};
const approval = z.object(decisions);
const shown = Fingerprint;
/** The work itself carries the fingerprint that its dry run gave. */
const previewed = { dryRun: z.boolean(), fingerprint: some };

/** A decision, with the reason that the person may give for it. Requests share their session, so it is not changed. */
function decision<Shape extends z.ZodRawShape, Output>(
  shape: Shape,
  run: (session: Session, input: z.output<z.ZodObject<Shape>>) => Promise<Output>,
) {
  return route('writes', { ...shape, reason: z.string().trim().max(500).optional() }, (session, input) => {
    const given = input as z.output<z.ZodObject<Shape>> & { reason?: string };
    return run(Object.assign(Object.create(session), { reason: given.reason || undefined }), given);
  });
}

/** What the page can ask, each as `POST /api/NAME`. They ship with the page, and are promised to nobody else. */
export const routes = {
  overview: route('reads', { page, until: day }, overview),
  queue: route('reads', {}, queued),
  queueView: route('reads', {}, queueView),
  graph: route('reads', { feed: some }, projectGraph),
  search: route('reads', { text: text.max(300) }, search),
  loads: route(
    'reads',
    {
      page,
      size: z.int().min(1).max(100).optional(),
      feed: some,
      sender: some,
      status: loadStatus,
      open: attention.optional(),
      day,
      file: some,
      change: some,
    },
    loadList,
  ),
  feeds: route('reads', {}, feedNames),
  load: route('reads', { id: text, page }, loadView),
  feed: route('reads', { name: text, sender: some, page, columns: page }, feedView),
  changes: route('reads', { page, status: changeStatus, table: some }, changeList),
  change: route('reads', { id: text }, changeView),
  tables: route('reads', { page, kind: z.enum(['table', 'view']).optional() }, tableList),
  table: route('reads', { name: text }, tableView),
  size: route('reads', { name: text }, tableSize),
  decisions: route('reads', { name: text, page }, tableDecisions),
  rows: route('reads', { name: text, page, load: some }, tableRows),

  runChecks: route('reads', {}, runChecks),
  check: route('reads', { approval, object: text, ddl: z.string() }, decide.check),
  draft: route('reads', { approval, object: text, hint: z.string().max(2000) }, decide.draft),
  planApproval: route('reads', { approval, shown: shown.optional() }, decide.planApproval),
  planRollback: route('writes', { id: text }, decide.planUndo),

  approve: decision({ approval, shown }, decide.approve),
  reject: decision({ id: text, shown }, decide.reject),
  rollback: decision({ id: text, shown, force: z.boolean() }, decide.undo),
  report: route('writes', { id: text }, reportView),
  retry: route('writes', { id: text }, async (session, { id }) => {
    await retryLoad(session, id);
    return getLoad(session.warehouse, id);
  }),
  queueAct: route('writes', { action: z.enum(['pause', 'resume', 'drop']), name: text }, queueAct),
  dismiss: route('writes', { kind: attention.default('unresolved'), id: some, until: z.iso.datetime() }, dismiss),
  unload: route('writes', { id: text, ...previewed }, (session, { id, ...options }) =>
    unloadFiles(session, [id], options),
  ),
  replay: route(
    'writes',
    { feed: text, ...previewed },
    async (session, job): Promise<Unloaded> => ({
      loads: [],
      replays: [await runReplay(session, { ...job, cause: 'replay' })],
    }),
  ),
  scan: route('writes', { dryRun: z.boolean() }, (session, options, host) => host.scan(session, options)),
};

type Routes = typeof routes;
export type RouteName = keyof Routes;
export type InputOf<Name extends RouteName> = z.input<Routes[Name]['input']>;
export type OutputOf<Name extends RouteName> = Awaited<ReturnType<Routes[Name]['run']>>;
