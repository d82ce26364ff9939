import type { Context } from '../../model/context.ts';
import type { Llm } from '../../model/ports/llm.ts';
import { cortex, DEFAULT_CORTEX_MODEL } from './cortex.ts';
import { openAi } from './openai.ts';

const DEFAULT_SECONDS = 60;

/** The configured LLM, else Cortex where the warehouse has it, else none. */
export function llmOf({ config, warehouse }: Pick<Context, 'config' | 'warehouse'>, apiKey?: string): Llm | undefined {
  const { llm, propagation } = config;
  const seconds = propagation.llmTimeout ?? DEFAULT_SECONDS;
  if (llm?.provider === 'openai') return openAi({ ...llm, apiKey, seconds });
  return warehouse.catalog().hasCortex ? cortex(warehouse, llm?.model ?? DEFAULT_CORTEX_MODEL, seconds) : undefined;
}
