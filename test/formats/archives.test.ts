import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { unpackedChecksum } from '../../src/formats/content.ts';
import { cleanFile } from '../../src/formats/index.ts';
import { drain } from '../../src/formats/output.ts';
import { mayBeWhole } from '../../src/formats/signatures.ts';
import { tarMembers } from '../../src/formats/tar.ts';
import { Transient } from '../../src/model/errors.ts';
import { bytesOf, clean, inspect } from '../csv/read.ts';
import { lines } from '../support/project.ts';
import { sample, tar, zip } from './files.ts';

const ROWS = Array.from({ length: 3000 }, (_, i) => [`${i + 1}`, `Zoë ${(i + 1) % 7} ${'x'.repeat(90)}`]);

describe.each(['rows.csv.zst', 'rows.csv.bz2'])('%s', (name) => {
  const content = sample(name);

  it('is read in chunks of any size, and when two are joined', async () => {
    expect((await clean(content, { chunk: 101 })).values).toEqual(ROWS);
    expect((await clean(Buffer.concat([content, content]))).values).toEqual([...ROWS, ...ROWS]);
  });

  it('fails if it is cut, or its checksum is wrong', async () => {
    const changed = Buffer.from(content);
    changed[content.length - 2] ^= 1;
    for (const bad of [changed, content.subarray(0, -1), content.subarray(0, -4), content.subarray(0, 1000)])
      await expect(clean(bad)).rejects.toThrow(/archive is damaged or cut off/);
  });
});

it('refuses a zstd bomb, and a window that is too large', async () => {
  const frame = (window) => Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0, window]);
  const runOfOnes = Buffer.from([0x02, 0x00, 0x10, 0x31]);
  await expect(clean(Buffer.concat([frame(0x38), ...Array(100_000).fill(runOfOnes)]))).rejects.toThrow(
    /times its size/,
  );
  await expect(clean(Buffer.concat([frame(0xa0), runOfOnes]))).rejects.toThrow(/without --long/);
});

it.each(['passphrase.gpg', 'recipient.gpg'])('names %s as encrypted', async (name) => {
  await expect(inspect(sample(name))).rejects.toThrow(/encrypted with PGP.*DRIFTLINE_PGP_PRIVATE_KEY/);
});

it.each(['libreoffice.xlsx', 'snappy.parquet', 'nested.jsonl'])('reads %s inside gzip, zip and tar', async (name) => {
  const { values } = await clean(sample(name));
  for (const packed of [gzipSync(sample(name)), zip({ a: sample(name) }), gzipSync(tar({ a: sample(name) }))])
    expect((await clean(packed)).values).toEqual(values);
});

it.each(['libreoffice.xlsx', 'snappy.parquet', 'nested.jsonl', 'rows.csv.zst', 'rows.csv.bz2', 'gnu.tar.gz'])(
  'lets a fault of the store through at any read of %s',
  async (name) => {
    const bytes = bytesOf(sample(name));
    for (let failing = 0; ; failing++) {
      let calls = 0;
      const flaky = (method) => async (start, end) => {
        if (calls++ === failing) throw new Transient('throttled');
        return method(start, end);
      };
      const file = { size: bytes.size, read: flaky(bytes.read), stream: flaky(bytes.stream) };
      const error = await cleanFile(file, { settings: {}, knownHeaders: [] }, drain).then(
        () => {},
        (error) => error,
      );
      if (calls <= failing) return expect([failing > 0, error]).toEqual([true, undefined]);
      expect(error).toBeInstanceOf(Transient);
    }
  },
);

it('knows a Parquet file or a JSON array that is still being written', () => {
  const whole = (text) => mayBeWhole(Buffer.from(text), Buffer.from(text));
  expect(['PAR1\x15..PAR1', 'PAR1\x15..\n', '[{"a":1}]', '[{"a":1}'].map(whole)).toEqual([true, false, true, false]);
});

