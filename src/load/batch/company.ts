// Which senders' files may be in one batch. They do not wait for each other, so a batch may pass some over.
import { pathValues } from '../../feeds/path-values.ts';
import { senderKey } from '../../model/scope.ts';
import type { Feed } from '../../model/settings.ts';
import type { FeedMemory } from '../../schema/memory.ts';
import { asSeenBy, habitsKey } from '../../schema/sender-memory.ts';
import type { FileHistory, TableHistory } from '../history.ts';
import { habitsIn } from '../senders.ts';
import type { BatchFile } from '../staged-files.ts';

/** `ends`: it cannot join. `later`: it and its sender's later files stay in the queue, and the batch goes on. */
export type Fit = 'joins' | 'newcomer' | 'later' | 'ends';

/** Whether a file that is read with these habits is read as it would be with none. */
function isPlain({ last }: FeedMemory): boolean {
  return last?.encoding === 'utf-8' && !last.headerless && !last.escapes && !last.trailer && !last.tableAbove;
}

export class Company {
  /** The memory that the batch is read with. A new sender borrows the latest one's, and `newcomers.ts` checks that. */
  usual?: FeedMemory;
  #habits = '';
  #names = '';
  readonly #fits = new Map<string, Fit>();

  /** A replay counts its files, so it `skips` none. */
  constructor(
    readonly feed: Feed,
    readonly table: TableHistory,
    readonly skips: boolean,
  ) {}

  /** For each of the batch's files in turn. */
  fitOf({ scope, file }: BatchFile, { feedMemory }: FileHistory): Fit {
    const key = senderKey(scope);
    const names = String(pathValues(this.feed, file).map(({ name }) => name));
    const isNew = key !== '' && !feedMemory.last;
    if (!this.usual) {
      this.usual = (isNew && this.#borrowed()) || feedMemory;
      [this.#habits, this.#names] = [habitsKey(this.usual), names];
      this.#fits.set(key, 'joins');
      return isNew ? 'newcomer' : 'joins';
    }
    if (!this.usual.last || names !== this.#names) return 'ends';
    const known = this.#fits.get(key);
    if (known) return known;
    // A file with no sender may be about anyone's rows.
    if (key === '' || this.#fits.has('')) return 'ends';
    const isAlike = isNew ? isPlain(this.usual) : habitsKey(feedMemory) === this.#habits;
    if (!isAlike && !this.skips) return 'ends';
    this.#fits.set(key, isAlike ? 'joins' : 'later');
    return !isAlike ? 'later' : isNew ? 'newcomer' : 'joins';
  }

  #borrowed(): FeedMemory | undefined {
    const latest = this.table.senders.findLast(({ load }) => load.feed === this.feed.name && load.scope);
    const memory = asSeenBy(this.table.feedMemory, latest && habitsIn(latest));
    return isPlain(memory) ? memory : undefined;
  }
}

/** The batch's history as it bears on the first of the files that have reached the stage, which may now be alone. */
export function asStaged(history: FileHistory, [file, other]: BatchFile[]): FileHistory {
  const { sharedMemory, feedMemory } = history;
  if (!sharedMemory || !feedMemory.last) return history;
  if (file?.isNewcomer && !other) return { ...history, feedMemory: asSeenBy(sharedMemory, undefined) };
  const place = file?.isNewcomer ? { arrivedAt: new Date(0).toISOString() } : file?.previous;
  return { ...history, feedMemory: { ...feedMemory, last: { ...feedMemory.last, ...place } } };
}
