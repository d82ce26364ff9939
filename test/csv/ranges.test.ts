import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { cleanFile } from '../../src/formats/index.ts';
import { cleanInRanges } from '../../src/load/split/index.ts';
import { cleanRange } from '../../src/load/steps/clean-range.ts';
import { BadFile } from '../../src/model/errors.ts';
import { zip } from '../formats/files.ts';
import { lines } from '../support/project.ts';
import { bytesOf } from './read.ts';

const hashSalt = async () => 'salt';
const optionsOf = (more) => ({ settings: {}, knownHeaders: [], ...more });
const stored = (value) => JSON.parse(JSON.stringify(value));

async function whole(content, more) {
  let rows: Buffer;
  const write = async (body) => {
    rows = await buffer(body);
  };
  return cleanFile(bytesOf(content), optionsOf(more), write, hashSalt).then(
    (layout) => ({ layout: stored(layout), rows: String(rows) }),
    (error) => ({ error: error.message }),
  );
}

/** Runs the two steps as the state machine would. A range that `dies` leaves nothing. */
async function inRanges(content, more, ranges, { dies = () => false, size = Buffer.byteLength(content) } = {}) {
  const files = new Map([['pinned/a.csv', Buffer.from(content)]]);
  const store = {
    read: async (key, range) => files.get(key).subarray(range?.start, range?.end),
    stream: async (key) => Readable.from([files.get(key)]),
    write: async (key, body) => files.set(key, typeof body === 'string' ? Buffer.from(body) : await buffer(body)),
  };
  const context = { store, hashSalt, ranges, workflow: {} };
  let state = { lane: 't', worker: 'w', round: 0, events: 0 };
  let batch = { files: [{ kept: { key: 'pinned/a.csv', size } }], options: optionsOf(more) };
  const passes = [];
  for (;;) {
    const { result, ...next } = await cleanInRanges(context, state, batch);
    batch = stored(next.batch);
    const unlisted = [...files.keys()].filter((key) => !batch.scratch?.includes(key) && !/a\.csv|batch/.test(key));
    expect(unlisted, 'CleanUp would leave these').toEqual([]);
    if (!result) return { outcome: 'whole', passes };
    if (result instanceof BadFile) return { outcome: { error: result.message }, passes };
    if (result.keys) {
      const rows = result.keys.map((key) => files.get(key)).join('');
      return { outcome: { layout: stored(result.layout), rows }, passes };
    }
    state = stored(result);
    passes.push(state.ranges.length);
    for (const range of state.ranges.toReversed()) if (!dies(range)) await cleanRange(range, context);
  }
}

const HEADER = 'id,email,note,amount\n';
const row = (n, note = `note ${n}`) => `${n},p${n}@example.com,${note},${n % 90}.25\n`;
const ODD_LINES = [
  (n) => row(n, '"two\nlines"'),
  (n) => row(n, `"holds rows\n${row(1)}${row(2)}"`),
  (n) => row(n, `"long${'\nvalue'.repeat(300)}"`),
  (n) => row(n, '"\n"'),
  (n) => row(n, '"say ""hi"",\r\n""there"""'),
  (n) => row(n, '"never closed'),
  (n) => row(n, '12" pipe'),
  (n) => row(n, 'broken\nin two'),
  (n) => row(n, 'a\\\nb'),
  (n) => row(n, 'Zoë Müller été'),
  (n) => row(n, 'n/a'),
  (n) => row(n, 'a\0b'),
  (n) => row(n, 'one,too many'),
  (n) => `${n},p${n}@example.com\n`,
  (n) => `${n},shifted,p${n}@example.com,1.25\n`,
  () => '\n',
  () => 'Subtotal,,,100.25\n',
  () => '# a comment\n',
  () => `TRAILER,7\n\ufeff${HEADER}`,
  () => '\nregion,sales\nNorth,12\n',
];
const TOPS = ['', 'Sales report\n\n', 'sep=,\n', '\ufeff'];
const ENDS = ['', 'Total,,,999.50\n', 'TRAILER,400,1234.50\n', '\n(400 rows)\n', '401,p@exa', 'ORA-01555: too old\n'];
const screen = {
  columns: { email: { protect: 'hash' } },
  nulls: ['n/a'],
  memory: { columns: [] },
  known: [],
};

const body = (usual, odd) =>
  fc.array(fc.tuple(fc.nat(399), fc.constantFrom(...odd)), { maxLength: 25 }).map((oddities) => {
    const at = new Map(oddities);
    return Array.from({ length: 400 }, (_, n) => (at.get(n) ?? usual)(n + 1)).join('');
  });
const file = (tops, rows, ends, options) =>
  fc.record({
    text: fc.tuple(fc.constantFrom(...tops), rows, fc.constantFrom(...ends)).map((parts) => parts.join('')),
    options: fc.constantFrom(...options),
  });

