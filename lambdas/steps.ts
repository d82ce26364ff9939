import { asWorker, FirstState } from '../src/load/direct-start.ts';
import { FailedState, WorkerState } from '../src/load/state.ts';
import { cleanFile } from '../src/load/steps/clean-file.ts';
import { cleanUp } from '../src/load/steps/clean-up.ts';
import { compareSchemas } from '../src/load/steps/compare-schemas.ts';
import { copyIntoStage } from '../src/load/steps/copy-into-stage.ts';
import { createStageTable } from '../src/load/steps/create-stage-table.ts';
import { evolveTarget } from '../src/load/steps/evolve-target.ts';
import { finishReplay } from '../src/load/steps/finish-replay.ts';
import { inspectFile } from '../src/load/steps/inspect-file.ts';
import { notify } from '../src/load/steps/notify.ts';
import { planPropagation } from '../src/load/steps/plan-propagation.ts';
import { propagate } from '../src/load/steps/propagate.ts';
import { recordChange } from '../src/load/steps/record-change.ts';
import { recordFailure } from '../src/load/steps/record-failure.ts';
import { stageToTarget } from '../src/load/steps/stage-to-target.ts';
import { startReplay } from '../src/load/steps/start-replay.ts';
import { swapRows } from '../src/load/steps/swap-rows.ts';
import { takeFiles } from '../src/load/steps/take-files.ts';
import { applyChange, findChanges, notifyChange, ScanState } from '../src/propagate/index.ts';
import { type Step, step } from './step.ts';

/** Every Task of every state machine, by its state's name. */
export const steps: Record<string, Step> = {
  TakeFiles: step(FirstState, async (state, context) => takeFiles(await asWorker(state, context), context)),
  InspectFile: step(WorkerState, inspectFile),
  CleanFile: step(WorkerState, cleanFile),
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
  RecordFailure: step(FailedState, recordFailure),
  Notify: step(WorkerState, notify),
  CleanUp: step(WorkerState, cleanUp),

  FindChanges: step(ScanState, findChanges),
  ApplyChange: step(ScanState, applyChange),
  NotifyChange: step(ScanState, notifyChange),
};
