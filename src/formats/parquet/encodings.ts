// The values of one page. hyparquet decodes them, but for runs, whose stated lengths it trusts.

import { BadFile } from '../../model/errors.ts';
import type { SchemaElement } from './library.ts';
import {
  byteStreamSplit,
  deltaBinaryUnpack,
  deltaByteArray,
  deltaLengthByteArray,
  readPlain,
  readVarInt,
} from './library.ts';
import type { Stored } from './values.ts';

export type Values = (index: number) => Stored;

export function readerOf(bytes: Buffer): { view: DataView; offset: number } {
  return { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
}

/** Fills `output` from runs of one value and groups of packed values, each `width` bits wide. */
export function readRuns<Output extends Uint8Array | Uint32Array>(
  bytes: Buffer,
  width: number,
  output: Output,
): Output {
  if (width > 32) throw new Error('a run is too wide');
  const reader = readerOf(bytes);
  const mask = width === 32 ? -1 : 2 ** width - 1;
  for (let done = 0; done < output.length; ) {
    const header = readVarInt(reader) >>> 0;
    const end = Math.min(output.length, done + (header >>> 1) * (header & 1 ? 8 : 1));
    if (header & 1) {
      if (reader.offset + ((end - done) * width) / 8 > bytes.length) throw new Error('a page ends too soon');
      for (let bit = 0; done < end; bit += width) {
        let at = reader.offset + (bit >>> 3);
        let value = (bytes[at] ?? 0) >>> (bit & 7);
        for (let have = 8 - (bit & 7); have < width; have += 8) value |= (bytes[++at] ?? 0) << have;
        output[done++] = value & mask;
      }
      reader.offset += (header >>> 1) * width;
    } else {
      const size = (width + 7) >> 3;
      output.fill(size > 0 ? bytes.readUIntLE(reader.offset, size) : 0, done, end);
      reader.offset += size;
      done = end;
    }
  }
  return output;
}

/** Byte arrays stay in their page until they are asked for, since an object for each takes many times its size. */
function byteArrays(bytes: Buffer, count: number): Values {
  const starts = new Uint32Array(count + 1);
  for (let index = 0, at = 0; index < count; index++) {
    at += 4 + bytes.readUInt32LE(at);
    if (at > bytes.length) throw new Error('a page ends too soon');
    starts[index + 1] = at;
  }
  return (index) => bytes.subarray((starts[index] as number) + 4, starts[index + 1]);
}

export function readValues(bytes: Buffer, encoding: string, count: number, element: SchemaElement): Values {
  const { type = 'BYTE_ARRAY', type_length: length = 0 } = element;
  if (encoding === 'PLAIN' && type === 'BYTE_ARRAY') return byteArrays(bytes, count);
  if (encoding === 'PLAIN' && type === 'FIXED_LEN_BYTE_ARRAY') {
    if (!(length > 0 && count * length <= bytes.length)) throw new Error('a page ends too soon');
    return (index) => bytes.subarray(index * length, (index + 1) * length);
  }
  if (encoding === 'RLE' && type === 'BOOLEAN') {
    const flags = readRuns(bytes.subarray(4), 1, new Uint8Array(count));
    return (index) => flags[index] === 1;
  }
  const reader = readerOf(bytes);
  let values: ArrayLike<Stored>;
  if (count === 0) values = [];
  else if (encoding === 'PLAIN') values = readPlain(reader, type, count, length);
  else if (encoding === 'BYTE_STREAM_SPLIT') values = byteStreamSplit(reader, count, type, length);
  else if (encoding === 'DELTA_BINARY_PACKED') {
    const numbers = type === 'INT32' ? new Int32Array(count) : new BigInt64Array(count);
    deltaBinaryUnpack(reader, count, numbers);
    values = numbers;
  } else if (encoding === 'DELTA_BYTE_ARRAY' || encoding === 'DELTA_LENGTH_BYTE_ARRAY') {
    const arrays: Uint8Array[] = [];
    (encoding === 'DELTA_BYTE_ARRAY' ? deltaByteArray : deltaLengthByteArray)(reader, count, arrays);
    values = arrays;
  } else if (encoding === 'ALP') {
    throw new BadFile('The Parquet file uses the ALP encoding, which cannot be read. Have it written without.');
  } else throw new Error('a page has an unknown encoding');
  if (encoding !== 'DELTA_BINARY_PACKED' && reader.offset > bytes.length) throw new Error('a page ends too soon');
  return (index) => values[index] as Stored;
}
