// How far a job reaches, which files it must read again, and what it starts from.

import type { StoredFeed } from '../../ledger/feeds.ts';
import { jobRecords } from '../../ledger/job-records.ts';
import { loadRecords, standingIn } from '../../ledger/loads.ts';
import { touchedBy, type Units, wroteReplaced } from '../../ledger/replaced.ts';
import { restoredBy } from '../../ledger/standing.ts';
import type { TypedName } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { byPlace, isBefore, type Place } from '../../model/order.ts';
import { isCovered, isRepairOnly, type ReplayJob, repairsOf, unloadedBy } from '../../model/replay.ts';
import { overlaps, type Sender } from '../../model/scope.ts';
import type { Feed } from '../../model/settings.ts';
import { replacesAll, strategyOf, supersedes } from '../../model/strategy.ts';
import { memoriesByName, type TargetMemory } from '../../schema/memory.ts';
import { nameKey } from '../../schema/names.ts';
import { keyColumns } from '../compare/presence.ts';
import { decidingInputs } from './deciding.ts';
import { type Checked, checkMembers, filesOf, type Member, membersOf } from './members.ts';

/** What a job may change. Of that, it writes only what differs. */
export type Reach =
  /** Any row that its files, or the unloaded ones, wrote. */
  | 'all'
  /** The rows of the unloaded files go, and those of its files come back. */
  | 'loads'
  /** The keys or slices that the unloaded or late files touched. */
  | 'units'
  /** Some columns, or only how their values are spelled. */
  | 'columns'
  | 'spelling';

/** The table, as a job finds it. */
export interface Ground {
  feed: Feed;
  /** Empty if it has been dropped. */
  columns: TypedName[];
  memory: TargetMemory;
  feeds: Map<string, StoredFeed>;
}

export interface Course {
  reach: Reach;
  /** The settings that tell its rows apart. */
  layout: Feed;
  /** Oldest first. An unloaded file is among them if only reading it can show which units it touched. */
  members: Member[];
  /** The work table starts as the table was before this place. Otherwise it starts empty. */
  from?: Place;
  /** The later files are not read, and the units that they wrote stay as they are. */
  yields?: boolean;
  /** Whether the rows of a file that is gone can stay as they are. */
  mayLack?: boolean;
  /** Why it reaches further than its cause should, as a clause. */
  excess?: string;
  /** Driftline's role cannot read some of the table's values. */
  isMasked?: boolean;
  /** It repairs a column that decides which rows there are. */
  movesRows?: boolean;
  /** The loads that it repairs. Only their rows, or the units that they touched or now touch, can differ. */
  movers?: string[];
  /** Where it corrects columns of a history, the loads that now give other values. */
  corrected?: string[];
}

export function unitsIn({ warehouse }: Context, { feed, columns, feeds }: Ground, layout: Feed): Units {
  const memories = memoriesByName(feeds.get(layout.name)?.memory ?? { columns: [] });
  const names = columns.map(({ name }) => name);
  const unit = keyColumns({ feed: layout, memories }, names, strategyOf(layout).unitColumns);
  return {
    dialect: warehouse.dialect,
    target: feed.target,
    unit: unit.flatMap((name) => columns.find((column) => column.name === name) ?? []),
  };
}

/** Nothing before the last whole replacement shows in the table. */
function showing(loads: Member[]): Member[] {
  const last = loads.findLast(({ feed }) => replacesAll(feed));
  const delivery = last?.arrival.delivery;
  const first = loads.findIndex((member) => member === last || (delivery && member.arrival.delivery === delivery));
  return loads.slice(Math.max(0, first));
}

/** Whether a merged row always has all its values from the last file that changed it. */
function mergesWhole({ feed }: Member, feeds: Map<string, StoredFeed>): boolean {
  const { columns = [], last } = feeds.get(feed.name)?.memory ?? {};
  const isSteady = columns.every(({ name, lacked, since }) => !since || (!lacked && last?.names.includes(name)));
  return strategyOf(feed).commit === 'merge' && !feed.snapshot && !feed.deleteWhen && isSteady;
}

async function standing(
  { warehouse, config }: Context,
  job: ReplayJob,
  ground: Ground,
  from?: Place,
): Promise<Member[]> {
  const records = await jobRecords(warehouse, standingIn(warehouse.dialect, ground.feed.target, from));
  return membersOf(config, job, ground.feeds, records);
}

