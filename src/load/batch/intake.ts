// Sorts the files that a round has taken into those that end at once, those that go on, and those that must wait.

import { MOST_PARTS } from '../../feeds/parts.ts';
import { type Arrival, writesNothing } from '../../model/arrival.ts';
import type { Context } from '../../model/context.ts';
import { BadFile } from '../../model/errors.ts';
import { idFor } from '../../model/ids.ts';
import { inParallel } from '../../model/parallel.ts';
import type { Pinned } from '../../model/ports/store.ts';
import {
  type FileHistory,
  historyOf,
  lastSent,
  needless,
  onlyAppends,
  resumed,
  type Sought,
  type TableHistory,
} from '../history.ts';
import type { WorkerState } from '../state.ts';
import type { Outcome, TakenBatch } from './batch.ts';
import type { BatchFile, Ending } from './files.ts';
import { pinnedKey } from './names.ts';
import { endedEarly } from './outcomes.ts';
import { mayShare } from './sharing.ts';

/** A file with Driftline's copy of it, or with the reason why there is none. */
export type PinnedFile = Arrival &
  Sought & { entry: string } & ({ kept: Pinned } | { kept: undefined; ending: Ending });

const GONE: Ending = { status: 'skipped', reason: 'The file was overwritten or deleted before it could be read.' };
const TOO_MANY = `A delivery may have ${MOST_PARTS.toLocaleString('en-US')} parts, and this one has more. Have it sent as fewer, larger files.`;
const PINS_AT_ONCE = 16;

export function pinFiles({ store }: Context, { entries }: TakenBatch): Promise<PinnedFile[]> {
  const files = entries.flatMap(({ key, value }) =>
    value.files.map((file) => ({ ...file, entry: key, refused: value.files.length > MOST_PARTS })),
  );
  return inParallel(files, PINS_AT_ONCE, async ({ refused, ...file }): Promise<PinnedFile> => {
    try {
      if (refused) throw new BadFile(TOO_MANY);
      const kept = file.kept?.size ? file.kept : await store.pin(file.source, file.kept?.key ?? pinnedKey(file.id));
      return kept ? { ...file, kept, checksum: kept.checksum } : { ...file, kept, ending: GONE };
    } catch (error) {
      if (!(error instanceof BadFile)) throw error;
      return { ...file, kept: undefined, ending: { status: 'failed', error: error.message } };
    }
  });
}

/** The loads that this round leaves as the ledger has them, since they have ended and nobody asked for more. */
export function isSettled({ mode }: TakenBatch, history: TableHistory, file: PinnedFile): boolean {
  const status = history.byId.get(file.id)?.status;
  if (status === undefined || mode.kind === 'rehearsal') return false;
  if (mode.kind === 'load') return !file.delivery || !(status === 'waiting' || status === 'held');
  return (
    status === 'loaded' ||
    status === 'duplicate' ||
    (mode.kind === 'approval' && status !== 'held' && status !== 'failed')
  );
}

/** A delivery that has gained a part is loaded whole again, unless it only adds rows. Its old parts are then new loads. */
export function regrown(batch: TakenBatch, history: TableHistory, files: PinnedFile[]): PinnedFile[] {
  const isLoaded = ({ id }: PinnedFile): boolean => history.byId.get(id)?.status === 'loaded';
  if (onlyAppends(batch.feed) || files.every((file) => isSettled(batch, history, file))) return files;
  return files.map((file) =>
    file.delivery && isLoaded(file) ? { ...file, id: idFor('l', file.id, file.delivery) } : file,
  );
}

export interface Intake {
  outcomes: Outcome[];
  litter: string[];
  files: { file: BatchFile; history: FileHistory }[];
}

interface Judged {
  file: BatchFile;
  history: FileHistory;
  ending?: Ending;
}

/** Content is kept once. Pinning to the earlier copy's key also brings that copy back if it has been deleted. */
async function onlyCopy({ store }: Context, table: TableHistory, file: Arrival & { kept: Pinned }): Promise<Pinned> {
  const key = table.copies.get(file.kept.checksum);
  if (!key || key === file.kept.key) return file.kept;
  const copy = await store.pin(file.source, key);
  return copy?.checksum === file.kept.checksum ? copy : file.kept;
}

