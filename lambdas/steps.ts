import { stageToTarget } from '../src/load/commit/index.ts';
import { compareSchemas } from '../src/load/decide.ts';
import { evolveTarget, propagate } from '../src/load/evolve.ts';
import { recordFailure } from '../src/load/failure.ts';
import { cleanUp, notify } from '../src/load/finish.ts';
import { planPropagation, recordChange } from '../src/load/hold.ts';
import { clean, inspect } from '../src/load/inspect.ts';
import { copyIntoStage, createStage } from '../src/load/stage.ts';
import { LoadState } from '../src/load/state.ts';
import { applyChange, findChanges, notifyChange, ScanState } from '../src/propagate/index.ts';
import { type Step, step } from './step.ts';

/** Every Task of every state machine, by its state's name. */
export const steps: Record<string, Step> = {
  InspectFile: step(LoadState, inspect),
  CleanFile: step(LoadState, clean),
  CreateStageTable: step(LoadState, createStage),
  CopyIntoStage: step(LoadState, copyIntoStage),
  CompareSchemas: step(LoadState, compareSchemas),
  PlanPropagation: step(LoadState, planPropagation),
  RecordChange: step(LoadState, recordChange),
  EvolveTarget: step(LoadState, evolveTarget),
  Propagate: step(LoadState, propagate),
  StageToTarget: step(LoadState, stageToTarget),
  RecordFailure: step(LoadState, recordFailure),
  Notify: step(LoadState, notify),
  CleanUp: step(LoadState, cleanUp),

  FindChanges: step(ScanState, findChanges),
  ApplyChange: step(ScanState, applyChange),
  NotifyChange: step(ScanState, notifyChange),
};