/** For a job that reads every file that shows. */
async function wholeCourse(context: Context, job: ReplayJob, ground: Ground, reach: Reach): Promise<Course> {
  const without = unloadedBy(job);
  const all = await standing(context, job, ground);
  const adds = all.every(({ feed }) => strategyOf(feed).unit === 'load');
  // Under `scope: feed`, its feed's next file has removed its rows.
  const isReplaced = ({ replacedBy }: Member['load'], feed: Feed): boolean =>
    supersedes(feed) && replacedBy !== undefined && !without.includes(replacedBy);
  const members = showing(all.filter(({ load }) => !without.includes(load.id))).filter(
    ({ load, feed }) => !adds || reach === 'spelling' || (load.feed === job.feed && !isReplaced(load, feed)),
  );
  const carries = adds || members.every((member) => mergesWhole(member, ground.feeds) || replacesAll(member.feed));
  const layout = job.cause === 'replay' ? ground.feed : (members.at(-1)?.feed ?? ground.feed);
  return { reach, layout, members, mayLack: reach === 'spelling' || (carries && without.length === 0) };
}

function unitOf(feed: Feed): string {
  const { commit, unit, unitColumns } = strategyOf(feed);
  return JSON.stringify([unit === 'load' ? unit : commit, unitColumns.map((name) => nameKey(name))]);
}

/** For files that are taken out, or put in at `place`. `layout` is how the first of them loads. */
async function localCourse(
  context: Context,
  job: ReplayJob,
  ground: Ground,
  { place, layout }: { place: Place & { scope?: Sender }; layout: Feed },
  causes: Member[],
): Promise<Course> {
  const { warehouse, config } = context;
  const { feed, memory, columns, feeds } = ground;
  const without = unloadedBy(job);
  const stays = ({ load }: Member): boolean => !without.includes(load.id);
  // Other senders' files have none of these rows, so they need not be there to be read.
  const related = async (from?: Place): Promise<Member[]> =>
    (await standing(context, job, ground, from)).filter(({ load }) =>
      [place, ...causes.map((cause) => cause.load)].some(({ scope }) => overlaps(scope, load.scope)),
    );
  let [from, later] = [place, await related(place)];
  // A delivery's parts were one load.
  if (later.some(({ load, arrival }) => arrival.delivery && load.arrivedAt === place.arrivedAt)) {
    from = { ...place, file: '' };
    later = await related(from);
  }
  const cover = later.findLast((member) => stays(member) && replacesAll(member.feed));
  const [shown, ...others] = causes.filter(({ load }) => !cover || isBefore(cover.load, load));
  if (cover && job.cause === 'unload') {
    if (!shown) return { reach: 'loads', layout, members: [] };
    return localCourse(context, job, ground, { place: shown.load, layout: shown.feed }, [shown, ...others]);
  }
  const odd = [...causes, ...later].find((member) => unitOf(member.feed) !== unitOf(layout));
  const { unit, stepsBack } = strategyOf(layout);
  if (odd || unit === 'table') {
    const excess = odd && `${odd.load.file} loaded under another mode or key`;
    return { ...(await wholeCourse(context, job, ground, 'all')), excess };
  }
  if (unit === 'load')
    return { reach: 'loads', layout, members: membersOf(config, job, feeds, await restoredBy(warehouse, causes)) };

  const placed = causes.filter(stays);
  const inOrder = (members: Member[]): Member[] => members.sort((a, b) => byPlace(a.load, b.load));
  const isMasked = (await warehouse.concealment(feed.target)) !== undefined;
  const isLogged = ({ recipe, kept }: Member): boolean =>
    kept !== undefined &&
    recipe?.edition === (memory.edition ?? 0) &&
    (recipe.columns ?? []).every((name) => columns.some((column) => column.name === name));
  // Until format 3, a row named the last file that had its key, even one that only repeated it.
  const isNamedByRows = (member: Member): boolean =>
    !member.recipe?.manner && (unit === 'slice' || (mergesWhole(member, feeds) && !member.feed.orderBy));
  if (job.cause === 'late' && stepsBack && !isMasked && later.length > 0 && later.every(isNamedByRows))
    return { reach: 'units', layout, members: placed, from, yields: true };
  if (!stepsBack || isMasked || ![...later, ...placed].every(isLogged)) {
    const members = inOrder([...showing(await related()), ...placed]);
    return { reach: 'units', layout, members, isMasked };
  }
  // The rows of a slice that was replaced are not kept, so the files that brought them are read again.
  const units = unitsIn(context, ground, layout);
  const writers =
    unit === 'slice' && without.length > 0
      ? await loadRecords(warehouse, wroteReplaced(units, from, touchedBy(units, without)))
      : [];
  const members = inOrder([...membersOf(config, job, feeds, writers), ...later.filter(stays), ...placed]);
  return { reach: 'units', layout, members, from };
}

