import { crc32, gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { cleanFile, inspectFile } from '../../src/formats/index.ts';
import { Transient } from '../../src/model/errors.ts';
import { zip } from '../formats/files.ts';
import { bytesOf, clean, inspect } from './read.ts';

const table = (names) => `id,name\n${names.map((name, index) => `${index + 1},${name}\n`).join('')}`;
const namesIn = async (content, options?) => (await clean(content, options)).values.map(([, name]) => name);
const latin1 = (text) => Buffer.from(text, 'latin1');
const NO_OPTIONS = { settings: {}, knownHeaders: [] };

describe('encodings', () => {
  const names = ['Zoë', '東京 🙂', 'real \ufffd'];

  it.each(['utf-8', 'utf-16le', 'utf-16be', 'utf-32le', 'utf-32be'])(
    'reads %s with and without a mark',
    async (name) => {
      for (const addBOM of [true, false]) {
        const text = table(name === 'utf-8' ? names : names.slice(0, 2));
        const result = await clean(iconv.encode(text, name, { addBOM }), { chunk: 5 });
        expect(result).toMatchObject({ encoding: name, headers: ['id', 'name'], warnings: [] });
        expect(table(result.values.map(([, value]) => value))).toBe(text);
      }
    },
  );

  it.each([
    ['windows-1252', 'café'],
    ['windows-1252', '£5|20°C|€3|½ cup|5 m²'],
    ['windows-1252', 'José|Søren|Müller|Ñuño|São João|Þór'],
    ['windows-1252', 'ÉCOLE|GRÖSSE|à la|“it’s” – so…'],
    ['windows-1252', 'Größe|Hämäläinen|Conceição'],
    ['macintosh', 'crêpe sucrée|pâté à l’ail'],
    ['macintosh', 'Müller|Köln|Zürich'],
    ['macintosh', 'café|José'],
    ['cp850', 'Müller|Köln|Straße|café'],
    ['windows-1250', 'Łódź|Wrocław|Gdańsk|Częstochowa'],
    ['windows-1250', 'Dvořák|Plzeň|České Budějovice|Žďár|Šťastný'],
    ['windows-1254', 'İstanbul|Şişli|Muğla|Diyarbakır'],
    ['windows-1251', 'Москва|Иван Петров'],
    ['koi8-r', 'Москва|Иван Петров'],
    ['cp866', 'Москва|Иван Петров'],
    ['windows-1253', 'Αθήνα|Θεσσαλονίκη|Πάτρα'],
    ['windows-1255', 'ירושלים|תל אביב|חיפה|באר שבע'],
    ['windows-1256', 'القاهرة|الرياض|محمد علي'],
    ['windows-874', 'กรุงเทพมหานคร|เชียงใหม่'],
    ['shift_jis', '東京|山田太郎|りんご'],
    ['shift_jis', '大阪|表示|ソフト'],
    ['euc-jp', '東京|山田太郎|りんご|カメラ'],
    ['gb18030', '北京|上海|张伟|销售额'],
    ['big5', '台北|高雄|陳大文'],
    ['euc-kr', '서울|부산|김민수'],
  ])('tells %s from %s, and warns that it guessed', async (encoding, list) => {
    const result = await clean(iconv.encode(table(list.split('|')), encoding));
    expect(result.values.map(([, name]) => name).join('|')).toBe(list);
    expect(result.warnings.join()).toContain('csv.encoding');
  });

  it('starts over when the first odd byte comes late', async () => {
    const read = await namesIn(latin1(table([...Array(60_000).fill('plain'), 'café'])));
    expect([read.length, read.at(-1)]).toEqual([60_001, 'café']);
  });

  it('reads each line of a file that mixes UTF-8 and windows-1252', async () => {
    expect(await namesIn(Buffer.concat([Buffer.from(table(['Zoë', '東京'])), latin1('3,café\n')]))).toEqual([
      'Zoë',
      '東京',
      'café',
    ]);
  });

  it('reads a windows-1252 letter inside a line of UTF-8', async () => {
    const content = Buffer.concat([latin1('id,name\n1,Zo\xeb '), Buffer.from('Sévigné\n')]);
    expect(await namesIn(content)).toEqual(['Zoë Sévigné']);
  });

  it('rejects the row in which UTF-8 is cut off, and keeps the rest', async () => {
    const { values, rejected } = await clean(Buffer.from(table(['Zoë', 'José'])).subarray(0, -2));
    expect([values, rejected]).toMatchObject([[['1', 'Zoë']], [{ row: 2, raw: '2,Jos\ufffd' }]]);
  });

  it("prefers the setting, and then the feed's last encoding", async () => {
    const content = iconv.encode(table(['Kuře']), 'windows-1250');
    expect(await namesIn(content, { encoding: 'windows-1250' })).toEqual(['Kuře']);
    expect(await namesIn(content, { remembered: { encoding: 'windows-1250' } })).toEqual(['Kuře']);
  });

  it('refuses a setting that is unknown or that a mark contradicts', async () => {
    await expect(clean(table(['a']), { encoding: 'klingon' })).rejects.toThrow(/csv\.encoding is "klingon"/);
    await expect(clean(`\ufeff${table(['a'])}`, { encoding: 'latin1' })).rejects.toThrow(/mark says utf-8/);
  });
});

describe('archives', () => {
  const text = table(['Zoë', 'Ann']);

  it.each([
    ['gzip', gzipSync(text)],
    ['joined gzips', Buffer.concat([gzipSync(text.slice(0, 9)), gzipSync(text.slice(9))])],
    ['gzip of UTF-16', gzipSync(iconv.encode(text, 'utf-16'))],
    ['zip', zip({ 'a.csv': text, '__MACOSX/._a.csv': 'x', 'README.txt': 'hello' })],
  ])('reads %s', async (_name, content) => {
    expect(await inspect(content)).toEqual({ path: 'clean' });
    expect(await namesIn(content)).toEqual(['Zoë', 'Ann']);
  });

  it('lets a fault of the store through as it is', async () => {
    const broken = { ...bytesOf(gzipSync(text)), stream: () => Promise.reject(new Transient('throttled')) };
    await expect(cleanFile(broken, NO_OPTIONS, async () => {})).rejects.toBeInstanceOf(Transient);
  });
});

describe('refusals', () => {
  const wrongSum = zip({ 'a.csv': table(['Ann']) });
  wrongSum[wrongSum.indexOf('PK\x01\x02') + 16] ^= 1;
  const noise = Buffer.from(Array.from({ length: 3000 }, (_, index) => crc32(String(index)) >>> 24));
  const wide = Array.from({ length: 2001 }, (_, index) => `c${index}`).join();

  it.each([
    ['an empty file', () => '', /no data rows.*empty/],
    ['a workbook', () => zip({ 'docProps/app.xml': 'x', 'xl/workbook.xml': 'x' }), /workbook/],
    ['an old workbook', () => latin1('\xd0\xcf\x11\xe0\xa1\xb1'), /Excel/],
    ['a PDF', () => '%PDF-1.7\n', /PDF/],
    ['JSON', () => '{\n "error": "denied",\n "code": 4\n}', /JSON/],
    ['HTML', () => '\n<!DOCTYPE html>\n<p>a,b</p>', /HTML/],
    ['XML', () => '<?xml version="1.0"?>\n<Error/>', /XML/],
    ['noise', () => noise, /binary/],
    ['a cut-off gzip', () => gzipSync(table(['Ann'])).subarray(0, -6), /gzip archive is damaged or cut off/],
    ['a cut-off zip', () => zip({ 'a.csv': 'a\n1\n' }).subarray(0, -9), /zip archive is damaged/],
    ['a zip with a wrong checksum', () => wrongSum, /checksum/],
    ['a zip with a password', () => zip({ 'a.csv': 'a\n1\n' }, { flags: 1 }), /password/],
    ['an archive that expands too far', () => zip({ 'a.csv': Buffer.alloc(65 * 2 ** 20, '1\n') }), /200 times/],
    ['a gzip that expands too far', () => gzipSync(Buffer.alloc(65 * 2 ** 20, '1\n')), /200 times/],
    ['thousands of empty lines', () => `${'\n'.repeat(3000)}a\n1\n`, /first 2,000 lines are empty/],
    ['2,001 columns', () => `${wide}\n${wide.replaceAll('c', '')}\n`, /2,001 columns/],
    ['a line over 16 MB', () => `a,b\n1,2\n3,${'x'.repeat(2 ** 24)}\n`, /16 MB/],
    ['a quoted value over 16 MB', () => `a,b\n1,2\n3,4\n5,"${'some words\n'.repeat(1_600_000)}"\n`, /16 MB/],
  ])('names %s', async (_name, make, message) => {
    const content = make();
    const reading = inspect(content).then(({ path }) => path === 'clean' && clean(content));
    await expect(reading).rejects.toMatchObject({ name: 'BadFile', message: expect.stringMatching(message) });
  });

  it('refuses to clean more than 5 GB without reading it', async () => {
    await expect(cleanFile({ size: 6 * 2 ** 30 }, NO_OPTIONS, async () => {})).rejects.toThrow(/5 GB/);
  });

  it('takes 2,000 columns, and a value of several megabytes', async () => {
    const names = wide.slice(3);
    expect((await clean(`${names}\n${names.replaceAll('c', '')}\n`)).headers).toHaveLength(2000);
    const value = 'a, b\n'.repeat(400_000);
    expect((await namesIn(table([`"${value}"`, 'z']))).map((name) => name.length)).toEqual([value.length, 1]);
  });
});

it('inspects a large file by about a megabyte of it', async () => {
  const bytes = bytesOf(`id,name\n${'1,a name of some length\n'.repeat(400_000)}`);
  let read = 0;
  const counting = {
    size: bytes.size,
    read(start, end) {
      read += end - start;
      return bytes.read(start, end);
    },
  };
  expect((await inspectFile(counting, NO_OPTIONS)).path).toBe('direct');
  expect(read).toBeLessThan(1.2 * 2 ** 20);
});