const wide = (n, name = 'Ann') => `D${String(n).padStart(4, '0')}${name.padEnd(12)}${String(n % 90).padStart(6)}\n`;
const fixed = Object.entries({ type: 1, id: 4, email: 12, amount: 6 });
const KINDS = {
  delimited: file(
    TOPS.map((top) => top + HEADER),
    body(row, ODD_LINES),
    ENDS,
    [{}, { screen }, { settings: { skipRows: 2 } }],
  ),
  'record types': file(
    ['', 'H,20310501\n'],
    body(
      (n) => `D,${row(n)}`,
      [...ODD_LINES.map((odd) => (n) => `D,${odd(n)}`), () => 'X,"other\nD,not a row"\n', () => 'Y,1\n'],
    ),
    ['', 'T,400,1234.50\n', 'T,400'],
    [{ records: ['D'] }, { records: ['D'], screen }],
  ),
  'fixed-width': file(
    ['', 'HDR20310501\n'],
    body(wide, [(n) => wide(n, 'Zoë'), (n) => `${wide(n).slice(0, 20)}\n`, () => '\n', () => 'X other\n']),
    ['', 'TRL000400\n', 'T 400 17000\n', 'D04'],
    [{ fixed }, { fixed, records: ['D'] }, { fixed, screen }],
  ),
};

const PACKS = { none: Buffer.from, gzip: gzipSync, zip: (bytes) => zip({ 'a.csv': bytes, 'a.pdf': '' }) };
const written = fc.record({
  ending: fc.constantFrom('\n', '\r\n', '\r'),
  encoding: fc.constantFrom('utf-8', 'utf-8', 'windows-1252', 'utf-16le', 'utf-16be', 'utf-32le'),
  pack: fc.constantFrom(...Object.keys(PACKS)),
});
const sizes = fc.record({ bytes: fc.integer({ min: 700, max: 3000 }), atOnce: fc.constantFrom(1, 3, 40) });

describe('ranges give the rows, the layout and the error that one reading gives', () => {
  it.each(Object.keys(KINDS))(
    'of a %s file',
    async (kind) => {
      let read = 0;
      const same = fc.asyncProperty(
        KINDS[kind],
        written,
        sizes,
        fc.nat(30),
        async ({ text, options }, how, ranges, victim) => {
          const content = PACKS[how.pack](iconv.encode(text.replaceAll('\n', how.ending), how.encoding));
          const { outcome } = await inRanges(content, options, ranges, { dies: ({ index }) => index % 15 === victim });
          expect(outcome).toEqual(await whole(content, options));
          if (outcome.rows) read++;
        },
      );
      const numRuns = Number(process.env.DRIFTLINE_STORIES ?? 8);
      await fc.assert(same, { seed: Number(process.env.DRIFTLINE_SEED ?? 25), numRuns, endOnFailure: true });
      expect(read).toBeGreaterThan(numRuns / 2);
    },
    600_000,
  );
});

describe('the work', () => {
  const odd = (n) => (n % 7 === 0 ? row(n, '"a\nb,c\nd"') : n % 501 === 0 ? `\nSubtotal,,,1.25\n${row(n)}` : row(n));
  const text = HEADER + lines(9000, (n) => odd(n).trimEnd());
  const bytes = Math.floor(text.length / 6);

  it('is one pass to count and one to write, though values span lines', async () => {
    const { outcome, passes } = await inRanges(text, { screen }, { bytes, atOnce: 40 });
    expect(passes).toEqual([6, 5]);
    expect(outcome).toEqual(await whole(text, { screen }));
  });

  it.each([
    ['record types', lines(18_000, (n) => (n % 3 === 0 ? 'X,other' : `D,${row(n).trimEnd()}`)), { records: ['D'] }],
    ['fixed widths', lines(18_000, (n) => (n % 3 === 0 ? '' : wide(n % 9999).trimEnd())), { fixed }],
  ])('is the same two passes for %s', async (_, content, options) => {
    const { outcome, passes } = await inRanges(content, options, { bytes: content.length >> 2, atOnce: 40 });
    expect(passes).toEqual([4, 3]);
    expect(outcome).toEqual(await whole(content, options));
  });

  it('is one reading of each range where they take turns', async () => {
    expect((await inRanges(text, {}, { bytes, atOnce: 1 })).passes).toEqual([1, 1, 1, 1, 1, 1]);
  });

  it.each([
    ['JSON', lines(500, (n) => `{"id":${n}}`)],
    ['a zip of two tables', zip({ 'a.csv': text, 'b.csv': text })],
    ['an encoding with shifts', `a,b\n${lines(500, (n) => `${n},\x1b$B$"\x1b(B`)}`],
  ])('is not split for %s', async (_, content) => {
    expect((await inRanges(content, {}, { bytes: 500, atOnce: 40 })).outcome).toBe('whole');
  });

  it.each([
    ['text', text, 101, /more than 100 GB/],
    ['gzip', gzipSync(text), 21, /more than 20 GB/],
  ])('does not start on too large a file of %s', async (_, content, gigabytes, error) => {
    expect(await inRanges(content, {}, { atOnce: 40 }, { size: gigabytes * 2 ** 30 })).toEqual({
      outcome: { error: expect.stringMatching(error) },
      passes: [],
    });
  });
});
