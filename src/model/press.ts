// A decision made with a button in Slack.

import * as z from 'zod';

const CHOICES = ['approve', 'apart', 'repair', 'decline'] as const;
export type Choice = (typeof CHOICES)[number];

/** What a button carries to Slack and back. */
export const Offer = z.object({
  /** Where the message came from. One Slack app has one endpoint, and several pipelines may post through it. */
  target: z.enum(['local', 'snowflake']),
  environment: z.string().optional(),
  table: z.string().min(1).max(800),
  changeId: z.string().regex(/^c_\w{1,30}$/),
  choice: z.enum(CHOICES),
  fingerprint: z.string().min(1).max(100),
});
export type Offer = z.infer<typeof Offer>;

export interface Button {
  label: string;
  /** What its confirmation says would happen, a sentence each. */
  plan: string[];
  offer: Offer;
}

/** A press that has been verified. It waits in the list `PRESSES` until its job has ended. */
export interface Press {
  id: string;
  offer: Offer;
  by: string;
  at: string;
  /** Whoever has this can rewrite the message for half an hour, so it goes into no job, log or execution. */
  responseUrl: string;
  /** The message as it was pressed. */
  blocks: { block_id?: string; type?: unknown }[];
}

export const PRESSES = 'presses';
/** The start of the name of the lock that makes a message's first press its only one. */
export const PRESSED = 'pressed:';
