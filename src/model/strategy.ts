import type { FeedSettings } from './settings.ts';

/** The answer to each question that differs by mode. Nothing else tests a feed's `mode`. */
export interface Strategy {
  /** Which plan moves a file's rows into the table. */
  commit: 'add' | 'replace' | 'slices' | 'merge' | 'history';
  /** What a file speaks for, and so the most that placing it late or unloading it may change. */
  unit: 'load' | 'table' | 'slice' | 'key';
  /** The settings' names for the columns that tell one unit from another. */
  unitColumns: string[];
  /** A later file can undo an earlier one, so the dates in their names decide their order. */
  isOrdered: boolean;
  /** A file's rows only add to the table. */
  onlyAppends: boolean;
  /** A file takes the place of rows whatever their keys, so a column or row that it lacks is lost. */
  replaces: boolean;
  /** A file first removes the rows of the last one with its path. */
  overwrites: boolean;
  /** No setting says whether new content under a known name corrects that file or follows it. */
  asksOfVersions: boolean;
  /** The table has a row for each version of a key. */
  keepsVersions: boolean;
  /**
   * Each load keeps what it replaced, so that its units can be stepped back. That would be a copy of the table a day
   * where a file removes all of its predecessor's rows, so there the kept files are read again.
   */
  stepsBack: boolean;
  /** The default for `maxRejected`. */
  maxRejected: number | string;
}

type Settings = Pick<
  FeedSettings,
  'mode' | 'key' | 'orderBy' | 'deleteWhen' | 'snapshot' | 'replaceBy' | 'onOverwrite' | 'scope'
>;

const USUAL = {
  unitColumns: [],
  isOrdered: true,
  onlyAppends: false,
  replaces: false,
  overwrites: false,
  asksOfVersions: false,
  keepsVersions: false,
  stepsBack: false,
  maxRejected: '5%',
} satisfies Partial<Strategy>;

const STRATEGIES: Record<Settings['mode'], (settings: Settings) => Strategy> = {
  append: ({ onOverwrite }) => ({
    ...USUAL,
    commit: 'add',
    unit: 'load',
    isOrdered: false,
    onlyAppends: onOverwrite !== 'replace',
    overwrites: onOverwrite === 'replace',
    asksOfVersions: onOverwrite === undefined,
  }),
  replace: ({ replaceBy, scope }) => ({
    ...USUAL,
    ...(replaceBy
      ? { commit: 'slices', unit: 'slice', unitColumns: replaceBy, stepsBack: true }
      : { commit: 'replace', unit: scope === 'feed' ? 'load' : 'table' }),
    replaces: true,
    maxRejected: 0,
  }),
  merge: ({ key, onOverwrite }) => ({
    ...USUAL,
    commit: 'merge',
    unit: 'key',
    unitColumns: key,
    overwrites: onOverwrite === 'replace',
    stepsBack: onOverwrite !== 'replace',
  }),
  history: ({ key }) => ({
    ...USUAL,
    commit: 'history',
    unit: 'key',
    unitColumns: key,
    keepsVersions: true,
    stepsBack: true,
  }),
};

/** It is asked many times for each file. */
const known = new WeakMap<Settings, Strategy>();

export function strategyOf(settings: Settings): Strategy {
  const strategy = known.get(settings) ?? STRATEGIES[settings.mode](settings);
  known.set(settings, strategy);
  return strategy;
}

/** Whether a file leaves nothing of its feed's earlier ones. */
export function supersedes(settings: Settings): boolean {
  return strategyOf(settings).commit === 'replace';
}

export function replacesAll(settings: Settings): boolean {
  return strategyOf(settings).unit === 'table';
}
