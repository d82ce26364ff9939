import { expect, test } from 'vitest';
import { Asked, admitAsked } from '../../src/load/inbox.ts';
import { approveChange, rejectChange } from '../../src/load/review.ts';
import { project } from '../support/project.ts';

/** A held file, and the session of someone who can neither reach the warehouse nor write to a table's queue. */
async function asApprover() {
  const p = await project();
  p.feed({ onDrift: 'review' });
  await p.load('id\n1\n');
  await p.sql('create view v as select id from t');
  const load = await p.load('id,note\n2,a\n', { status: 'held' });
  const { queue, workflow } = p.session;
  const forged = {};
  const ask = (table, entry) => admitAsked(p.session, Asked.parse({ ...entry, table, ...forged }), 'AROA:ana');
  const approver = {
    ...p.session,
    hasNoSignIn: true,
    reason: 'It is the wrong file.',
    warehouse: undefined,
    queue: { ...queue, add: () => Promise.reject(new Error('denied')), claim: undefined },
    workflow: { ...workflow, ask },
  };
  return { p, load, approver, forged };
}

test('an approver decides without a sign-in, and the caller is recorded beside the name', async () => {
  const { load, approver } = await asApprover();
  expect(await rejectChange(approver, load.changeId)).toMatchObject({
    changes: [{ status: 'rejected', decidedBy: 'tester (AROA:ana)', decidedBecause: 'It is the wrong file.' }],
    loads: [{ id: load.id, status: 'skipped' }],
  });
  await expect(rejectChange(approver, 'c_none')).rejects.toThrow('There is no change "c_none"');
});

test("an approver's own SQL is refused, and so is a decision in another table's turn", async () => {
  const { p, load, approver, forged } = await asApprover();
  const { changeId } = load;
  const ddl = { V: 'create or replace view v as select * from driftline.replaced' };
  await expect(approveChange(approver, { changeId, ddl, force: true })).rejects.toThrow('Only an operator');
  const repairs = [{ column: 'NOTE', sql: 'upper(note)' }];
  await expect(approveChange(approver, { changeId, repairs })).rejects.toThrow('own SQL for NOTE');
  forged.table = 'OTHER';
  const asked = approveChange({ ...approver, hasNoSignIn: false, warehouse: p.session.warehouse }, { changeId });
  await expect(asked).rejects.toThrow('is a change to T, not OTHER');
  expect((await p.change(load)).status).toBe('pending');
});

const deciding = { changeId: 'c_1', by: 'ana' };

test.each([
  [{ kind: 'reject', ...deciding }, true],
  [{ kind: 'prune', table: 'T' }, false],
  [{ cause: 'unload', feed: 't', without: ['l_1'] }, false],
  [{ kind: 'reject', ...deciding, begun: '2031-05-01' }, false],
  [{ kind: 'reject', ...deciding, press: 'a' }, false],
  [{ kind: 'approve', ...deciding, approval: { changeId: 'c_2' } }, false],
])('the inbox lets in %j: %s', (job, isLetIn) => {
  const message = { table: 'T', queuedAt: new Date().toISOString(), replyTo: 'decision-a', job };
  expect(Asked.safeParse(message).success).toBe(isLetIn);
});
