import { messageOf } from '../../../model/errors.ts';

/** How one link of the chain fared. Only `failed` makes the command fail. */
export interface Check {
  name: string;
  status: 'ok' | 'warning' | 'failed' | 'skipped';
  detail: string;
  mend?: string;
}

/** What a check throws when it knows the mend. */
export class Finding extends Error {
  readonly mend: string;
  readonly status: Check['status'];

  constructor(detail: string, mend: string, status: Check['status'] = 'failed') {
    super(detail);
    this.mend = mend;
    this.status = status;
  }
}

/** For `catch`: gives whatever went wrong this mend. */
export function mendWith(mend: string, status?: Check['status']): (error: unknown) => never {
  return (error) => {
    throw new Finding(messageOf(error), mend, status);
  };
}

export class Checklist {
  readonly checks: Check[] = [];
  readonly #onCheck: (check: Check) => void;

  constructor(onCheck: (check: Check) => void) {
    this.#onCheck = onCheck;
  }

  /** Runs `work`, which says what it saw, unless a check that it `needs` has not passed. */
  async run(name: string, needs: string[], work: () => Promise<string>): Promise<void> {
    const missing = needs.find((need) => !this.checks.some((check) => check.name === need && check.status === 'ok'));
    const check = missing
      ? ({ name, status: 'skipped', detail: `It needs "${missing}".` } as const)
      : await work().then(
          (detail): Check => ({ name, status: 'ok', detail }),
          (error): Check =>
            error instanceof Finding
              ? { name, status: error.status, detail: error.message, mend: error.mend }
              : { name, status: 'failed', detail: messageOf(error) },
        );
    this.checks.push(check);
    this.#onCheck(check);
  }
}
