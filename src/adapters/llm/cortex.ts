import * as z from 'zod';
import { messageOf, SqlError, Transient } from '../../model/errors.ts';
import { type Llm, type Message, NoReply } from '../../model/ports/llm.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';

export const DEFAULT_CORTEX_MODEL = 'claude-sonnet-5';
const MAX_TOKENS = 8192;
const TIMEOUT = 'STATEMENT_TIMEOUT_IN_SECONDS';

const Details = z.object({
  choices: z.array(z.object({ messages: z.string().nullish() })),
  usage: z.object({ completion_tokens: z.number(), total_tokens: z.number() }).partial().optional(),
});

/** AI_COMPLETE takes one text, so a conversation is written out. */
function transcript(messages: Message[]): string {
  return messages
    .map(({ role, content }) => (role === 'assistant' ? `You replied:\n${content}` : content))
    .join('\n\n');
}

function explained(error: unknown, model: string): unknown {
  if (!(error instanceof SqlError || error instanceof Transient)) return error;
  const said = messageOf(error).replace(/\s+/g, ' ').slice(0, 300);
  if (/time(d )?out/i.test(said)) return new NoReply(`did not answer in time: ${said}`, { timedOut: true });
  if (/unknown model|unavailable in your region|cross.region/i.test(said)) {
    return new NoReply(
      `has no model ${model} in this region. Set llm.model to one in SHOW CORTEX BASE MODELS, or run ALTER ACCOUNT SET CORTEX_ENABLED_CROSS_REGION = 'ANY_REGION'. Snowflake said: ${said}`,
    );
  }
  if (/privilege|not authorized|unknown (user-defined )?function/i.test(said)) {
    return new NoReply(
      `may not be called by this role, which needs USE AI FUNCTIONS and the database role SNOWFLAKE.CORTEX_USER. Snowflake said: ${said}`,
    );
  }
  return new NoReply(`failed: ${said}`);
}

function detailsIn(cell: string): z.output<typeof Details> {
  try {
    return Details.parse(JSON.parse(cell));
  } catch {
    throw new NoReply('answered in a form that Driftline does not know');
  }
}

/** Snowflake's own models, through AI_COMPLETE. */
export function cortex(warehouse: Pick<Warehouse, 'query' | 'dialect'>, model: string, seconds: number): Llm {
  const { literal } = warehouse.dialect;
  async function complete(prompt: string): Promise<unknown> {
    const [usual] = await warehouse.query(`SHOW PARAMETERS LIKE '${TIMEOUT}' IN SESSION`);
    await warehouse.query(`ALTER SESSION SET ${TIMEOUT} = ${Math.ceil(seconds)}`);
    try {
      const [row] = await warehouse.query(`SELECT AI_COMPLETE(model => ${literal(model)}, prompt => ${literal(prompt)},
  model_parameters => {'temperature': 0, 'max_tokens': ${MAX_TOKENS}}, show_details => TRUE) AS "REPLY"`);
      return row?.REPLY;
    } finally {
      await warehouse.query(`ALTER SESSION SET ${TIMEOUT} = ${Number(usual?.VALUE)}`);
    }
  }
  return async (messages) => {
    const cell = await complete(transcript(messages)).catch((error) => Promise.reject(explained(error, model)));
    if (typeof cell !== 'string') throw new NoReply('returned NULL, which is how Cortex refuses a prompt');
    const { choices, usage } = detailsIn(cell);
    const tokens = usage?.total_tokens ?? 0;
    if ((usage?.completion_tokens ?? 0) >= MAX_TOKENS) throw new NoReply('was cut off', { tokens });
    const text = choices[0]?.messages;
    if (!text) throw new NoReply('gave an empty reply', { tokens });
    return { text, tokens };
  };
}
