// Parquet has no type for a duration. Writers store a count, and name its unit in their own copy of the schema.
import { MAX_DEPTH, tooDeep } from '../limits.ts';
import type { FileMetaData } from './library.ts';
import type { Field } from './schema.ts';

/** The places of fields in Arrow's Schema.fbs and Message.fbs, and its number for the type. */
const ARROW = { messageHeader: 2, schemaFields: 1, typeKind: 2, type: 3, children: 5, unit: 0, duration: 18 };
const MILLISECOND = 1;

/** For each stored column, the digits of a second that it counts, if it is a duration. The schema is a FlatBuffer. */
function arrowUnits(bytes: Buffer, leaves: number): (number | undefined)[] {
  const follow = (at: number): number => at + bytes.readUInt32LE(at);
  const slot = (table: number, place: number): number | undefined => {
    const slots = table - bytes.readInt32LE(table);
    const offset = 4 + 2 * place < bytes.readUInt16LE(slots) ? bytes.readUInt16LE(slots + 4 + 2 * place) : 0;
    return offset > 0 ? table + offset : undefined;
  };
  const units: (number | undefined)[] = [];
  /** Visits the fields in a list, and says whether there are any. */
  const visit = (list: number | undefined, depth: number): boolean => {
    const start = list === undefined ? 0 : follow(list);
    const count = list === undefined ? 0 : bytes.readUInt32LE(start);
    for (let index = 1; index <= count; index++) {
      if (depth > MAX_DEPTH) throw tooDeep();
      if (units.length > leaves) break;
      const field = follow(start + 4 * index);
      if (visit(slot(field, ARROW.children), depth + 1)) continue;
      const [kind, type] = [slot(field, ARROW.typeKind), slot(field, ARROW.type)];
      const isDuration = kind !== undefined && type !== undefined && bytes[kind] === ARROW.duration;
      const unit = isDuration ? slot(follow(type), ARROW.unit) : undefined;
      units.push(isDuration ? 3 * ((unit === undefined ? MILLISECOND : bytes.readUInt16LE(unit)) & 3) : undefined);
    }
    return count > 0;
  };
  // A length comes first and, from Arrow 0.15, a marker before that.
  const header = slot(follow(bytes.readInt32LE(0) === -1 ? 8 : 4), ARROW.messageHeader);
  if (header !== undefined) visit(slot(follow(header), ARROW.schemaFields), 0);
  // A tool that drops columns may pass the old schema on.
  return units.length === leaves ? units : [];
}

/** Spark counts its day-time intervals in microseconds. */
function sparkUnits(schema: string, leaves: Field[]): (number | undefined)[] {
  const intervals = schema.matchAll(/"name":("(?:[^"\\]|\\.)*"),"type":"interval (?:day|hour|minute|second)/g);
  const names = new Set([...intervals].map(([, name]) => name));
  return leaves.map(({ element }) => (names.has(JSON.stringify(element.name)) ? 6 : undefined));
}

/** By stored column. */
export function durationDigits(
  { key_value_metadata: notes = [] }: FileMetaData,
  leaves: Field[],
): (number | undefined)[] {
  const note = (name: string): string | undefined => notes.find(({ key }) => key === name)?.value;
  const arrow = note('ARROW:schema');
  const units = arrow
    ? arrowUnits(Buffer.from(arrow, 'base64'), leaves.length)
    : sparkUnits(note('org.apache.spark.sql.parquet.row.metadata') ?? '', leaves);
  return leaves.map(({ element }, index) => (element.type === 'INT64' ? units[index] : undefined));
}
