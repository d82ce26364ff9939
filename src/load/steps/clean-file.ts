import { isDeepStrictEqual } from 'node:util';
import type { Cleaned, Layout } from '../../formats/layout.ts';
import { MAX_CLEAN_BYTES, NoRows } from '../../formats/limits.ts';
import type { Context } from '../../model/context.ts';
import { BadFile } from '../../model/errors.ts';
import { joinSent } from '../../schema/values/sent.ts';
import { type InspectedBatch, type ReadableBatch, writeBatch } from '../batch/batch.ts';
import { type Candidate, Joiner } from '../batch/joiner.ts';
import { withAllKeys } from '../batch/json-parts.ts';
import { conclude, endedEarly } from '../batch/outcomes.ts';
import { mostFiles } from '../batch/sharing.ts';
import { batchStep } from '../batch/step.ts';
import { scratchKey } from '../names.ts';
import { mayBeLarge } from '../split/sizes.ts';
import { type BatchFile, isDelivery, type StagedFile, several } from '../staged-files.ts';
import type { WorkerState } from '../state.ts';
import { ROWS_PER_FILE } from '../values/stage-columns.ts';

/** Everything about how a file is written that the comparison looks at. */
function shapeOf({
  warnings: _,
  leftOut: __,
  rows: ___,
  erased: ____,
  sections: _____,
  trailer,
  ...shape
}: Cleaned): object {
  return { ...shape, trailer: trailer && (trailer.label ?? '') };
}

function staged(
  file: BatchFile,
  {
    rows,
    warnings,
    leftOut,
    trailer,
    members,
    sections,
    sheet,
    secondTable,
  }: Pick<Cleaned, 'rows'> & StagedFile['layout'],
): StagedFile {
  return { ...file, rows, layout: { warnings, leftOut, trailer, members, sections, sheet, secondTable } };
}

interface Joined {
  files: StagedFile[];
  layout?: Layout;
  failed: [BatchFile, string][];
}

/** The leading files that are written as the feed's last one was. One that is not ends the batch, or goes alone. */
async function joinAlike({ files, options, history }: InspectedBatch, joiner: Joiner): Promise<Joined> {
  const joined: Joined = { files: [], failed: [] };
  let first: Cleaned | undefined;
  for (const [index, file] of files.entries()) {
    const cleaned = await joiner.clean(index, options).catch((error: unknown) => {
      if (!(error instanceof BadFile)) throw error;
      joined.failed.push([file, error.message]);
    });
    if (!cleaned) continue;
    const { layout } = cleaned;
    // The rows that were erased from a file may still delete others, which a batch cannot.
    const goesAlone = layout.rows === 0 || Boolean(layout.erased?.effects.length);
    if (first && (goesAlone || !isDeepStrictEqual(shapeOf(layout), shapeOf(first)))) break;
    await cleaned.keep();
    joined.files.push(staged(file, layout));
    first ??= layout;
    const { headers, delimiter, encoding } = history.feedMemory.last ?? {};
    const isUsual = isDeepStrictEqual(
      [layout.headers, layout.delimiter, layout.encoding === 'utf-8' ? encoding : layout.encoding],
      [headers, delimiter, encoding],
    );
    if (!isUsual || goesAlone || joined.files.length >= mostFiles(layout.headers.length)) break;
  }
  return { ...joined, layout: first };
}

function joinErased(parts: Layout['erased'][]): Layout['erased'] {
  if (!parts.some(Boolean)) return undefined;
  return {
    rows: parts.reduce((sum, part) => sum + (part?.rows ?? 0), 0),
    effects: parts.flatMap((part, at) =>
      (part?.effects ?? []).map((one) => ({ ...one, row: one.row < 0 ? one.row : at * ROWS_PER_FILE + one.row })),
    ),
  };
}

