import { setTimeout as sleep } from 'node:timers/promises';
import type { Session, SessionOptions } from '../../src/model/context.ts';
import type { Target } from '../../src/model/target.ts';
import { Refusal } from './refusal.ts';

/** How long an idle session stays open. The laptop's keeps every other command out, and Snowflake's is slow to open. */
const LINGER_MILLISECONDS: Record<Target, number> = { local: 100, snowflake: 5 * 60_000 };
/** How long a request waits for another command before the page is told to ask again. */
const PATIENCE_MILLISECONDS = 400;

export type Opener = (onWait: SessionOptions['onWait']) => Promise<Session>;

interface Opening {
  session: Promise<Session>;
  /** Settles once another command turns out to have the warehouse. */
  blocked: Promise<void>;
  settings: string;
  isOpen?: true;
}

function closed({ session }: Opening): Promise<void> {
  return session.then((open) => open.close()).catch(() => undefined);
}

/** One session for all requests that overlap, closed soon after the last of them. Edited settings get a new one. */
export class SharedSession {
  readonly #target: Target;
  readonly #opener: Opener;
  readonly #settings: () => string;
  readonly #working = new Set<Promise<unknown>>();
  #opening: Opening | undefined;
  #outdated: Promise<unknown> = Promise.resolve();
  #closing: Promise<unknown> = Promise.resolve();
  #writing: Promise<unknown> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;

  constructor(target: Target, opener: Opener, settings: () => string) {
    this.#target = target;
    this.#opener = opener;
    this.#settings = settings;
  }

  #begin(settings: string): Opening {
    let onWait = (): void => undefined;
    const blocked = new Promise<void>((resolve) => {
      onWait = resolve;
    });
    const session = this.#closing.then(() => this.#opener(onWait));
    const opening: Opening = { session, blocked, settings };
    session.then(
      () => {
        opening.isOpen = true;
        this.#releaseSoon();
      },
      () => {
        if (this.#opening === opening) this.#opening = undefined;
      },
    );
    return opening;
  }

  async #acquire(): Promise<Session> {
    const settings = this.#settings();
    if (this.#opening && this.#opening.settings !== settings) {
      const old = this.#opening;
      // The requests that have it finish under the settings that they began with.
      this.#outdated = Promise.allSettled([this.#outdated, ...this.#working]).then(() => closed(old));
      this.#opening = undefined;
    }
    this.#opening ??= this.#begin(settings);
    const { session, blocked } = this.#opening;
    const opened = await Promise.race([session, blocked.then(() => sleep(PATIENCE_MILLISECONDS))]);
    if (!opened) throw new Refusal(503, 'Another driftline command has the warehouse.');
    return opened;
  }

  #releaseSoon(): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#working.size === 0 && this.#release(), LINGER_MILLISECONDS[this.#target]);
    this.#timer.unref();
  }

  #release(): void {
    if (!this.#opening?.isOpen) return;
    this.#closing = closed(this.#opening);
    this.#opening = undefined;
  }

  /** Work that `writes` takes turns, so that a second click meets what the first one did. */
  async use<Result>(work: (session: Session) => Promise<Result>, { writes = false } = {}): Promise<Result> {
    const result = this.#acquire().then((session) => {
      if (!writes) return work(session);
      const turn = this.#writing.then(() => work(session));
      this.#writing = turn.catch(() => undefined);
      return turn;
    });
    this.#working.add(result);
    try {
      return await result;
    } finally {
      this.#working.delete(result);
      this.#releaseSoon();
    }
  }

  /** Throws whatever keeps a session from opening, unless that is only another command. */
  async tryOut(): Promise<void> {
    await this.use(async () => undefined).catch((error) => {
      if (!(error instanceof Refusal)) throw error;
    });
    this.#release();
    await this.#closing;
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.#working);
    this.#release();
    await Promise.all([this.#closing, this.#outdated]);
  }
}
