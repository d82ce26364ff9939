import { quoted } from '../../model/text.ts';
import { ENOUGH_FILES, LASTING } from './band.ts';
import { type Finding, percent, type Sighting, type Track } from './finding.ts';
import { COMMON, type Values } from './profile.ts';

type Common = NonNullable<Values['common']>;

const FEW = 5;
/** One value that names the file's period is meant to change. */
const PERIOD =
  /\d|^(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun|spring|summer|autumn|fall|winter)/i;

const PERSON =
  /^(.*_)?((FIRST|LAST|FULL|GIVEN|FAMILY|MIDDLE|SUR|USER)_?NAME|(AUTHOR|OWNER|AGENT|MANAGER|DRIVER|PLAYER|CANDIDATE|CUSTOMER|EMPLOYEE|CONTACT|PERSON|ASSIGNEE)(_?NAME)?|BY)$|^NAME$/i;

const commonIn = ({ values }: Sighting): Common => values?.common ?? [];
const total = (common: Common): number => common.reduce((sum, [, count]) => sum + count, 0);
const shareOf = (some: Common, one: Sighting): number => total(some) / total(commonIn(one));

function hashesIn(files: Sighting[]): Set<number> {
  const hashes = new Set<number>();
  for (const file of files) for (const [hash] of commonIn(file)) hashes.add(hash);
  return hashes;
}

function listed(common: Common, kind: Sighting['kind']): string {
  const labels = common.flatMap(([, , label]) => (label === undefined ? [] : kind === 'text' ? quoted(label) : label));
  return labels.length > 3 ? `${labels.slice(0, 3).join(', ')} and others` : labels.join(', ');
}

function hasCodes(one: Sighting): boolean {
  if (one.kind === 'text') return commonIn(one).length > 0;
  return one.values?.whole === true && one.distinct > 1 && total(commonIn(one)) >= 0.8 * one.filled;
}

/** The largest share of new values that any of the latest files had, unreported. */
function usualNovelty(past: Sighting[]): number {
  const known = new Set<number>();
  let most = 0;
  for (const [at, one] of past.entries()) {
    const fresh = commonIn(one).filter(([hash]) => !known.has(hash));
    if (at >= Math.max(2, past.length - 3 * LASTING) && !one.odd) most = Math.max(most, shareOf(fresh, one));
    for (const [hash] of fresh) known.add(hash);
  }
  return most;
}

/** Whether the column names people or things, which come and go, and the new ones are written as the old ones were. */
function hasNewMembers(name: string, now: Sighting, before: Sighting, novelty: number): boolean {
  const [[length = 0, ...letters] = [], [was = 0, ...usual] = []] = [now.look, before.look];
  const isAlike =
    Math.abs(length - was) < 0.3 * was && letters.every((share, at) => Math.abs(share - (usual[at] ?? 0)) < 0.15);
  const isOpen = novelty > 0 && before.distinct > Math.min(COMMON, before.filled / 2);
  return isAlike && (isOpen || PERSON.test(name));
}

/** After new codes, the column may have turned into names or references, which are new in every file. */
function isUnsettled(all: Sighting[]): boolean {
  const wasNovel = (at: number): boolean => {
    const [one, known] = [all.at(at), hashesIn(all.slice(at - 1, at))];
    return (
      one?.odd === true &&
      hasCodes(one) &&
      shareOf(
        commonIn(one).filter(([hash]) => !known.has(hash)),
        one,
      ) >= 0.5
    );
  };
  const { distinct = 0, filled = 0 } = all.at(-1) ?? {};
  return wasNovel(-1) && (wasNovel(-2) || distinct > Math.min(COMMON, filled / 2));
}

export function codes({ name, now, past: all }: Track): Finding | undefined {
  if (!hasCodes(now) || now.filled < FEW) return undefined;
  const last = all.at(-1);
  if (isUnsettled(all)) return undefined;
  const seen = hashesIn(last ? [last] : []);
  if (commonIn(now).every(([hash]) => seen.has(hash))) return undefined;
  // Nothing is known of a column's codes until they recur, which settles most columns of ids and names at once.
  if (
    last &&
    now.top === 1 &&
    last.top === 1 &&
    !all.slice(-2, -1).some((one) => commonIn(one).some(([hash]) => seen.has(hash)))
  )
    return undefined;
  const coded = all.filter(hasCodes);
  if (coded.length < Math.max(ENOUGH_FILES, 0.8 * all.filter(({ filled }) => filled > 0).length)) return undefined;
  // The values of a file that was reported a while ago are known only if later files kept them.
  const past = coded.filter((one) => !one.odd || one === last || coded.filter(({ odd }) => odd).length > 1);
  const known = hashesIn(past);
  const fresh = commonIn(now).filter(([hash]) => !known.has(hash));
  const [first] = fresh;
  if (!first) return undefined;
  if (now.distinct <= 2 && past.every(({ distinct }) => distinct <= 2)) {
    const isPeriod = (one: Sighting): boolean => commonIn(one).every(([, , label = '']) => PERIOD.test(label));
    if (isPeriod(now) && past.slice(-1).every(isPeriod)) return undefined;
  }

  const present = hashesIn([now]);
  const latest = past.slice(-LASTING);
  const before = latest.at(-1) as Sighting;
  const lost = commonIn(before).filter(([hash]) => !present.has(hash));
  const novelty = shareOf(fresh, now);
  const usual = usualNovelty(coded);
  if (hasNewMembers(name, now, before, usual)) return undefined;
  const gone = latest.every(
    (one) =>
      shareOf(
        commonIn(one).filter(([hash]) => !present.has(hash)),
        one,
      ) >= 0.5,
  );
  const luck = 1.5 / Math.sqrt(total(commonIn(now)));
  if (gone && novelty >= Math.max(0.5, Math.min(1, usual + Math.max(usual, 0.3, luck))) && usual <= 0.75) {
    const [is, was] = [listed(fresh, now.kind), listed(lost, before.kind)];
    const examples = is && was ? ` (${is}; usually ${was})` : '';
    const rows = now.distinct > commonIn(now).length ? 'its commonest values' : 'its values';
    const message = `${name} has new codes: ${percent(novelty)} of ${rows} were in no recent file${examples}.`;
    return { kind: 'codes', columns: [name], message };
  }

  // One value that has always had a good share of the rows may have a new spelling.
  const share = first[1] / now.filled;
  if (now.kind !== 'text' || share < 0.1 || first[1] < 2 * FEW || usual > share / 3) return undefined;
  const replaced = lost.find(([hash]) =>
    latest.every((one) => {
      const earlier = (commonIn(one).find(([other]) => other === hash)?.[1] ?? 0) / one.filled;
      return earlier > share / 2 && earlier < share * 2;
    }),
  );
  if (!replaced) return undefined;
  const message = `${name} has the new value ${listed([first], 'text')} in ${percent(share)} of its rows, and no longer has ${listed([replaced], 'text')}.`;
  return { kind: 'codes', columns: [name], message };
}
