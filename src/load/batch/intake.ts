// Sorts the files that a round has taken into those that end at once, those that go on, and those that must wait.

import { plainName } from '../../feeds/kinship.ts';
import { MOST_PARTS } from '../../feeds/parts.ts';
import { pathValues } from '../../feeds/path-values.ts';
import { recordsOf } from '../../ledger/loads.ts';
import type { Sought } from '../../ledger/past.ts';
import { type Arrival, writesNothing } from '../../model/arrival.ts';
import type { Context } from '../../model/context.ts';
import { BadFile } from '../../model/errors.ts';
import { holdKey } from '../../model/hold.ts';
import { idFor } from '../../model/ids.ts';
import { isDatedBefore } from '../../model/name-dates.ts';
import { isBefore } from '../../model/order.ts';
import { inParallel } from '../../model/parallel.ts';
import type { Pinned, Store } from '../../model/ports/store.ts';
import { senderKey } from '../../model/scope.ts';
import { strategyOf } from '../../model/strategy.ts';
import { grouped } from '../../model/text.ts';
import { pauseOf } from '../../queue/pauses.ts';
import { decrypter, isDecrypted } from '../decrypt.ts';
import {
  type FileHistory,
  historyOf,
  isPassedUnasked,
  lastSent,
  needless,
  resumed,
  type TableHistory,
} from '../history.ts';
import { intactCopy } from '../kept-files.ts';
import { isErased, pinnedKey } from '../names.ts';
import { inOneOrder, timeByDate } from '../repeats.ts';
import { viewsOf } from '../senders.ts';
import { type BatchFile, bytesOf, type Ending } from '../staged-files.ts';
import type { WorkerState } from '../state.ts';
import type { Outcome, TakenBatch } from './batch.ts';
import { Company } from './company.ts';
import { endedEarly } from './outcomes.ts';
import { mayShare } from './sharing.ts';

/** A file with Driftline's copy of it, or with the reason why there is none. */
export type PinnedFile = Arrival &
  Sought & { entry: string } & ({ kept: Pinned; ending?: Ending } | { kept: undefined; ending: Ending });

const GONE: Ending = { status: 'skipped', reason: 'The file was overwritten or deleted before it could be read.' };
const TOO_MANY = `A delivery may have ${grouped(MOST_PARTS)} parts, and this one has more. Have it sent as fewer, larger files.`;
const PINS_AT_ONCE = 16;
/** To look into every file would cost a request each. */
const PACKED = /\.(gz|gzip|zip|zstd?|bz2|tar|tgz)(?![a-z\d])[^/]*$/i;

/** A new file is pinned. One that was kept before must still be as it was. */
async function copyOf(store: Store, file: Arrival): Promise<Pinned | undefined> {
  if (!file.kept) return store.pin(file.source, pinnedKey(file.id));
  const { kept, damaged } = await intactCopy(store, file, isErased(file.kept.key) ? undefined : file.kept.checksum);
  if (kept || !damaged) return kept;
  throw new BadFile(
    "Driftline's copy no longer matches its checksum, and the source is gone or has other content. Have the file sent again.",
  );
}

export function pinFiles(context: Context, { entries, mode }: TakenBatch): Promise<PinnedFile[]> {
  const { store } = context;
  const decrypt = decrypter(context);
  const files = entries.flatMap(({ key, value }) =>
    value.files.map((file) => ({ ...file, entry: key, isTooMany: value.files.length > MOST_PARTS })),
  );
  return inParallel(files, PINS_AT_ONCE, async ({ isTooMany, ...file }): Promise<PinnedFile> => {
    // One that cannot be decrypted is kept as it came, for a retry with the right key.
    let sent: Pinned | undefined;
    try {
      if (isTooMany || file.refused) throw new BadFile(file.refused ?? TOO_MANY);
      sent = mode.kind === 'replayed' ? undefined : await copyOf(store, file);
      const kept = mode.kind === 'replayed' ? file.kept : await decrypt(file, sent);
      if (!kept) return { ...file, kept, ending: GONE };
      const unpacked =
        file.unpacked ??
        (PACKED.test(file.file)
          ? await (await import('../../formats/content.ts')).unpackedChecksum(bytesOf(store, kept))
          : undefined);
      return { ...file, kept, unpacked, checksum: unpacked ?? kept.checksum };
    } catch (error) {
      if (!(error instanceof BadFile)) throw error;
      // A damaged copy stays on record with its checksum, or the next retry would take it for a new one.
      return { ...file, kept: sent ?? file.kept, ending: { status: 'failed', error: error.message } };
    }
  });
}

/** The loads that this round leaves as the ledger has them, since they have ended and nobody asked for more. */
export function isSettled({ mode }: TakenBatch, history: TableHistory, file: PinnedFile): boolean {
  const status = history.byId.get(file.id)?.status;
  if (status === undefined || mode.kind === 'rehearsal' || mode.kind === 'report') return false;
  if (mode.kind === 'load') return !file.delivery || !(status === 'waiting' || status === 'held');
  return (
    status === 'loaded' ||
    status === 'duplicate' ||
    (mode.kind === 'approval' && status !== 'held' && status !== 'failed' && !(file.group && status === 'waiting'))
  );
}