/** A later part has the first one's header or none. An empty part is usual, and any other fault fails them all. */
async function joinParts({ files, options: given }: InspectedBatch, joiner: Joiner): Promise<Joined> {
  const huge = files.find(({ kept }) => kept.size > MAX_CLEAN_BYTES);
  if (huge) throw new BadFile(`${huge.file}: A part of a delivery may have 5 GB, and this one has more. Split it.`);
  let options = given;
  const parts: { file: BatchFile; layout?: Cleaned }[] = [];
  let first: Cleaned | undefined;
  for (const [index, file] of files.entries()) {
    let part: Candidate;
    try {
      part = await (first ? laterPart(joiner, index, options, first) : joiner.clean(index, options));
      if (!first && part.layout.sparse && files.length > 1) {
        options = await withAllKeys(joiner, files.length, options);
        part = await joiner.clean(index, options);
      }
    } catch (error) {
      if (!(error instanceof BadFile)) throw error;
      const isLastHope = !first && index === files.length - 1;
      if (!(error instanceof NoRows) || isLastHope) throw new BadFile(`${file.file}: ${error.message}`);
      joiner.pass();
      parts.push({ file });
      continue;
    }
    await part.keep();
    parts.push({ file, layout: part.layout });
    first ??= part.layout;
  }
  const none = { rows: 0, warnings: [], leftOut: [] };
  const sent = first?.sent?.map((_, column) => joinSent(parts.flatMap(({ layout }) => layout?.sent?.[column] ?? [])));
  return {
    files: parts.map(({ file, layout }) => staged(file, layout ?? none)),
    layout: first && { ...first, sent, erased: joinErased(parts.map(({ layout }) => layout?.erased)) },
    failed: [],
  };
}

async function laterPart(
  joiner: Joiner,
  index: number,
  given: InspectedBatch['options'],
  first: Cleaned,
): Promise<Candidate> {
  const { headers } = first;
  const options = { ...given, knownHeaders: headers, lastHeaders: headers, remembered: first, mayBeEmpty: false };
  const read = await joiner.clean(index, options).catch((error: unknown) => {
    // A part of one row and no header looks like a header and no rows.
    if (error instanceof NoRows) return error;
    throw error;
  });
  if (!(read instanceof NoRows) && isDeepStrictEqual(read.layout.headers, headers)) return read;
  const named = read instanceof NoRows ? (read.headers ?? headers) : read.layout.headers;
  const hasHeader =
    !first.headerless && named.filter((name) => name && headers.includes(name)).length * 2 >= headers.length;
  if (hasHeader && read instanceof NoRows) throw read;
  const bare = hasHeader
    ? undefined
    : await joiner.clean(index, { ...options, settings: { ...given.settings, header: false, skipRows: 0 } });
  if (bare?.layout.headerless && bare.layout.headers.length === headers.length) return bare;
  throw new BadFile("Its columns are not those of the delivery's first part. Have the delivery sent again.");
}

async function handOn(
  context: Context,
  state: WorkerState,
  batch: InspectedBatch,
  { layout, failed, ...joined }: Joined,
  keys: string[],
): Promise<WorkerState> {
  const failures = failed.map(([file, error]) => endedEarly(context, state, batch, file, { status: 'failed', error }));
  const files = several(joined.files);
  const next = { ...batch, outcomes: [...batch.outcomes, ...failures] };
  if (!files || !layout) return conclude(context, { ...state, ranges: undefined }, next);
  await writeBatch<ReadableBatch>(context, state, { ...next, files, layout, source: { path: 'clean', keys } });
  return { ...state, ranges: undefined, next: 'stage' };
}

async function cleanWhole(context: Context, state: WorkerState, batch: InspectedBatch): Promise<WorkerState> {
  const joiner = new Joiner(
    context,
    batch.files.map(({ kept }) => kept),
    (name) => scratchKey(state, name),
  );
  const joined = await (isDelivery(batch.files) ? joinParts : joinAlike)(batch, joiner);
  const keys = joined.files.length > 0 ? await joiner.finish() : [];
  const scratch = [...new Set([...(batch.scratch ?? []), ...joiner.written])];
  return handOn(context, state, { ...batch, scratch }, joined, keys);
}

/** Streams the files into the plain form that the warehouse reads, as one run of rows. A large one goes alone, in ranges. */
export const cleanFile = batchStep<InspectedBatch>(async (given, state, context) => {
  const [file, ...rest] = given.files;
  const hasParts = isDelivery(given.files) && rest.length > 0;
  const large = hasParts ? -1 : given.files.findIndex(({ kept }) => mayBeLarge(context, kept));
  if (large < 0) return cleanWhole(context, state, given);
  if (large > 0) return cleanWhole(context, state, { ...given, files: [file, ...rest.slice(0, large - 1)] });
  const { batch, result } = await (await import('../split/index.ts')).cleanInRanges(context, state, {
    ...given,
    files: [file],
  });
  if (!result) return cleanWhole(context, state, batch);
  if (result instanceof BadFile)
    return handOn(context, state, batch, { files: [], failed: [[file, result.message]] }, []);
  if (!('keys' in result)) return result;
  const { layout, keys } = result;
  return handOn(context, state, batch, { files: [staged(file, layout)], layout, failed: [] }, keys);
});
