import { DEFAULT_CORTEX_MODEL } from '../../../adapters/llm/cortex.ts';
import { llmOf } from '../../../adapters/llm/index.ts';
import type { Context } from '../../../model/context.ts';
import { NoReply } from '../../../model/ports/llm.ts';
import { Finding } from './check.ts';

/** Asks for one word. Without an LLM the rules still work, so a fault is only a warning. */
export async function checkLlm(context: Pick<Context, 'config' | 'warehouse'>, apiKey?: string): Promise<string> {
  const { llm, propagation } = context.config;
  if (propagation.engine === 'rules') return 'None is used, since propagation.engine is rules.';
  const name = llm?.provider === 'openai' ? new URL(llm.baseUrl).host : 'Cortex';
  try {
    await llmOf(context, apiKey)?.([{ role: 'user', content: 'Reply with the word OK.' }]);
  } catch (error) {
    if (!(error instanceof NoReply)) throw error;
    const grants =
      llm?.provider === 'openai'
        ? ' To store a key, set DRIFTLINE_LLM_API_KEY and run: driftline setup --secrets'
        : " The SQL from driftline setup has Cortex's grants.";
    throw new Finding(
      `${name} ${error.message}.`,
      `Until it answers, what the rules cannot rewrite is left for review.${grants}`,
      'warning',
    );
  }
  return `${name} answered, with the model ${llm?.model ?? DEFAULT_CORTEX_MODEL}.`;
}
