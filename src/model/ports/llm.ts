import { DriftlineError } from '../errors.ts';

export interface Message {
  role: 'system' | 'user' | 'assistant';
  content: string;
}

export interface Reply {
  text: string;
  tokens: number;
}

/** The LLM gave no whole reply. The message completes "The LLM …". */
export class NoReply extends DriftlineError {
  override name = 'NoReply';
  readonly tokens: number;
  /** Further calls would only wait as long again. */
  readonly timedOut: boolean;

  constructor(message: string, { tokens = 0, timedOut = false } = {}) {
    super(message);
    this.tokens = tokens;
    this.timedOut = timedOut;
  }
}

/** Throws only `NoReply`. */
export type Llm = (messages: Message[]) => Promise<Reply>;
