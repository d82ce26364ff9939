import { spelled, type Word } from './words.ts';

export interface Name {
  words: Word[];
  /** Leading or trailing words that many columns on this side share, and few on the other. */
  affixes: Set<Word>;
  /** Words that the columns which stayed begin with, and so the feed's subject: `order` beside `order_id`. */
  subjects: Set<Word | undefined>;
}

function tally<T>(items: T[]): Map<T, number> {
  const counts = new Map<T, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return counts;
}

function edgesOf(words: Word[]): { key: string; run: Word[] }[] {
  return words.slice(1, 5).flatMap((_, i) => {
    const [head, tail] = [words.slice(0, i + 1), words.slice(-i - 1)];
    return [
      { key: `^${spelled(head)}`, run: head },
      { key: `${spelled(tail)}$`, run: tail },
    ];
  });
}

/** The names on one side, seen among those on the other and those that stayed. */
export function namesOf(side: Word[][], otherSide: Word[][], stayed: Word[][]): Name[] {
  const here = tally(side.flatMap(edgesOf).map(({ key }) => key));
  const there = tally(otherSide.flat());
  const many = side.length === 2 ? 2 : 3;
  const subjects = new Set(stayed.filter((words) => words.length > 1).map(([first]) => first));
  return side.map((words) => {
    const affixes = edgesOf(words).filter(({ key, run }) => {
      const count = here.get(key) ?? 0;
      return count >= many && run.every((word) => (there.get(word) ?? 0) < count / 2);
    });
    return { words, affixes: new Set(affixes.flatMap(({ run }) => run)), subjects };
  });
}
