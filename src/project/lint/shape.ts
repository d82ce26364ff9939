import { isNamed } from '../../checks/table-checks.ts';
import type { LintRule } from '../../model/check-settings.ts';
import type { Config } from '../../model/settings.ts';
import { nameKey } from '../../schema/names.ts';
import { closure, type DatabaseObject } from '../objects.ts';
import { type Finding, type Linted, listed } from './finding.ts';

// The rules that need only the objects and what each reads.

type Settings = NonNullable<Config['lint']>;
type Rule = (object: Linted) => string | false | undefined;

const USUAL_LAYERS = [
  ['RAW.*', 'BRONZE.*'],
  ['STAGING.*', 'SILVER.*'],
  ['MARTS.*', 'GOLD.*'],
];

const keysOf = (objects: DatabaseObject[]): string => listed(objects.map(({ key }) => key));

const untestedKey: Rule = ({ table }) => {
  if (!table?.isFed) return undefined;
  const key = table.checks.flatMap(({ feed }) => feed?.key ?? []);
  // Under mode: history, a key is unique only together with a column of Driftline's.
  const isOfKey = (column: string): boolean =>
    key.length === 0 || column.startsWith('_') || key.some((part) => nameKey(part) === nameKey(column));
  const tests = table.checks.flatMap((own) => own.tests);
  if (tests.some((test) => test.kind === 'unique' && test.columns.every(isOfKey))) return undefined;
  return `No unique test covers ${key.length > 0 ? `its key, ${key.join(', ')}` : 'a column that identifies its rows'}.`;
};

const rejoin: Rule = ({ reads }) => {
  for (const middle of reads.length > 1 ? reads : []) {
    const above = closure(middle.reads, (object) => object.reads);
    const twice = reads.find((source) => source !== middle && above.includes(source));
    if (twice) return `It reads ${twice.key} both directly and through ${middle.key}.`;
  }
  return undefined;
};

/** A chain is reported once, at its end. A dynamic table stores its rows, and so ends one. */
function viewChain(objects: Linted[], limit: number): Rule {
  const chains = new Map<DatabaseObject, string[]>();
  for (const object of objects.filter(({ kind }) => kind === 'view')) {
    const [longest = []] = object.reads.map((source) => chains.get(source) ?? []).sort((a, b) => b.length - a.length);
    chains.set(object, [...longest, object.key]);
  }
  return (object) => {
    const chain = chains.get(object) ?? [];
    if (chain.length < limit || object.readers.some(({ kind }) => kind === 'view')) return undefined;
    const shown = chain.length > 6 ? [...chain.slice(0, 3), '…', ...chain.slice(-2)] : chain;
    return `It ends a chain of ${chain.length} views: ${shown.join(' → ')}.`;
  };
}

function fanout(limit: number): Rule {
  return ({ kind, readers }) => {
    const leaves = readers.filter((reader) => reader.readers.length === 0);
    return kind !== 'table' && leaves.length > limit && `It has ${leaves.length} leaf children: ${keysOf(leaves)}.`;
  };
}

function layerRules(objects: Linted[], layers: string[][]): Record<'reads-raw' | 'reads-later-layer', Rule> {
  const places = new Map<DatabaseObject, number>(
    objects.map((object) => [object, layers.findIndex((patterns) => isNamed(patterns, object.original))]),
  );
  const layerOf = (object: DatabaseObject): number => places.get(object) ?? -1;
  const first = objects.filter((object) => layerOf(object) === 0);
  // A first layer without tables is one of staging views, and the feeds' tables lie before it.
  const staging = first.length > 0 && first.every(({ kind }) => kind !== 'table') ? 0 : 1;
  const raw = new Set<DatabaseObject>(
    objects.filter((one) => one.kind === 'table' && (layerOf(one) === 0 || (layerOf(one) < 0 && one.table?.isFed))),
  );
  return {
    'reads-raw': (object) => {
      const read = layerOf(object) > staging ? object.reads.filter((source) => raw.has(source)) : [];
      return read.length > 0 && `It skips a layer to read the raw table ${keysOf(read)}.`;
    },
    'reads-later-layer': (object) => {
      const read = layerOf(object) < 0 ? [] : object.reads.filter((source) => layerOf(source) > layerOf(object));
      return read.length > 0 && `It reads from a later layer: ${keysOf(read)}.`;
    },
  };
}

export function shapeFindings(objects: Linted[], { rules: settings, layers = USUAL_LAYERS }: Settings): Finding[] {
  const limit = (rule: LintRule, usual: number): number => {
    const given = settings[rule];
    return typeof given === 'number' ? given : usual;
  };
  const rules: Partial<Record<LintRule, Rule>> = {
    'untested-key': untestedKey,
    undescribed: ({ isDescribed }) => !isDescribed && 'It has no description or comment.',
    'unread-table': ({ kind, readers }) =>
      kind === 'table' && readers.length === 0 && 'No view or dynamic table reads it.',
    'view-chain': viewChain(objects, limit('view-chain', 4)),
    rejoin,
    fanout: fanout(limit('fanout', 3)),
    ...layerRules(objects, layers),
    unreadable: ({ unreadable }) =>
      unreadable && `Driftline cannot follow its SQL, so it cannot carry a change through it: ${unreadable}.`,
  };
  return Object.entries(rules).flatMap(([rule, judge]) =>
    objects.flatMap((object) => {
      const message = judge(object);
      return message ? { rule: rule as LintRule, object: object.key, message } : [];
    }),
  );
}
