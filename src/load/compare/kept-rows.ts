import { Readable } from 'node:stream';
import { parse } from 'csv-parse';
import { cleanFile } from '../../formats/index.ts';
import { MAX_CLEAN_BYTES } from '../../formats/limits.ts';
import { lastLoadOf } from '../../ledger/standing.ts';
import { Transient } from '../../model/errors.ts';
import type { Cells } from '../../schema/renames/finding.ts';
import type { CompareInputs } from '../inputs.ts';
import { bytesOf, type Several, type StagedFile } from '../staged-files.ts';

/** Rows past these are not read: a step has only minutes. */
const SCANNED = 200_000;
/** The cleaning stream puts a row's number, its problem and its raw text first. */
const OWN_FIELDS = 3;

export interface Looked extends CompareInputs {
  /** For a look at one file of a batch: its sender's files before it there, and a relation of the table after those. */
  earlier?: { files: Several<StagedFile>; table: string };
}

/** Only the rows that have one of these values in this column. */
export interface Among {
  id: string;
  among: Cells;
  /** Other rows may follow, up to the limit. */
  first?: true;
}

export type Rows = (limit: number, only?: Among) => Promise<Map<string, Cells>>;

/** Reads these columns of the feed's last file from Driftline's copy, as the sender wrote them, if it still has one. */
export async function keptRows(inputs: Looked, names: string[]): Promise<Rows | undefined> {
  const { warehouse, store, feed, memory } = inputs;
  const { last } = memory;
  if (!last) return undefined;
  const kept = (inputs.earlier?.files.at(-1) ?? (await lastLoadOf(warehouse, feed.target, feed.name, last.file)))?.kept;
  if (!kept) return undefined;
  const options = { ...inputs.options, knownHeaders: last.headers };
  const cellIn = (fields: string[], name: string): string | null =>
    (last.names.includes(name) && fields[OWN_FIELDS + last.names.indexOf(name)]?.trim().slice(0, 200)) || null;

  return async (limit, only) => {
    const wanted = new Set(only?.among);
    let rows: string[][] = [];
    // Only its start is read, so it may be larger than a whole reading allows.
    await cleanFile(bytesOf(store, { ...kept, size: Math.min(kept.size, MAX_CLEAN_BYTES) }), options, async (body) => {
      rows = [];
      let scanned = 0;
      for await (const fields of Readable.from(body, { objectMode: false }).compose(parse()) as AsyncIterable<
        string[]
      >) {
        if (!fields[1] && (!only || wanted.has(cellIn(fields, only.id)))) rows.push(fields);
        if (rows.length === limit || ++scanned === SCANNED) throw new Error('Enough rows have been read.');
      }
    }).catch((error: unknown) => {
      // The rows are only evidence. A copy that is gone, or that today's settings cannot read, gives none.
      if (error instanceof Transient) throw error;
    });
    return new Map(names.map((name) => [name, rows.map((fields) => cellIn(fields, name))]));
  };
}