/** A delivery that has gained a part is loaded whole again, unless it only adds rows. Its old parts are then new loads. */
export function regrown(batch: TakenBatch, history: TableHistory, files: PinnedFile[]): PinnedFile[] {
  const isLoaded = ({ id }: PinnedFile): boolean => history.byId.get(id)?.status === 'loaded';
  if (strategyOf(batch.feed).onlyAppends || files.every((file) => isSettled(batch, history, file))) return files;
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
  if (!key || key === file.kept.key || isErased(key) || isErased(file.kept.key)) return file.kept;
  const copy = await (isDecrypted(file.kept.key) ? store.describe(key) : store.pin(file.source, key));
  return copy?.checksum === file.kept.checksum ? copy : file.kept;
}

/** Content that rows have been erased from stays without them, when the feed meets it again. */
async function erasedCopy(
  { warehouse, store }: Context,
  table: TableHistory,
  file: Arrival & { kept: Pinned },
): Promise<Pinned | undefined> {
  const same = table.byChecksum.get(file.unpacked ?? file.kept.checksum);
  const erased =
    !isErased(file.kept.key) && same?.findLast(({ feed, kept = '' }) => feed === file.feed && isErased(kept));
  const [record] = erased ? await recordsOf(warehouse, [erased.id]) : [];
  const { kept } = record ? await intactCopy(store, record.arrival) : {};
  return kept && { ...kept, checksum: file.kept.checksum };
}

function judge(
  { config }: Context,
  { feed, mode, replyTo, entries }: TakenBatch,
  table: TableHistory,
  pinned: PinnedFile & { kept: Pinned },
): Judged {
  const { checksum, ...given } = pinned;
  const { id, arrivedAt } = mode.kind === 'load' ? resumed(table, feed, pinned) : given;
  // A delivery arrives with its marker, whenever its parts first came. A group's that is met again keeps its place.
  const keepsPlace = given.group && entries[0]?.value.files.length === 1 && table.byId.get(id)?.status !== 'waiting';
  const came = { file: given.file, arrivedAt: given.delivery && !keepsPlace ? given.arrivedAt : arrivedAt };
  const dated =
    mode.kind === 'replayed' ? [] : inOneOrder(config, feed, table.feedMemory, given.scope, [...table.byId.values()]);
  const place = { id, arrivedAt: given.asOf ? given.arrivedAt : timeByDate(came, feed, dated) };
  const record = table.byId.get(id);
  const { last } = table.feedMemory;
  const file = {
    ...given,
    ...place,
    after: feed.asOf && table.newest?.asOf,
    previous: table.sharedMemory && last && { file: last.file, arrivedAt: last.arrivedAt },
    recorded: record && { changeId: record.changeId },
  };
  const known = historyOf(table, feed, { ...file, checksum });
  const history = { ...known, predates: place.arrivedAt < came.arrivedAt ? known.newer : undefined };
  if (mode.kind === 'replayed') {
    // It loaded once, and that stands. It replaces an earlier version only if a person said so then.
    const versions = mode.accepted.includes(holdKey({ kind: 'overwrite' })) ? history.versions : [];
    return { file, history: { ...history, versions, twin: undefined, emptied: false } };
  }
  if (mode.kind === 'report') return { file, history };
  // A sender's unchanged file counts towards its delivery. One that a command meets again does not.
  if (file.awaits && !(replyTo && history.original))
    return {
      file,
      history,
      ending: { status: 'waiting', reason: `Its delivery has no file for ${file.awaits.join(' or ')} yet.` },
    };
  const waits = feed.parts && !file.delivery && (mode.kind === 'load' || mode.kind === 'dry-run');
  const reason = `Its delivery has no ${feed.parts?.marker} yet.`;
  const asks = mode.kind !== 'approval' && !history.original && isPassedUnasked(history, feed, file.file);
  return {
    file,
    history,
    ending: (asks ? undefined : needless(history, feed)) ?? (waits ? { status: 'waiting', reason } : undefined),
  };
}

/** A delivery that replaces rows needs its unchanged parts too. One that only adds rows must not add theirs again. */
function asWhole({ feed }: TakenBatch, parts: Judged[]): Judged[] {
  const isNew = parts.some(({ ending }) => !ending);
  if (isNew && !strategyOf(feed).onlyAppends) return parts.map((part) => ({ ...part, ending: undefined }));
  const versions = parts.flatMap(({ history, ending }) => (ending ? [] : history.versions.slice(-1)));
  const first = parts.find(({ ending }) => !ending);
  return parts.map((part) => (part === first ? { ...part, history: { ...part.history, versions } } : part));
}

