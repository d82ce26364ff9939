// From the columns that a request names to those of a feed's files and its table.

import type { TypedName } from '../../model/columns.ts';
import type { ErasureRequest } from '../../model/erasure.ts';
import { UsageError } from '../../model/errors.ts';
import { groupBy } from '../../model/parallel.ts';
import type { Feed } from '../../model/settings.ts';
import { strategyOf } from '../../model/strategy.ts';
import type { Sought } from '../../schema/erasure/sought.ts';
import { canonical, type Family, familyOf, familyShown, folded } from '../../schema/erasure/values.ts';
import { resolveName, settingsByName } from '../../schema/match.ts';
import { type FeedMemory, memoriesByName } from '../../schema/memory.ts';
import { isOwnColumn, newColumnName } from '../../schema/names.ts';
import { transformSelect } from '../../sql/transform.ts';
import { decidingColumns, outputSources, repeatedInputs } from '../../sql/transform-meaning.ts';
import { keyColumns } from '../compare/presence.ts';

/** One version of a feed's settings, beside its table. */
export interface Reader {
  feed: Feed;
  memory: FeedMemory;
  table: TypedName[];
  /** The table's columns that are text only until a file shows their type. */
  undecided: string[];
}

/** A column of the files that the key is made from. */
export interface KeyPart {
  name: string;
  family: Family;
  /** The transform may change its case. */
  folds: boolean;
  /** The table's column that repeats it. */
  output?: string;
}

function typedInputs({ feed, memory, table }: Reader): TypedName[] {
  return feed.transformSql ? (memory.staged ?? []) : table.filter(({ name }) => !isOwnColumn(name));
}

/** The names that a file's headers are matched with. */
export function inputNames(reader: Reader): string[] {
  const { memory } = reader;
  return [
    ...new Set([...[...typedInputs(reader), ...memory.columns].map(({ name }) => name), ...(memory.protected ?? [])]),
  ];
}

interface Output {
  name: string;
  inputs: string[];
  /** Those whose values it repeats, but for case and spaces. Absent if it computes others. */
  repeats?: string[];
  isSame: boolean;
}

function outputsOf(reader: Reader): Output[] {
  const { feed, table } = reader;
  const names = inputNames(reader);
  if (!feed.transformSql) return names.map((name) => ({ name, inputs: [name], repeats: [name], isSame: true }));
  const select = transformSelect(feed.transformSql);
  const sources = outputSources(select, names);
  const kindOf = (columns: TypedName[], name: string): string | undefined =>
    columns.find((one) => one.name === name)?.type.kind;
  const outputs = sources.names.length > 0 ? sources.names : table.map(({ name }) => name);
  return outputs.map((name) => {
    const { inputs, same } = sources.of(name);
    const repeats = repeatedInputs(select, names, name);
    const cuts = (input: string): boolean =>
      /^(time\w+ date|(decimal|float) integer)$/.test(`${kindOf(typedInputs(reader), input)} ${kindOf(table, name)}`);
    return { name, inputs, repeats: repeats?.some(cuts) ? undefined : repeats, isSame: same !== undefined };
  });
}

/** Absent while the column has no type. A protected one is text, whatever it was. */
function familyIn(reader: Reader, name: string): Family | undefined {
  const kind = typedInputs(reader).find((one) => one.name === name)?.type.kind;
  return kind && !reader.undecided.includes(name) ? familyOf(kind) : undefined;
}

export function protectionOf(reader: Reader, name: string): 'hash' | 'drop' | undefined {
  return settingsByName(reader.feed.columns, inputNames(reader)).get(name)?.protect;
}

export function isEverRepaired(reader: Reader, name: string): boolean {
  const declared = settingsByName(reader.feed.columns, inputNames(reader)).get(name)?.repairs ?? [];
  return declared.length > 0 || (reader.memory.repairs ?? []).some(({ column }) => column === name);
}

export function untraceable({ feed }: Reader, column: string, inputs: string[]): UsageError {
  const use = inputs.length > 0 ? inputs.join(' or ') : 'one of its columns';
  return new UsageError(
    `Nothing was erased: ${feed.transform} computes ${column}, so its values cannot be found in the files. Erase by ${use} instead, with the value as the sender writes it.`,
  );
}

