import { hash } from 'node:crypto';
import type { JournalEntry } from '../../ledger/journal.ts';
import type { Context } from '../../model/context.ts';
import { type Llm, type Message, NoReply } from '../../model/ports/llm.ts';
import type { ObjectPlan } from '../../model/records.ts';
import { expressionsOf, type Reading, textAt } from '../../sql/resolve/model.ts';
import type { ParsedView, Terms, Verdict } from './parsed-view.ts';
import { briefing, INSTRUCTIONS, refusalIn } from './prompt.ts';

const DEFAULT_MAX_CALLS = 50;
const RETRIES = 2;
/** Planning must end well inside a Lambda's fifteen minutes. */
const MAX_SECONDS = 8 * 60;

const digestOf = (question: string): string => hash('sha256', question).slice(0, 16);

/** The SQL in a reply. Several blocks are joined, and so fail as several statements. */
function statementIn(answer: string): string {
  if (/^create\s/i.test(answer)) return answer;
  const blocks = [...answer.matchAll(/```(?:[\w-]*[ \t]*\r?\n|sql\s)?([\s\S]*?)```/gi)].map(([, sql = '']) =>
    sql.trim(),
  );
  return blocks.length > 0 ? blocks.join(';\n') : answer;
}

/** The NULLs that are computed with or compared, as in `NULL > 0`. */
function nullsUsed({ selects }: Reading): number {
  return selects
    .flatMap(expressionsOf)
    .flatMap(({ keyword, expression: { pieces } }) =>
      pieces.filter(
        (_, at) =>
          textAt(pieces, at) === 'NULL' &&
          (keyword !== 'SELECT' || (pieces.length > 1 && !['::', 'AS'].includes(textAt(pieces, at + 1) ?? ''))),
      ),
    ).length;
}

/** Of two refused drafts, the one that is nearer to the proof. One that puts NULL in a column's stead is never shown. */
function better(old: Reading, best: Verdict | undefined, next: Verdict): Verdict | undefined {
  if (!next.reading || nullsUsed(next.reading) > nullsUsed(old)) return best;
  const distance = ({ types, faults }: Verdict): number => faults.length + (types ? 0 : 100);
  return best && distance(best) <= distance(next) ? best : next;
}

export interface Drafted {
  /** The proven draft, or else the best that was a statement for the object. */
  verdict?: Verdict;
  /** Why there is no proven draft. */
  failure?: string;
  tokens: number;
  /** A digest of the question, if the LLM has had its say on it. */
  asked?: string;
}

/** Asks the LLM for drafts, within one change's allowance. */
export class Drafter {
  readonly #llm: Llm | undefined;
  readonly #log: (entry: JournalEntry) => void;
  readonly #maxCalls: number;
  readonly #deadline = performance.now() + MAX_SECONDS * 1000;
  #calls: number;
  #stalled: string | undefined;

  constructor(context: Context, callsSoFar: number, log: (entry: JournalEntry) => void) {
    this.#llm = context.llm();
    this.#maxCalls = context.config.propagation.maxLlmCalls ?? DEFAULT_MAX_CALLS;
    this.#calls = callsSoFar;
    this.#log = log;
  }

  get isConfigured(): boolean {
    return this.#llm !== undefined;
  }

  #obstacle(): string | undefined {
    if (this.#calls >= this.#maxCalls)
      return `This change has had its ${this.#maxCalls} LLM calls (propagation.maxLlmCalls).`;
    return performance.now() > this.#deadline ? 'This change has had its time with the LLM.' : this.#stalled;
  }

  /** As `draft`, but an earlier plan's answer to the same question stands. */
  async consult(parsed: ParsedView, terms: Terms, earlier: ObjectPlan | undefined): Promise<Drafted> {
    const asked = digestOf(briefing(parsed, terms));
    const known = earlier?.engine === 'llm' ? earlier.after : undefined;
    const verdict = known === undefined ? undefined : await parsed.prove(known, { ...terms, thorough: true });
    const kept = { verdict, tokens: earlier?.tokens ?? 0, asked };
    if (verdict?.faults.length === 0) return kept;
    if (earlier?.asked === asked) return { ...kept, failure: 'The LLM found no draft that passes the proof.' };
    return this.draft(parsed, terms);
  }

  /** With a person's hint, it is for them to say which columns the object shows. */
  async draft(parsed: ParsedView, given: Terms, hint?: string): Promise<Drafted> {
    if (!this.#llm) return { failure: 'No LLM is configured: set llm in driftline.yml.', tokens: 0 };
    const terms = { ...given, required: hint ? [] : given.required, thorough: true };
    const entry = { object: parsed.dependant.key, step: 'draft', engine: 'llm' };
    const question = briefing(parsed, terms, hint);
    const asked = digestOf(question);
    const messages: Message[] = [
      { role: 'system', content: INSTRUCTIONS },
      { role: 'user', content: question },
    ];
    const drafted: Drafted = { tokens: 0 };
    for (let attempt = 0; attempt <= RETRIES; attempt++) {
      const obstacle = this.#obstacle();
      if (obstacle) return { ...drafted, failure: `${drafted.failure ?? ''} ${obstacle}`.trim() };
      this.#calls++;
      const reply = await this.#llm(messages).catch((error) =>
        error instanceof NoReply ? error : Promise.reject(error),
      );
      const { tokens } = reply;
      drafted.tokens += tokens;
      if (reply instanceof NoReply) {
        const failure = `The LLM ${reply.message}.`;
        if (reply.timedOut) this.#stalled = failure;
        this.#log({ ...entry, outcome: 'failed', error: failure, tokens });
        return { ...drafted, failure };
      }
      const answer = reply.text.replace(/^\s*<think>[\s\S]*?<\/think>/, '').trim();
      const why = refusalIn(answer);
      if (why !== undefined) {
        this.#log({ ...entry, outcome: 'declined', error: why, tokens });
        return { failure: `The LLM says that it cannot be done: ${why}.`, tokens: drafted.tokens, asked };
      }
      const verdict = await parsed.prove(statementIn(answer), terms);
      const error = verdict.faults.join('; ') || undefined;
      this.#log({ ...entry, outcome: error ? 'refused' : 'proven', error, tokens, ddl: verdict.text });
      if (!error) return { verdict, tokens: drafted.tokens, asked };
      drafted.verdict = better(parsed.old, drafted.verdict, verdict);
      drafted.failure = `The LLM's draft was refused: ${drafted.verdict?.faults.join('; ') ?? error}.`;
      messages.push(
        { role: 'assistant', content: reply.text },
        {
          role: 'user',
          content: `That was refused: ${error}. Reply with the corrected statement alone, or with CANNOT: and the reason.`,
        },
      );
    }
    return { ...drafted, asked };
  }
}