function judge({ feed, mode }: TakenBatch, table: TableHistory, pinned: PinnedFile & { kept: Pinned }): Judged {
  const { checksum, ...given } = pinned;
  const { id, arrivedAt } = mode.kind === 'load' ? resumed(table, feed, pinned) : given;
  // A delivery arrives with its marker, whenever its parts first came.
  const place = { id, arrivedAt: given.delivery ? given.arrivedAt : arrivedAt };
  const record = table.byId.get(id);
  const file = { ...given, ...place, recorded: record && { changeId: record.changeId } };
  const history = historyOf(table, feed, { ...file, checksum });
  const waits = feed.parts && !file.delivery && (mode.kind === 'load' || mode.kind === 'dry-run');
  const reason = `Its delivery has no ${feed.parts?.marker} yet.`;
  return { file, history, ending: needless(history, feed) ?? (waits ? { status: 'waiting', reason } : undefined) };
}

/** A delivery that replaces rows needs its unchanged parts too. One that only adds rows must not add theirs again. */
function asWhole({ feed }: TakenBatch, parts: Judged[]): Judged[] {
  const isNew = parts.some(({ ending }) => !ending);
  return isNew && !onlyAppends(feed) ? parts.map((part) => ({ ...part, ending: undefined })) : parts;
}

/** `pinned` are those that the ledger has not settled. A file that cannot join the ones before it ends the intake. */
export async function takeIn(
  context: Context,
  state: WorkerState,
  batch: TakenBatch,
  table: TableHistory,
  pinned: PinnedFile[],
): Promise<Intake> {
  const { feed, mode } = batch;
  const intake: Intake = { outcomes: [], litter: [], files: [] };
  const together = pinned[0]?.delivery !== undefined;
  const lost = pinned.find(({ kept }) => !kept);
  const met = new Set<string>();
  let judged: Judged[] = [];
  for (const file of pinned) {
    if (!together && (met.has(file.file) || met.has(file.checksum ?? file.id))) break;
    met.add(file.file).add(file.checksum ?? file.id);
    const recorded = table.byId.get(file.id) && { changeId: table.byId.get(file.id)?.changeId };
    const broken: Ending = { status: 'failed', error: `${lost?.file}, a part of its delivery, could not be read.` };
    if (!file.kept) intake.outcomes.push(endedEarly(context, state, batch, { ...file, recorded }, file.ending));
    else if (together && lost) intake.outcomes.push(endedEarly(context, state, batch, { ...file, recorded }, broken));
    else judged.push(judge(batch, table, file));
  }
  if (together) judged = asWhole(batch, judged);

  const shares = mayShare(feed, context.config) && table.feedMemory.last !== undefined;
  const isPlain = ({ seen, newer }: FileHistory): boolean => shares && !seen && (!newer || feed.mode === 'append');
  for (const { file: given, history, ending } of judged) {
    const [first] = intake.files;
    const joins = !first || together || (isPlain(first.history) && isPlain(history) && !newer(first.history, history));
    if (!ending && !joins) break;
    const keeps = ending?.status !== 'duplicate' && !writesNothing(mode);
    const file = keeps ? { ...given, kept: await onlyCopy(context, table, given) } : given;
    const isCopy = table.copies.get(given.kept.checksum) === given.kept.key;
    if (!isCopy && (!keeps || file.kept.key !== given.kept.key)) intake.litter.push(given.kept.key);
    if (!ending) {
      intake.files.push({ file, history });
      continue;
    }
    const outcome = endedEarly(context, state, batch, file, ending);
    // A command that meets the same file again has nothing to add to the ledger. A sender's new upload has.
    const isRepeat =
      batch.entries[0].value.replyTo && !file.recorded && lastSent(table, { ...file, checksum: file.kept.checksum });
    const record =
      ending.status === 'duplicate' ? outcome.record && { ...outcome.record, kept: undefined } : outcome.record;
    intake.outcomes.push({ ...outcome, record: ending.status === 'duplicate' && isRepeat ? undefined : record });
  }
  return intake;
}

/** Whether one file is late and the other is not. Only the second would be remembered as the feed's latest. */
function newer(one: FileHistory, other: FileHistory): boolean {
  return (one.newer === undefined) !== (other.newer === undefined);
}
