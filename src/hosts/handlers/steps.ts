import { FailedState, RangeState, WorkerState } from '../../load/state.ts';
import { cleanFile } from '../../load/steps/clean-file.ts';
import { cleanRange } from '../../load/steps/clean-range.ts';
import { cleanUp } from '../../load/steps/clean-up.ts';
import { compareSchemas } from '../../load/steps/compare-schemas.ts';
import { coordinateGroup } from '../../load/steps/coordinate-group.ts';
import { copyIntoStage } from '../../load/steps/copy-into-stage.ts';
import { createStageTable } from '../../load/steps/create-stage-table.ts';
import { evolveTarget } from '../../load/steps/evolve-target.ts';
import { finishReplay } from '../../load/steps/finish-replay.ts';
import { inspectFile } from '../../load/steps/inspect-file.ts';
import { notify } from '../../load/steps/notify.ts';
import { planPropagation } from '../../load/steps/plan-propagation.ts';
import { propagate } from '../../load/steps/propagate.ts';
import { recordChange } from '../../load/steps/record-change.ts';
import { recordFailure } from '../../load/steps/record-failure.ts';
import { stageToTarget } from '../../load/steps/stage-to-target.ts';
import { startReplay } from '../../load/steps/start-replay.ts';
import { swapRows } from '../../load/steps/swap-rows.ts';
import { takeFiles } from '../../load/steps/take-files.ts';
import { recordJobFailure } from '../../project/jobs/record-job-failure.ts';
import { runJob } from '../../project/jobs/run-job.ts';
import { applyChange, findChanges, notifyChange, ScanState } from '../../propagate/index.ts';
import { type Step, step } from './step.ts';

/** Every Task of every state machine, by its state's name. */
export const steps: Record<string, Step> = {
  TakeFiles: step(WorkerState, takeFiles),
  CoordinateGroup: step(WorkerState, coordinateGroup),
  InspectFile: step(WorkerState, inspectFile),
  CleanFile: step(WorkerState, cleanFile),
  CleanRange: step(RangeState, cleanRange),
  CreateStageTable: step(WorkerState, createStageTable),
  CopyIntoStage: step(WorkerState, copyIntoStage),
  CompareSchemas: step(WorkerState, compareSchemas),
  PlanPropagation: step(WorkerState, planPropagation),
  RecordChange: step(WorkerState, recordChange),
  EvolveTarget: step(WorkerState, evolveTarget),
  Propagate: step(WorkerState, propagate),
  StageToTarget: step(WorkerState, stageToTarget),
  StartReplay: step(WorkerState, startReplay),
  FinishReplay: step(WorkerState, finishReplay),
  SwapRows: step(WorkerState, swapRows),
  RunJob: step(WorkerState, runJob),
  RecordJobFailure: step(FailedState, recordJobFailure),
  RecordFailure: step(FailedState, recordFailure),
  Notify: step(WorkerState, notify),
  CleanUp: step(WorkerState, cleanUp),

  FindChanges: step(ScanState, findChanges),
  ApplyChange: step(ScanState, applyChange),
  NotifyChange: step(ScanState, notifyChange),
};
