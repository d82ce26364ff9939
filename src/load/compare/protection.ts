import { blocker, byHand, type Hold, question } from '../../model/hold.ts';
import { quoted } from '../../model/text.ts';
import { settingsByName } from '../../schema/match.ts';
import type { CompareInputs } from '../inputs.ts';

/** Holds a file in which a protected column may have a header that nobody has confirmed. `names` are the file's columns. */
export function unprotectedHolds({ feed, layout, known }: CompareInputs, names: string[]): Hold[] {
  const { hashed = [], unsure = [], absent = [] } = layout.protection ?? {};
  const settings = settingsByName(feed.columns, [...known.map(({ name }) => name), ...names]);
  const isGuarded = (index: number): boolean => settings.get(names[index] ?? '')?.protect !== undefined;
  const open = [...names.keys()].filter((index) =>
    isGuarded(index) ? !hashed.includes(index) : unsure.includes(index),
  );
  if (open.length === 0) return [];
  const lost = absent.filter((name) => !names.includes(name));
  const [subject = names[open[0] ?? 0] ?? ''] = lost.length > 0 ? lost : absent;
  // If most headers are strange, the first line may be a row.
  const headers = open.slice(0, 5).map((index) => quoted(layout.headers[index] ?? ''));
  const shown = open.length * 2 <= names.length ? headers.join(' or ') : 'a new column';
  const advice = `If it is, add the header to columns.${subject}.aliases. If it is another column, declare it under columns. Then approve`;
  if (layout.headerless || (known.length === 0 && open.length === names.length)) {
    const finding = `${subject} is protected, and the file has no header to show which column that is`;
    const place = `Give its place in columns.${subject}.aliases, such as [COL_2]${layout.headerless ? '' : ', set csv.header: false'}, and approve`;
    return [blocker('protected', subject, finding, byHand(place))];
  }
  const finding = `${subject} is protected and its header is gone, so ${shown} may be that column`;
  return [blocker('protected', subject, finding, byHand(advice))];
}

/** Under another salt, no hash would equal an earlier one of the same value. */
export function saltHolds({ layout, memory }: CompareInputs): Hold[] {
  const mark = layout.protection?.saltMark;
  if (!mark || !memory.saltMark || mark === memory.saltMark) return [];
  const finding = "DRIFTLINE_HASH_SALT is not the one that the table's values were hashed with";
  return [
    question(
      'new-salt',
      undefined,
      finding,
      byHand('Set it as it was. To change it, approve and then replay the feed'),
    ),
  ];
}
