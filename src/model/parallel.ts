export function chunks<Value>(values: Value[], size: number): Value[][] {
  return Array.from({ length: Math.ceil(values.length / size) }, (_, at) => values.slice(at * size, (at + 1) * size));
}

/** Maps the values in order, at most `width` at a time. After an error it starts no more, and waits for the rest. */
export async function inParallel<Value, Result>(
  values: Value[],
  width: number,
  work: (value: Value) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const errors: unknown[] = [];
  let next = 0;
  const run = async (): Promise<void> => {
    while (next < values.length && errors.length === 0) {
      const at = next++;
      results[at] = await work(values[at] as Value);
    }
  };
  const runs = Array.from({ length: Math.min(width, values.length) }, () => run().catch((error) => errors.push(error)));
  await Promise.all(runs);
  if (errors.length > 0) throw errors[0];
  return results;
}

export function groupBy<Value>(values: Value[], keyOf: (value: Value) => string): Map<string, [Value, ...Value[]]> {
  const groups = new Map<string, [Value, ...Value[]]>();
  for (const value of values) {
    const key = keyOf(value);
    const group = groups.get(key);
    if (group) group.push(value);
    else groups.set(key, [value]);
  }
  return groups;
}
