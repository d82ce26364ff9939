import { type ReadableBatch, stageOf } from '../batch/batch.ts';
import { batchStep } from '../batch/step.ts';

export const createStageTable = batchStep<ReadableBatch>(async (batch, state, { warehouse }) => {
  await warehouse.createStage(stageOf(state, batch));
  return state;
});
