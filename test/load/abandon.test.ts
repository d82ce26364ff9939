import { expect, it } from 'vitest';
import { rejectChange } from '../../src/load/review.ts';
import { project } from '../support/project.ts';

it('lets a person abandon a change whose views were never rewritten, and goes on loading', async () => {
  const p = await project();
  await p.load('id\n1\n');
  await p.sql('create view v as select id from t');
  const { Propagate } = p.steps;
  p.steps.Propagate = () => Promise.reject(new Error('killed'));
  const { changeId } = await p.load('id,hue\n2,red\n', { status: 'failed' });
  p.steps.Propagate = Propagate;

  await expect(rejectChange(p.session, changeId)).rejects.toThrow('--abandon');
  expect(await rejectChange(p.session, changeId, { abandon: true })).toMatchObject({
    changes: [{ status: 'rejected', reason: expect.stringMatching(/after T was altered.*not rewritten: V/) }],
    loads: [{ status: 'skipped' }],
  });
  await p.load('id,hue\n3,blue\n');
  expect(await p.rows('select * from v order by id')).toEqual([[1], [3]]);
});