/** Each file waits to be judged in its turn. Only one that is merely met again ends now, and a part only with its delivery. */
function whilePaused({ feed }: TakenBatch, table: TableHistory, files: Judged[]): Judged[] {
  const reason = `The feed ${feed.name} is paused.`;
  const isMetAgain = ({ file, ending }: Judged): boolean =>
    ending?.status === 'duplicate' && !!lastSent(table, { ...file, checksum: file.unpacked ?? file.kept.checksum });
  return files.map((one) => {
    const stands = one.ending?.status === 'waiting' || (one.file.delivery ? files : [one]).every(isMetAgain);
    return stands ? one : { ...one, ending: { status: 'waiting', reason } };
  });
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
  const { isOrdered } = strategyOf(feed);
  const intake: Intake = { outcomes: [], litter: [], files: [] };
  const together = pinned[0]?.delivery !== undefined;
  const lost = pinned.find(({ ending }) => ending);
  const met = new Set<string>();
  const viewOf = viewsOf(table, feed, mode);
  const lastOf = new Map<string, string>();
  let judged: Judged[] = [];
  for (const file of pinned) {
    const sender = senderKey(file.scope);
    const [name, content] = [sender + plainName(file.file), sender + (file.checksum ?? file.id)];
    const isOutOfOrder = isOrdered && isDatedBefore(file.file, lastOf.get(sender) ?? '');
    if (!together && (met.has(name) || met.has(content) || isOutOfOrder)) break;
    met.add(name).add(content);
    lastOf.set(sender, file.file);
    const recorded = table.byId.get(file.id) && { changeId: table.byId.get(file.id)?.changeId };
    const broken: Ending = { status: 'failed', error: `${lost?.file}, a part of its delivery, could not be read.` };
    if (file.ending && file.kept && writesNothing(mode) && !table.named.has(file.kept.key))
      intake.litter.push(file.kept.key);
    if (!file.kept || file.ending)
      intake.outcomes.push(endedEarly(context, state, batch, { ...file, recorded }, file.ending ?? GONE));
    else if (together && lost) intake.outcomes.push(endedEarly(context, state, batch, { ...file, recorded }, broken));
    else judged.push(judge(context, batch, viewOf(file), file));
  }
  if (together) judged = asWhole(batch, judged);
  if ((mode.kind === 'load' || mode.kind === 'retry') && (await pauseOf(context.queue, feed.name)))
    judged = whilePaused(batch, table, judged);

  const shares = judged.length > 1 && !together && (await mayShare(context, feed, table));
  const isPlain = ({ seen, newer }: FileHistory): boolean => shares && !seen && (!newer || !isOrdered);
  const company = new Company(feed, table, mode.kind !== 'replayed');
  const latest = new Map<string, BatchFile>();
  for (const { file: given, history, ending } of judged) {
    const [first] = intake.files;
    const fit = together || ending ? 'joins' : company.fitOf(given, history);
    if (fit === 'later') continue;
    const before = latest.get(senderKey(given.scope));
    const follows = fit !== 'ends' && (!isOrdered || !before || !isBefore(given, before));
    const joins =
      !first || together || (isPlain(first.history) && isPlain(history) && follows && !newer(first.history, history));
    if (!ending && !joins) break;
    const keeps = ending?.status !== 'duplicate' && !writesNothing(mode);
    // Erasing one partner's rows must not change the copy of another's file.
    const mayReuse = keeps && pathValues(feed, given.file).length === 0;
    const erased = ending?.status === 'duplicate' ? undefined : await erasedCopy(context, viewOf(given), given);
    const file = {
      ...given,
      kept: erased ?? (mayReuse ? await onlyCopy(context, table, given) : given.kept),
      ...(fit === 'newcomer' && { isNewcomer: true as const }),
    };
    const isCopy = table.named.has(given.kept.key);
    if (!isCopy && (!keeps || file.kept.key !== given.kept.key)) intake.litter.push(given.kept.key);
    if (!ending) {
      latest.set(senderKey(file.scope), file);
      intake.files.push({ file, history: { ...history, feedMemory: company.usual ?? history.feedMemory } });
      continue;
    }
    const outcome = endedEarly(context, state, batch, file, ending);
    // A command that meets the same file again has nothing to add to the ledger. A sender's new upload has.
    const isRepeat =
      batch.replyTo && !file.recorded && lastSent(table, { ...file, checksum: file.unpacked ?? file.kept.checksum });
    const record =
      ending.status === 'duplicate' ? outcome.record && { ...outcome.record, kept: undefined } : outcome.record;
    const alert = ending.status === 'skipped' && history.predates ? 'warning' : outcome.alert;
    intake.outcomes.push({ ...outcome, alert, record: ending.status === 'duplicate' && isRepeat ? undefined : record });
  }
  return intake;
}

/** Whether one file is late and the other is not. Only the second would be remembered as the feed's latest. */
function newer(one: FileHistory, other: FileHistory): boolean {
  return (one.newer === undefined) !== (other.newer === undefined);
}
