// All that is used of hyparquet. Its decoders are not part of its public interface, so an upgrade is checked here.
export {
  type CompressionCodec,
  type FileMetaData,
  parquetMetadata,
  type RowGroup,
  type SchemaElement,
  snappyUncompress,
} from 'hyparquet';
export { parquetHeader } from 'hyparquet/src/column.js';
export { parseFloat16 } from 'hyparquet/src/convert.js';
export { deltaBinaryUnpack, deltaByteArray, deltaLengthByteArray } from 'hyparquet/src/delta.js';
export { byteStreamSplit } from 'hyparquet/src/encoding.js';
export { readPlain } from 'hyparquet/src/plain.js';
export { readVarInt } from 'hyparquet/src/thrift.js';
