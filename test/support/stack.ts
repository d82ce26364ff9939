import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { App, Stack } from 'aws-cdk-lib';
import { DriftlinePipeline, type DriftlinePipelineProps } from '../../cdk/index.ts';

/** A stack with one pipeline, for a project made of these files. Everything is written below `folder`. */
export function stackOf(
  folder: string,
  files: Record<string, string> = {},
  props: (stack: Stack) => DriftlinePipelineProps = () => ({}),
) {
  const project = mkdtempSync(join(folder, 'project-'));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(project, name)), { recursive: true });
    writeFileSync(join(project, name), text);
  }
  const app = new App({ outdir: join(project, 'cdk.out') });
  const stack = new Stack(app, 'Driftline');
  return { app, stack, project, pipeline: new DriftlinePipeline(stack, 'Pipeline', { project, ...props(stack) }) };
}

export const newFolder = () => mkdtempSync(join(tmpdir(), 'driftline-stack-'));
