import { NotUtf8, sampleEncoding } from '../../formats/csv/encoding/encoding.ts';
import type { Place } from '../../formats/csv/pause.ts';
import { Replan } from '../../formats/csv/plan.ts';
import type { ReadOptions } from '../../formats/layout.ts';
import { readRange, type Text } from '../../formats/ranges/reading.ts';
import { bytesIn, cutAt, spanOf } from '../../formats/ranges/spans.ts';
import { protects } from '../../formats/screen/columns.ts';
import { screenedError } from '../../formats/screen/index.ts';
import type { Context } from '../../model/context.ts';
import { BadFile, messageOf } from '../../model/errors.ts';
import { scratchKey } from '../names.ts';
import { bytesOf } from '../staged-files.ts';
import type { RangeState } from '../state.ts';
import { keepPlace, placeAt, type Run, type Split, type Stop, spotOf, type Task } from './split.ts';

type Pass = Omit<RangeState, 'index'>;

export const splitKey = (pass: Pass): string => scratchKey(pass, `${pass.pass}-split.json`);

/** Each pass writes keys of its own, so a run that was given up for dead can only write the same again. */
export function keysOf(pass: Pass, index: number): Record<'run' | 'edge' | 'notes' | 'piece', string> {
  const key = (name: string): string => scratchKey(pass, `${pass.pass}-${index}-${name}`);
  return { run: key('run.json'), edge: key('edge.json'), notes: key('notes.json'), piece: key('rows.csv') };
}

export async function textOf(context: Context, { text, warnings }: Split, options: ReadOptions): Promise<Text> {
  const salt = options.screen && protects(options.screen, 'hash') ? await context.hashSalt() : '';
  return { bytes: bytesOf(context.store, { ...text, checksum: '' }), options, salt, warnings };
}

/** Any other error is not the file's, and is thrown. */
export function stopFor(error: unknown, { screen }: ReadOptions): Stop {
  if (error instanceof Replan) return { plan: error.plan };
  if (error instanceof NotUtf8) return { notUtf8: true };
  if (error instanceof BadFile) return { error: messageOf(screenedError(screen, error)) };
  throw error;
}

async function run({ store }: Context, pass: Pass, split: Split, text: Text, { index, entry }: Task): Promise<Run> {
  const { opened, encoding } = split;
  const span = await spanOf(text.bytes, index, split.count, encoding);
  if (!opened) return { sample: await sampleEncoding(bytesIn(text.bytes, span)) };
  const keys = keysOf(pass, index);
  if (entry) {
    const from = await placeAt(store, entry);
    const end = await readRange(text, opened.method, span, from, (body) => store.write(keys.piece, body));
    await store.write(keys.notes, JSON.stringify(end.notes));
    return { exit: await keepPlace(store, end, keys.edge) };
  }
  // A reader that starts inside a quoted value finds its footing within a few lines.
  const later = (await placeAt(store, opened.later)) as Place;
  const before = { start: await cutAt(text.bytes, span.start - split.reach, encoding), end: span.start };
  const { edge } = await readRange(text, opened.method, before, later).catch(
    (error: unknown) => stopFor(error, text.options) && later,
  );
  const guess = { marks: later.marks, edge };
  const end = await readRange(text, opened.method, span, guess);
  return { entry: spotOf(guess), exit: await keepPlace(store, end, keys.edge) };
}

/** Does one task of a pass, and stores what it came to. */
export async function runTask(context: Context, pass: Pass, split: Split, text: Text, task: Task): Promise<Run> {
  const { run: key, piece, notes } = keysOf(pass, task.index);
  const ended = await run(context, pass, split, text, task).catch((error: unknown) => ({
    stop: stopFor(error, text.options),
  }));
  const result = { ...ended, ...(task.entry && { entry: task.entry, wrote: { piece, notes } }) };
  await context.store.write(key, JSON.stringify(result));
  return result;
}
