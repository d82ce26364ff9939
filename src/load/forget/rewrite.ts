// Writes a kept file again without some rows, in cleaned form, with what those rows still do.
import { createHash } from 'node:crypto';
import { erasedHeading } from '../../formats/erased.ts';
import { pour } from '../../formats/output.ts';
import type { Effect } from '../../model/erasure.ts';
import { DriftlineError, Transient } from '../../model/errors.ts';
import type { Pinned } from '../../model/ports/store.ts';
import { strategyOf } from '../../model/strategy.ts';
import { bare } from '../../schema/erasure/values.ts';
import { intactCopy } from '../kept-files.ts';
import { partsOf } from './columns.ts';
import type { ErasurePlan } from './plan.ts';
import { type FileRow, type OpenFile, rowsWhere } from './reading.ts';
import { openRepaired } from './repairs.ts';
import type { KeptFile, Scope, Work } from './scope.ts';
import { type Deed, deedsOf, withStaged } from './staging.ts';

export interface Rewritten {
  kept: Pinned;
  /** Where `orderBy` decides, the keys that its erased rows end. */
  deletions: NonNullable<Deed['deletion']>[];
  /** Some of the erased rows' other values, which messages may quote. */
  others: string[];
}

type Going = ErasurePlan['files'][string];

const MOST_OTHERS = 500;

/** Those of the rows whose slice no other row has. Any that stays replaces it as well, and can follow a later repair. */
async function lastOfSlices({ read }: OpenFile, rows: FileRow[], places: number[]): Promise<FileRow[]> {
  const sliceOf = ({ fields }: FileRow): string => JSON.stringify(places.map((place) => fields[place]));
  const [going, alone] = [new Set(rows.map(({ row }) => row)), new Set(rows.map(sliceOf))];
  await read(async (batches) => {
    for await (const batch of batches)
      for (const one of batch) if (one.raw === undefined && !going.has(one.row)) alone.delete(sliceOf(one));
  });
  return rows.filter((row) => alone.has(sliceOf(row)));
}

/** Nothing is kept of a row that did no more than put the person in the table. */
async function effectsOf(
  work: Work,
  scope: Scope,
  file: KeptFile,
  opened: OpenFile,
  going: Going,
  rows: FileRow[],
): Promise<Pick<Rewritten, 'deletions'> & { effects: Effect[] }> {
  const {
    tracer,
    loads: [{ load }],
  } = file;
  const { feed, seeker } = tracer;
  const { unit, unitColumns } = strategyOf(feed);
  const ending = new Set(going.filter(({ ends }) => ends).map(({ row }) => row));
  const kept = partsOf(tracer, [...unitColumns, feed.orderBy ?? []].flat()).map(({ name }) =>
    opened.columns.names.indexOf(name),
  );
  const acting = rows.filter(
    ({ row, raw }) => raw === undefined && (unit === 'slice' || feed.deleteWhen || ending.has(row)),
  );
  const allLoad = load.status === 'loaded' && load.rowsRejected === 0 && !feed.transformSql;
  const asked = unit === 'slice' && allLoad ? await lastOfSlices(opened, acting, kept) : acting;
  if (unitColumns.length === 0 || asked.length === 0) return { effects: [], deletions: [] };
  const deeds = await withStaged(
    work,
    scope,
    file,
    opened,
    asked.map(({ row }) => row),
    deedsOf,
  ).catch((error: unknown) => {
    // A file that its transform fails on has not loaded, and its rows have done nothing.
    if (load.status === 'loaded' || !(error instanceof DriftlineError) || error instanceof Transient) throw error;
    return [];
  });
  const places = seeker.placesIn(opened.columns).map((own) => own.filter((place) => kept.includes(place)));
  const isTelling = ({ fields }: FileRow): boolean =>
    places.some((own, at) => own.some((place) => seeker.wanted[at]?.judge(fields[place] ?? '')));
  const telling = new Set(asked.filter(isTelling).map(({ row }) => row));
  const lasting = deeds.filter(
    ({ row, deletes }) => unit === 'slice' || deletes || (row === undefined ? ending.size > 0 : ending.has(row)),
  );
  const hides = ({ row, values }: Deed): boolean =>
    (row === undefined ? telling.size > 0 : telling.has(row)) || seeker.isAmong(values);
  const effects = lasting.flatMap((deed): Effect[] => {
    // A row without a number gives way to any that is left.
    const row = deed.row ?? -1;
    if (!hides(deed)) return [{ row, values: deed.values }];
    return deed.deletion && deed.deletes ? [{ row, ...deed.deletion }] : [];
  });
  const distinct =
    unit === 'slice' ? [...new Map(effects.map((one) => [JSON.stringify({ ...one, row: 0 }), one])).values()] : effects;
  return { effects: distinct, deletions: lasting.flatMap((deed) => (hides(deed) ? [] : (deed.deletion ?? []))) };
}

export async function rewrite(work: Work, scope: Scope, file: KeptFile, going: Going, key: string): Promise<Rewritten> {
  const opened = await openRepaired(work, scope, file);
  const numbers = new Set(going.map(({ row }) => row));
  const rows = numbers.size > 0 ? await rowsWhere(opened, ({ row }) => numbers.has(row)) : [];
  const { effects, deletions } = await effectsOf(work, scope, file, opened, going, rows);
  const { erased } = opened.layout;
  const earlier =
    erased?.effects.filter((effect) => !('values' in effect && file.tracer.seeker.isAmong(effect.values))) ?? [];
  const layout = { ...opened.layout, erased: erased && { ...erased, effects: earlier } };
  // Writing a damaged copy anew must not make it pass for whole.
  const isIntact = (await intactCopy(work.store, file.loads[0].arrival)).kept !== undefined;
  let kept = file.kept;
  await (opened.asSent ?? opened).read(async (batches) => {
    const hash = createHash('sha256');
    let size = 0;
    const measured = (text: string): Buffer => {
      const bytes = Buffer.from(text);
      hash.update(bytes);
      size += bytes.length;
      return bytes;
    };
    async function* body(): AsyncGenerator<Buffer> {
      yield measured(erasedHeading(layout, opened.options, { rows: rows.length, effects }));
      for await (const batch of batches)
        yield measured(batch.map(({ row, line }) => (numbers.has(row) ? '' : line())).join(''));
    }
    await pour(body(), (stream) => work.store.write(key, stream));
    kept = { ...kept, key, size, rewritten: isIntact ? hash.digest('hex') : 'damaged' };
  });
  const others = [...new Set(rows.flatMap(({ fields, sent = [] }) => [...fields, ...sent].map(bare)))].filter(
    (value) => value && value.length < 200,
  );
  return { kept, deletions, others: others.slice(0, MOST_OTHERS) };
}
