import { type Attention, dismissLoads } from '../../src/ledger/failures.ts';
import type { Session } from '../../src/model/context.ts';

export async function dismiss(session: Session, which: { kind: Attention; id?: string; until: string }): Promise<null> {
  await dismissLoads(session.warehouse, which, { at: session.now().toISOString(), by: await session.user() });
  return null;
}
