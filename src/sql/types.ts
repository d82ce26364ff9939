import type { ColumnType } from '../model/columns.ts';

const CLOCK_TYPES = { time: 'TIME', timestamp: 'TIMESTAMP_NTZ', timestamptz: 'TIMESTAMP_TZ' };

/** The type as Snowflake spells it. */
export function snowflakeType(of: ColumnType): string {
  switch (of.kind) {
    case 'text':
      return of.length === undefined ? 'VARCHAR' : `VARCHAR(${of.length})`;
    case 'integer':
      return `NUMBER(${of.digits},0)`;
    case 'decimal':
      return `NUMBER(${of.digits},${of.scale})`;
    case 'time':
    case 'timestamp':
    case 'timestamptz':
      return (
        (of.local ? 'TIMESTAMP_LTZ' : CLOCK_TYPES[of.kind]) + (of.fraction === undefined ? '' : `(${of.fraction})`)
      );
    case 'other':
      return of.native;
    default:
      return of.kind.toUpperCase();
  }
}

/** A type as the driver and SHOW COLUMNS report it. */
export interface NativeType {
  type: string;
  precision?: number | null;
  scale?: number | null;
  length?: number | null;
}

/** The length that a plain VARCHAR reports. */
const UNLIMITED = 16_777_216;

export function typeOf({ type, precision, scale, length }: NativeType): ColumnType {
  const fraction = typeof scale === 'number' && scale < 6 ? { fraction: scale } : {};
  const native = type.toUpperCase();
  switch (native) {
    case 'TEXT':
      return length && length < UNLIMITED ? { kind: 'text', length } : { kind: 'text' };
    case 'FIXED':
      return scale ? { kind: 'decimal', digits: precision || 38, scale } : { kind: 'integer', digits: precision || 38 };
    case 'REAL':
      return { kind: 'float' };
    case 'BOOLEAN':
      return { kind: 'boolean' };
    case 'DATE':
      return { kind: 'date' };
    case 'TIME':
      return { kind: 'time', ...fraction };
    case 'TIMESTAMP_NTZ':
      return { kind: 'timestamp', ...fraction };
    case 'TIMESTAMP_TZ':
      return { kind: 'timestamptz', ...fraction };
    case 'TIMESTAMP_LTZ':
      return { kind: 'timestamptz', ...fraction, local: true };
    default:
      return { kind: 'other', native };
  }
}
