import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { RecordReader } from '../../src/formats/csv/syntax/records.ts';
import { BadFile } from '../../src/model/errors.ts';
import { clean, inspect } from './read.ts';
import { damage, damages, dialects, PLAIN, tables, writeTable } from './tables.ts';

const runs = { seed: 2031, numRuns: Number(process.env.PROPERTY_RUNS ?? 300) };

it('splits lines as csv-parse does, wherever the text is cut', () => {
  const property = fc.property(tables, dialects, fc.nat(200), (table, { delimiter, ending, quoteAll }, cut) => {
    const text = writeTable(table, { ...PLAIN, delimiter, ending, quoteAll }).toString();
    const reader = new RecordReader({ delimiter, quote: '"', backslash: false }, table.headers.length);
    const records = [...reader.read(text.slice(0, cut), false), ...reader.read(text.slice(cut), true)];
    expect(records.map((record) => record.fields)).toEqual(parse(text, { delimiter, record_delimiter: ending }));
  });
  fc.assert(property, runs);
});

it('gives back any table from any dialect and encoding', async () => {
  const property = fc.asyncProperty(tables, dialects, async (table, dialect) => {
    const { headers, values, rejected } = await clean(writeTable(table, dialect), { chunk: 50 });
    expect({ headers, rows: values, rejected }).toEqual({ ...table, rejected: [] });
  });
  await fc.assert(property, runs);
});

it('numbers every row of a damaged file, or refuses it', async () => {
  const property = fc.asyncProperty(tables, dialects, damages, async (table, dialect, edits) => {
    const file = damage(writeTable(table, dialect), edits);
    try {
      const inspection = await inspect(file);
      const result = await clean(file);
      expect(result.lines.map(([row]) => Number(row))).toEqual(Array.from({ length: result.rows }, (_, i) => i + 1));
      expect(result.lines[0]).toHaveLength(result.headers.length + 3);
      expect(result.lines.join()).not.toMatch(/[\0\uffff]/);
      if (inspection.path === 'direct') {
        const strict = parse(file, { bom: true, delimiter: inspection.layout.delimiter, from: 2 });
        expect(result.values).toEqual(strict);
      }
    } catch (error) {
      if (!(error instanceof BadFile)) throw error;
    }
  });
  await fc.assert(property, runs);
});
