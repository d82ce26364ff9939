import { pathValues, placeholdersIn, scopeColumns } from '../feeds/path-values.ts';
import type { Remembered } from '../ledger/past.ts';
import type { Kind } from '../model/columns.ts';
import type { Table } from '../model/ports/warehouse.ts';
import type { ColumnSettings, Feed } from '../model/settings.ts';
import { settingsByName } from '../schema/match.ts';
import { memoriesByName } from '../schema/memory.ts';
import { nameKey } from '../schema/names.ts';
import type { Reading } from '../schema/values/reading.ts';

/** A column that a feed's files are expected to have. */
export interface SentColumn {
  /** As the sender spells it, and as the table does. */
  header: string;
  name: string;
  /** The other headers that are accepted, and the `nameKey` of every spelling. */
  aliases: string[];
  keys: string[];
  /** Absent until a value or a setting has shown it. */
  kind?: Kind;
  length?: number;
  settings: ColumnSettings;
  reading: Reading;
  /** From 1. */
  keyPlace?: number;
  isRequired: boolean;
}

/** Those of the newest file, in its order, and then those that only the settings name. */
export function sentColumns(feed: Feed, { feedMemory, targetMemory }: Remembered, table?: Table): SentColumn[] {
  const memories = memoriesByName(feedMemory);
  const sent = feedMemory.last?.names ?? [];
  const implied = [...Object.keys(feed.fixed ?? {}), ...(feed.transformSql ? [] : feed.key)].filter(
    (one) => !feedMemory.last && !Object.keys(feed.columns).some((other) => nameKey(other) === nameKey(one)),
  );
  const named = { ...Object.fromEntries(implied.map((one) => [one, {}])), ...feed.columns };
  const declared = settingsByName(named, [...memories.keys()]);
  // Under a transform, a declared column may be one of its results.
  const isResult = (name: string): boolean =>
    Boolean(feed.transformSql && !memories.has(name) && table?.columns.some((column) => column.name === name));
  const given = [
    ...(feed.path ?? []).flatMap(placeholdersIn),
    ...pathValues(feed, feedMemory.last?.file ?? '').map(({ name }) => name),
  ];
  const isFromPath = (name: string): boolean => given.some((one) => nameKey(one) === nameKey(name));
  return [...new Set([...sent, ...declared.keys()])]
    .filter((name) => !isResult(name) && !isFromPath(name))
    .map((name) => {
      const [memory, settings = {}] = [memories.get(name), declared.get(name)];
      const spellings = [...(settings.aliases ?? []), ...(memory?.aliases ?? [])];
      const header = memory?.header || spellings[0] || name;
      const keys = [name, header, ...spellings].map((one) => nameKey(one));
      const stored = feed.transformSql ? undefined : table?.columns.find((column) => column.name === name);
      const { type } = stored ?? feedMemory.staged?.find((column) => column.name === name) ?? {};
      const isShown = type && !(type.kind === 'text' && (settings.protect || targetMemory.undecided.includes(name)));
      const keyPlace = feed.key.findIndex((one) => keys.includes(nameKey(one))) + 1 || undefined;
      return {
        header,
        name,
        aliases: [...new Set(spellings.filter((one) => nameKey(one) !== nameKey(header)))],
        keys,
        kind: settings.type ?? (isShown && type.kind !== 'other' ? type.kind : settings.protect && 'text'),
        length: isShown && type.kind === 'text' ? type.length : undefined,
        settings,
        // Under a scope, each sender has habits of its own.
        reading: (scopeColumns(feed).length === 0 && memory?.reading) || {},
        keyPlace,
        isRequired: Boolean(keyPlace || settings.required || (stored && !stored.nullable && !stored.hasDefault)),
      };
    });
}
