import * as z from 'zod';

/** The load state machine's input. */
export const Arrival = z.object({
  /** The load's id. Every execution for the same arrival carries the same one. */
  id: z.string().regex(/^l_[a-z0-9]+$/),
  /** The file's identity: its `s3://` URL, or its path from the project's folder. */
  file: z.string(),
  feed: z.string(),
  source: z.object({ uri: z.string(), versionId: z.string().optional(), etag: z.string().optional() }),
  /** An ISO time in UTC, with milliseconds. With `file`, it decides which of two loads is the newer. */
  arrivedAt: z.string(),
  /** The sender chose the feed's name, so unless it is configured it may write only to a table that Driftline made. */
  senderNamed: z.boolean().optional(),
  /** Stop after the comparison, and write nothing. */
  dryRun: z.boolean().optional(),
  /** Raise no alert if the file is held, because its approval follows at once. */
  quiet: z.boolean().optional(),
  /** The change that a person approved for this file. */
  approved: z.string().optional(),
  /** Makes a dry run of a held load compare as its approval would, with these pairs, and keep the pinned file. */
  rehearsal: z.object({ renames: z.array(z.object({ from: z.string(), to: z.string() })).optional() }).optional(),
});

export type Arrival = z.infer<typeof Arrival>;
