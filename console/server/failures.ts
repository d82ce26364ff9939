import { dismissFailures } from '../../src/ledger/failures.ts';
import type { Session } from '../../src/model/context.ts';

export async function dismiss(session: Session, which: { id?: string; until: string }): Promise<null> {
  await dismissFailures(session.warehouse, which, { at: session.now().toISOString(), by: await session.user() });
  return null;
}
