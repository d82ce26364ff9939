/** `work`, done once for each key. Past `most` keys, it forgets them all. */
export function memoized<Result>(
  work: (key: string) => Result,
  most = Number.POSITIVE_INFINITY,
): (key: string) => Result {
  const known = new Map<string, Result>();
  return (key) => {
    if (known.size > most) known.clear();
    if (!known.has(key)) known.set(key, work(key));
    return known.get(key) as Result;
  };
}

/** For what is worked out from a path, since a batch asks about each of its files many times. */
export function byPath<Result>(work: (file: string) => Result): (file: string) => Result {
  return memoized(work, 2000);
}
