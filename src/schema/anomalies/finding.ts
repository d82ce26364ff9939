import type { Anomaly } from '../../model/records.ts';
import { grouped } from '../../model/text.ts';
import type { ColumnSummary, FileProfile } from './profile.ts';

/** A column in one file. */
export interface Sighting extends ColumnSummary {
  file: FileProfile;
  /** Its distance from the sighting before, once that has been worked out. */
  stride?: number;
}

/** A column now, and in the earlier files that had it, oldest first. */
export interface Track {
  name: string;
  now: Sighting;
  past: Sighting[];
}

export interface Finding {
  kind: Anomaly['kind'];
  columns: string[];
  /** Findings of one kind with the same cause are reported as one. */
  cause?: string;
  /** One value has taken over the column, which explains whatever else is odd in it. */
  explainsAll?: boolean;
  message: string;
  repair?: string;
}

/** A number to three digits, or to the unit if it has more. */
export function figure(value: number): string {
  const size = Math.abs(value);
  if (size >= 1e15) return value.toExponential(2);
  return size >= 100 ? `${value < 0 ? '-' : ''}${grouped(Math.round(size))}` : String(Number(value.toPrecision(3)));
}

export function percent(share: number): string {
  const whole = Math.round(share * 100);
  return `${share > 0 && share < 1 ? Math.min(99, Math.max(1, whole)) : whole}%`;
}

/** `52 to 57`, or `52` if both ends read the same. */
export function range(values: number[], word: (value: number) => string): string {
  return [...new Set([Math.min(...values), Math.max(...values)].map(word))].join(' to ');
}
