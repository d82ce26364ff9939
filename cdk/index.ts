export { DriftlinePipeline, type DriftlinePipelineProps } from './pipeline.ts';