describe('a zip of several files', () => {
  it('is one table, in the order of their names and with their columns matched by name', async () => {
    const {
      headers,
      lines: rows,
      warnings,
    } = await clean(
      zip({
        'part-10.csv': 'Name,ID\n"c,\n""d""",3\n',
        'part-2.csv.gz': gzipSync('id,name\n1,a\n2,b,extra\n'),
        'part-3.csv': 'id,name\n',
        _SUCCESS: '',
        'manifest.json': '{"files":3}',
      }),
    );
    expect(headers).toEqual(['id', 'name']);
    expect(rows).toEqual([
      ['1', '', '', '1', 'a'],
      ['2', 'in "part-2.csv.gz", it has 3 fields where 2 are expected', '2,b,extra', '', ''],
      ['3', '', '', '3', 'c,\n"d"'],
    ]);
    expect(warnings).toEqual([expect.stringContaining('Left out "manifest.json"')]);
  });

  it('takes each row once from files whose readers start again', async () => {
    const late = `${lines(30_000, (id) => `{"id":${id}}`)}{"id":0,"late":"x"}\n`;
    const { headers, values } = await clean(zip({ a: '{"id":-1}', b: late }));
    expect([headers, values.length, values[0], values.at(-1)]).toEqual([
      ['id', 'late'],
      30_002,
      ['-1', ''],
      ['0', 'x'],
    ]);
  });

  it('warns of a file that lacks a column, and keeps the types that all declare', async () => {
    const { warnings } = await clean(zip({ a: 'id,name\n1,a\n', b: 'id,name,city\n2,b,c\n' }));
    expect(warnings).toEqual([expect.stringContaining('"a" lacks "city"')]);
    const { sent, rows } = await clean(zip({ a: sample('gzip.parquet'), b: sample('zstd.parquet') }));
    expect([rows, sent[3].type]).toEqual([6, { kind: 'text' }]);
  });

  it.each([
    ['different tables', { a: 'id,total\n1,2\n', b: 'id,name\n1,x\n' }, /different tables: "b" .* "a"/],
    ['a file that is not data', { a: 'id\n1\n', b: '<html><body>' }, /In "b": .*HTML/],
    ['separators that differ', { a: 'id,n\n1,1.5\n', b: 'id;n\n2;1.250\n' }, /"1\.250" .* decimals or thousands/],
    ['another zip', { a: zip({ b: 'id\n1\n' }) }, /archive inside an archive/],
    ['only headers', { a: 'id,name\n', b: 'id,name\n' }, /no data rows/],
  ])('is refused if it holds %s', async (_name, files, message) => {
    await expect(clean(zip(files))).rejects.toMatchObject({ name: 'BadFile', message: expect.stringMatching(message) });
  });
});

describe('a tar archive', () => {
  const files = { 'a.csv': 'id\n1\n', 'b.csv': lines(300, (id) => id + 1).replace(/^/, 'id\n') };

  it.each(['gnu', 'pax', 'ustar'])('is one table, as GNU tar writes the %s format', async (format) => {
    const { values, warnings } = await clean(sample(`${format}.tar.gz`));
    expect(values.map(String)).toEqual(['1,a', '2,b', '3,c']);
    expect(warnings).toEqual([expect.stringMatching(/^Left out "d{60}\/é{30}/)]);
  });

  it('has the checksum of the same files in a zip', async () => {
    const sums = await Promise.all(
      [tar(files), gzipSync(tar(files)), zip(files)].map((one) => unpackedChecksum(bytesOf(one))),
    );
    expect(sums).toEqual(Array(3).fill(expect.stringMatching(/^[\da-f]{64}$/)));
    expect(new Set(sums).size).toBe(1);
  });

  it('reads a file again that does not fit in memory', async () => {
    const members = await tarMembers(bytesOf(gzipSync(tar(files)), 7), 0);
    const texts = await Promise.all(members.map(async (member) => String(await member.read(0, member.size))));
    expect(texts).toEqual(Object.values(files));
  });

  it.each([
    ['is cut between two files', () => tar(files).subarray(0, 1024), /tar archive is damaged or cut off/],
    ['has another joined on', () => Buffer.concat([tar(files), tar(files)]), /goes on after its end/],
    ['holds a link', () => tar({ 'a.csv': '' }, '1'), /"a\.csv" as a link/],
    ['holds another', () => tar({ a: tar(files) }), /archive inside an archive/],
    ['holds different tables', () => tar({ ...files, c: 'why\nlate\n' }), /different tables/],
  ])('is refused if it %s', async (_name, make, message) => {
    await expect(clean(make())).rejects.toMatchObject({ name: 'BadFile', message: expect.stringMatching(message) });
  });
});
