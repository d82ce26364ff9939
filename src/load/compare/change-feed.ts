// What the writers of change feeds put among their rows, and which is not a value.
import { quote } from '../../model/object-names.ts';
import type { Dialect } from '../../model/ports/warehouse.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import { resolveName } from '../../schema/match.ts';
import { isOwnColumn, nameKey } from '../../schema/names.ts';
import { lex, unquoted } from '../../sql/syntax/lexer.ts';
import { andFile, GONE, listOf, type Movement } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import { stageColumn } from '../values/stage-columns.ts';
import { cases, trimmed } from '../values/text-sql.ts';

const UNAVAILABLE = '__debezium_unavailable_value';
/** As text, as bytes in JSON and in Parquet, and as a list or a map. */
const PLACEHOLDERS = [
  UNAVAILABLE,
  btoa(UNAVAILABLE),
  Buffer.from(UNAVAILABLE).toString('hex'),
  JSON.stringify([UNAVAILABLE]),
  JSON.stringify({ [UNAVAILABLE]: UNAVAILABLE }),
];

const IMAGES = ['update_preimage', 'update_before'];
/** The columns that name a row's operation, and what each has in the row as it was before an update. */
const PRE_IMAGES: [header: RegExp, values: string[]][] = [
  // Delta, Iceberg, Flink and others.
  [/^_*(cdc|row)?_?(change_?type|op|operation|op_?type|kind)$/i, [...IMAGES, '-u']],
  // SQL Server, Oracle and Qlik.
  [/^__\$operation$/i, ['3']],
  [/^operation\$$/i, ['uo', 'uu']],
  [/^header__change_oper$/i, ['b']],
  // Under a header that a person chose, only the words that mean nothing else.
  [/(^|[^a-z])(cdc|dml|change|action|event|op|operation)([_ ]?(type|kind|flag|code))?$/i, IMAGES],
];

/** Conditions over the stage, each of which some row meets. */
export interface Marks {
  /** By column: the row has Debezium's placeholder for a value that did not change. */
  unchanged: Map<string, string>;
  preImage?: string;
}

function preImageSql(dialect: Dialect, plans: ColumnPlan[]): string | undefined {
  const has = (plan: ColumnPlan, values: string[]): string =>
    `LOWER(${trimmed(dialect, stageColumn(plan.index))}) IN (${values.map((value) => dialect.literal(value)).join(', ')})`;
  const tests = plans.flatMap((plan) => {
    const [, values] = PRE_IMAGES.find(([header]) => header.test(plan.header)) ?? [];
    const mayHave = (value: string): boolean => plan.profile.tallies.some(({ length }) => length >= value.length);
    return values?.some(mayHave) ? has(plan, values) : [];
  });
  // A Snowflake stream writes an update as a deletion and an insertion.
  const [action, isUpdate] = ['METADATAACTION', 'METADATAISUPDATE'].map((key) =>
    plans.find(({ header }) => nameKey(header) === key),
  );
  if (action && isUpdate) tests.push(`(${has(action, ['delete'])} AND ${has(isUpdate, ['true'])})`);
  return tests.length > 0 ? `(${tests.join(' OR ')})` : undefined;
}

/** Looks for them with one query, and with none if no column could have any. */
export async function findMarks({ warehouse, stage }: CompareInputs, plans: ColumnPlan[]): Promise<Marks> {
  const { dialect } = warehouse;
  const placeholders = PLACEHOLDERS.map((text) => dialect.literal(text)).join(', ');
  const possible = plans
    .filter(({ profile }) =>
      profile.tallies.some(({ form, length }) => form === 'text' && length >= UNAVAILABLE.length),
    )
    .map(({ name, index }): [string, string] => [name, `${stageColumn(index)} IN (${placeholders})`]);
  const preImage = preImageSql(dialect, plans);
  const tests = [...possible.map(([, when]) => when), ...(preImage ? [preImage] : [])];
  if (tests.length === 0) return { unchanged: new Map() };
  const [found = {}] = await warehouse.query(
    `SELECT ${tests.map((when, at) => `COUNT(${cases([[when, '1']])}) AS N${at}`).join(', ')} FROM ${stage}`,
  );
  const isMet = (at: number): boolean => Number(found[`N${at}`] ?? 0) > 0;
  return {
    unchanged: new Map(possible.filter((_, at) => isMet(at))),
    preImage: isMet(possible.length) ? preImage : undefined,
  };
}

/** The rows without updates' pre-images. One that `deleteWhen` selects stays if the update has moved on to another key. */
export function withoutPreImages(
  inputs: CompareInputs,
  { marked, outflow, keys }: Pick<Movement, 'marked' | 'outflow' | 'keys'>,
  preImage: string | undefined,
): string {
  if (!preImage || !outflow.numbered) return marked;
  const others = `COUNT(${cases([['P."_ROW" IS NULL', '1']])}) OVER (PARTITION BY ${listOf(keys, 'O')}${andFile(inputs, 'O."_SOURCE_ROW"')})`;
  return `SELECT O.* FROM (${marked}) AS O LEFT JOIN (SELECT "_ROW" FROM ${inputs.stage} WHERE ${preImage}) AS P ON P."_ROW" = O."_SOURCE_ROW"
QUALIFY P."_ROW" IS NULL OR (O.${GONE} AND ${others} = 0)`;
}

/** `deleteWhen`, with each header that it spells as the file does, such as `__deleted`, under its column's name. */
export function withColumnNames(condition: string, names: string[], headers: Map<string, string>): string {
  const lexemes = [...lex(condition)];
  return lexemes.reduceRight((sql, { kind, text, start, end }, at) => {
    if ((kind !== 'word' && kind !== 'quoted') || lexemes[at + 1]?.text === '(') return sql;
    const spelled = kind === 'word' ? text.toUpperCase() : unquoted(text);
    if (names.includes(spelled) || isOwnColumn(spelled)) return sql;
    const [, named] = [...headers].find(([header]) => header.toUpperCase() === spelled.toUpperCase()) ?? [];
    const name = named ?? (spelled.startsWith('_') ? resolveName(spelled, names) : undefined);
    return name && names.includes(name) ? sql.slice(0, start) + quote(name) + sql.slice(end) : sql;
  }, condition);
}
