import { DATABASE } from '../../engine.ts';
import { refuse, unsupported } from '../reading/cursor.ts';
import type { Environment } from '../scope.ts';
import { constantOf } from '../types/casts.ts';
import { stringValue, type Value } from '../types/values.ts';
import { CONDITIONS } from './conditions.ts';
import { CONVERSIONS } from './conversions.ts';
import { DATES } from './dates.ts';
import { NUMBERS } from './numbers.ts';
import { PATTERNS } from './patterns.ts';
import { byName, type Scalars } from './signature.ts';
import { TEXTS } from './text.ts';
import { VARIANTS } from './variants.ts';

/** Every scalar function that the laptop runs. One that is not here is refused by name. */
const SCALARS = byName({ ...CONDITIONS, ...CONVERSIONS, ...DATES, ...NUMBERS, ...PATTERNS, ...TEXTS, ...VARIANTS });

const CONTEXT: Record<string, (environment: Environment) => Scalars[string]> = {
  CURRENT_DATABASE: () => [0, 0, () => stringValue(DATABASE)],
  CURRENT_SCHEMA: ({ schema }) => [0, 0, () => stringValue(schema)],
  GET_DDL: ({ ddl }) => [
    2,
    3,
    (kind, name, full?: Value) => {
      const what = constantOf(kind, 'An argument of GET_DDL').toUpperCase();
      if (!/^(TABLE|VIEW|DYNAMIC.TABLE)$/.test(what)) unsupported(`GET_DDL of a ${what}`);
      return stringValue(ddl(constantOf(name, 'An argument of GET_DDL'), full?.sql === '(TRUE)'));
    },
  ],
};

export const isScalar = (name: string): boolean => name in SCALARS || name in CONTEXT;

export function checkCount(name: string, [fewest, most]: [number, number, unknown], args: Value[]): void {
  if (args.length < fewest) refuse(`${name} needs at least ${fewest} argument${fewest === 1 ? '' : 's'}.`);
  if (args.length > most) unsupported(`${name} with ${args.length} argument${args.length === 1 ? '' : 's'}`);
}

export function callScalar(name: string, args: Value[], environment: Environment): Value {
  const scalar = SCALARS[name] ?? CONTEXT[name]?.(environment) ?? unsupported(`The function ${name}`);
  checkCount(name, scalar, args);
  const { sql, type } = scalar[2](...args);
  return { sql, type };
}
