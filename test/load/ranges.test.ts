import { gzipSync } from 'node:zlib';
import { expect, it, vi } from 'vitest';
import { forget } from '../../src/load/forget/index.ts';
import { runReplay } from '../../src/load/replay/run.ts';
import { LARGE_FILE as FILE, RANGE_BYTES } from '../support/large-file.ts';
import { lines, project } from '../support/project.ts';
import { shop } from './suites/groups.ts';

const RANGES = { bytes: RANGE_BYTES, atOnce: 40 };

async function loaded(content, ranges, prepare = (_p) => {}, status = 'loaded') {
  const p = await project();
  p.session.ranges = ranges;
  p.feed({ maxRejected: '5%', columns: { email: { protect: 'hash' } } });
  prepare(p);
  const load = await p.load(content, { status });
  expect(await p.session.store.list('scratch/')).toEqual([]);
  return { p, load };
}

async function outcome({ p, load }) {
  const { rowsRead, rowsRejected, warnings, leftOut } = load;
  const rows = await p.rows('SELECT id, email, note, _source_row FROM t ORDER BY _source_row');
  return {
    rowsRead,
    rowsRejected,
    warnings,
    leftOut,
    rows,
    rejected: await p.rejected(load).then((all) => all.map(({ row, line, reason }) => [row, line, reason])),
  };
}

it('loads a packed file in ranges as it does whole, though a range dies, and replays it, and erases a row from it', async () => {
  const content = gzipSync(Buffer.from(FILE, 'latin1'));
  const expected = await outcome(await loaded(content, undefined));
  expect(expected).toMatchObject({ rowsRead: 1500, rowsRejected: 6 });
  const tried = [];
  const split = await loaded(content, RANGES, (p) => {
    const { CleanRange } = p.steps;
    p.steps.CleanRange = (event, context) => {
      tried.push(event.state.index);
      if (event.state.index === 2) throw new Error('killed');
      return CleanRange(event, context);
    };
  });
  expect(new Set(tried).size).toBe(3);
  expect(await outcome(split)).toEqual(expected);

  tried.length = 0;
  expect(await runReplay(split.p.session, { cause: 'replay', feed: 't' })).toMatchObject({ status: 'replayed' });
  expect([tried.length > 0, await outcome(split)]).toEqual([true, expected]);
  expect(await forget(split.p.session, 't', 'id', '1401')).toMatchObject({ rows: 1, files: 1, remaining: [] });
});

it('fails the file with the cause if a range cannot be read, and loads the next', async () => {
  const { p, load } = await loaded(
    FILE,
    RANGES,
    ({ session }) => {
      const { write } = session.store;
      session.store.write = (key, body) =>
        key.endsWith('-1-rows.csv') && !session.mended
          ? Promise.reject(new Error('The disk is full.'))
          : write(key, body);
    },
    'failed',
  );
  expect(load.error).toBe('The disk is full.');
  p.session.mended = true;
  expect(await p.load(FILE)).toMatchObject({ rowsRead: 1500 });
});

it("cleans each of a group's files in ranges, and commits them together", async () => {
  const p = await shop({ orders: { nulls: ['-'] }, lines: { nulls: ['-'] } });
  p.session.ranges = { bytes: 300, atOnce: 40 };
  const CleanRange = vi.spyOn(p.steps, 'CleanRange');
  await p.deliver(1, `id\n${lines(300, (n) => n)}`, `order_id,qty\n${lines(200, (n) => `${n},5`)}`);
  expect(new Set(CleanRange.mock.calls.map(([{ state }]) => state.member))).toEqual(new Set([0, 1]));
  expect([await p.counts(), p.commits]).toEqual([[300, 200], ['LINES ORDERS']]);
  expect(await p.session.store.list('scratch/')).toEqual([]);
});