/** Values that came under a renamed header cannot be moved to their own column without their file. */
function mayHaveParted(job: ReplayJob, { recipe }: Member): boolean {
  if (job.cause !== 'rollback') return false;
  const headers = recipe?.manner?.headers;
  return job.parted.some(({ to }) => headers?.some((header) => nameKey(header) === nameKey(to)) ?? true);
}

/** The course with its files looked at. Unless there is an `obstacle`, it gives the rows that loading in order would. */
async function checked(context: Context, job: ReplayJob, ground: Ground, course: Course): Promise<Course & Checked> {
  const found = await checkMembers(context, job, ground.feeds, course.members);
  const lacks = found.gone.some((member) => !course.mayLack || mayHaveParted(job, member));
  const gone = `Driftline has no copy of ${filesOf(found.gone)}, whose source is gone or has other content`;
  // A late file is no reason to build a whole table again.
  const mixed =
    job.cause === 'late' &&
    course.excess &&
    `${course.excess} (driftline replay ${job.feed} reads all the files under one)`;
  return { ...course, ...found, obstacle: mixed || (found.obstacle ?? (lacks ? gone : undefined)) };
}

const REACHES = { replay: 'all', upgrade: 'all', rollback: 'columns', repair: 'columns', text: 'spelling' } as const;

/** The course, made wider if the job repairs a column that decides which rows there are. */
async function withMoves(context: Context, job: ReplayJob, ground: Ground, course: Course): Promise<Course> {
  const { layout, members } = course;
  const names = ground.columns.map(({ name }) => name);
  const deciding = [...new Set(repairsOf(job).length > 0 ? members.map(({ feed }) => feed) : [])].flatMap((feed) =>
    decidingInputs(feed, ground.feeds.get(job.feed)?.memory ?? { columns: [] }, names),
  );
  if (!repairsOf(job).some(({ column }) => deciding.includes(column))) {
    if (course.reach !== 'columns' || !strategyOf(layout).keepsVersions) return course;
    const corrected = members.filter((member) => isCovered(job, member.load) || mayHaveParted(job, member));
    return { ...course, corrected: corrected.map(({ load }) => load.id) };
  }
  // Without one of the files, a row that moves to one of its keys has no place.
  const { unitColumns } = strategyOf(layout);
  const whole: Course = { ...course, reach: 'all', mayLack: course.mayLack && unitColumns.length === 0 };
  if (!isRepairOnly(job)) return whole;
  const covered = members.filter(({ load }) => isCovered(job, load));
  const odd = members.find(({ feed }) => unitOf(feed) !== unitOf(layout));
  const unlogged = covered.find(
    ({ feed, recipe }) => unitColumns.length > 0 && !(strategyOf(feed).stepsBack && recipe?.edition !== undefined),
  );
  const excess = odd
    ? `${odd.load.file} loaded under another mode or key`
    : unlogged && `there is no record of the rows that ${unlogged.load.file} replaced`;
  const isMasked = (await context.warehouse.concealment(ground.feed.target)) !== undefined;
  const movers = excess ? undefined : covered.map(({ load }) => load.id);
  // Whoever approved the repair has agreed to the reach of its rollback, which cannot wait for another approval.
  return { ...whole, isMasked, movesRows: true, movers, excess: job.cause === 'repair' ? excess : undefined };
}

/** `causes` are the loads that the job takes out or places, oldest first. */
export async function chooseCourse(
  context: Context,
  job: ReplayJob,
  ground: Ground,
  causes: Member[],
): Promise<Course & Checked> {
  const [first] = causes;
  const course: Course =
    job.cause !== 'late' && job.cause !== 'unload'
      ? await withMoves(context, job, ground, await wholeCourse(context, job, ground, REACHES[job.cause]))
      : first && ground.columns.length > 0
        ? await localCourse(context, job, ground, { place: first.load, layout: first.feed }, causes)
        : { reach: 'loads', layout: ground.feed, members: [] };
  return checked(context, job, ground, course);
}

/** Why a late file cannot be put in its place, as a clause. */
export async function obstacleTo(context: Context, ground: Ground, place: Place): Promise<string | undefined> {
  const job = { feed: ground.feed.name, cause: 'late' } as const;
  const course = await localCourse(context, job, ground, { place, layout: ground.feed }, []);
  return (await checked(context, job, ground, course)).obstacle;
}