function valuesFor(column: string, given: string[], family: Family): string[] {
  return given.map((value) => {
    const plain = canonical(value.trim(), family);
    // Text that fits no number or date may still be in a rejected row, or a held file.
    const isSpelled = family === 'date' ? /\d/.test(value) : /^[^\p{L}]*\d[^\p{L}]*$/u.test(value);
    if (plain === undefined && family !== 'text' && isSpelled) {
      const form =
        family === 'date' ? 'dates, so write the value as 1980-12-25' : 'numbers, so write the value as 1012345.5';
      throw new UsageError(`${column} holds ${form}. It is then found however a file spells it.`);
    }
    return plain ?? folded(value);
  });
}

export interface Traced extends Sought {
  /** The transform makes other values under the same name. */
  computed?: true;
  /** The table's columns that are computed from it. */
  derived: string[];
  hashed: boolean;
}

/** What to look for in the files that were read under these settings. It throws if a column cannot be followed back. */
export function trace(reader: Reader, { values }: ErasureRequest): Traced[] {
  const { feed, memory, table } = reader;
  const [names, outputs] = [inputNames(reader), outputsOf(reader)];
  const declared = [...settingsByName(feed.columns, names).keys()];
  return [...groupBy(values, ({ column }) => column)].map(([spelling, pairs]): Traced => {
    const output = outputs.find(
      ({ name }) =>
        name ===
        resolveName(
          spelling,
          outputs.map((one) => one.name),
        ),
    );
    const [input = ''] = keyColumns({ feed, memories: memoriesByName(memory) }, [...names, ...declared], [spelling]);
    if (output && !output.repeats && !output.inputs.includes(input)) {
      const joins = decidingColumns(transformSelect(feed.transformSql ?? ''), names);
      throw untraceable(reader, output.name, output.inputs.length > 0 ? output.inputs : joins);
    }
    const inputs = output?.repeats ?? [input];
    const column = output?.name ?? input;
    const repeating = outputs
      .filter(({ repeats }) => repeats?.every((name) => inputs.includes(name)))
      .map(({ name }) => name);
    // Someone else may fill a column that the transform does not.
    const own =
      feed.transformSql && !output
        ? resolveName(
            spelling,
            table.map(({ name }) => name),
          )
        : column;
    const protection = inputs.map((name) => protectionOf(reader, name)).find(Boolean);
    const given = pairs.map(({ value }) => value);
    if (protection === 'hash' && given.some((value) => /^[\da-f]{64}$/.test(value)))
      throw new UsageError(`${column} is hashed, and its files have the plain values. Give the plain value.`);
    const stored = table.find(({ name }) => name === column)?.type.kind;
    const typed = protection ? undefined : familyIn(reader, inputs[0] ?? '');
    const shown = new Set(given.map((value) => familyShown(value.trim())));
    const guess = shown.size === 1 ? ([...shown][0] as Family) : 'text';
    // A column that has become text may still spell a date in several ways.
    const asText = guess === 'date' ? guess : output?.repeats && stored ? familyOf(stored) : 'text';
    const family = typed === 'text' ? asText : (typed ?? guess);
    return {
      column,
      inputs,
      outputs: [...new Set([...repeating, own ?? []].flat())],
      family,
      values: valuesFor(column, given, family),
      untyped: protection !== undefined || typed === 'text' || undefined,
      anywhere: (!output && ![...names, ...declared].includes(input)) || undefined,
      computed: (output && !output.repeats) || undefined,
      derived: outputs
        .filter((one) => !one.repeats && one.inputs.some((name) => inputs.includes(name)))
        .map(({ name }) => name),
      hashed: protection === 'hash',
    };
  });
}

/** The files' columns that the settings' `spellings` are made from. */
export function partsOf(reader: Reader, spellings: string[]): KeyPart[] {
  const outputs = outputsOf(reader);
  const names = keyColumns(
    { feed: reader.feed, memories: memoriesByName(reader.memory) },
    outputs.map(({ name }) => name),
    spellings,
  );
  return names.flatMap((name) => {
    const {
      inputs = [newColumnName(name)],
      repeats = undefined,
      isSame = true,
    } = outputs.find((one) => one.name === name) ?? {};
    return inputs.map((input) => ({
      name: input,
      family: (!protectionOf(reader, input) && familyIn(reader, input)) || 'text',
      folds: !isSame,
      output: repeats?.length === 1 && !protectionOf(reader, input) ? name : undefined,
    }));
  });
}

export function keyPartsOf(reader: Reader): KeyPart[] {
  const { unit, unitColumns } = strategyOf(reader.feed);
  return unit === 'key' ? partsOf(reader, unitColumns) : [];
}
