import type { Change } from './records.ts';

/** What a scan found, as `--json` prints it. */
export interface Scanned {
  changes: Change[];
  watched: number;
  baselined: number;
  warnings: string[];
  error?: string;
}
