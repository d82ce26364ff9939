/** `Dialect.band`, for any expressions. Halving keeps a row to a few comparisons. */
export function bandSql(values: string[], number: string, width: number, from = 0): string {
  if (new Set(values).size === 1) return values[0] as string;
  const half = Math.ceil(values.length / 2);
  const early = bandSql(values.slice(0, half), number, width, from);
  const late = bandSql(values.slice(half), number, width, from + half);
  return `CASE WHEN ${number} < ${(from + half) * width} THEN ${early} ELSE ${late} END`;
}
