/** The text must hold a point, or zeros before it would go too. */
export function withoutTrailingZeros(text: string): string {
  return `RTRIM(RTRIM(${text}, '0'), '.')`;
}

/** Snowflake's SQL for the fewest digits that read back the same, with an exponent only below 1e-4 and from 1e16. */
export function floatText(value: string): string {
  // A plain cast keeps ten digits. Seventeen hold any double.
  const scientific = (digits: number): string => `TRIM(TO_CHAR(${value}, '9.${'0'.repeat(digits - 1)}EEEEE'))`;
  const fewer = [15, 16].map((digits) => `WHEN TRY_CAST(${scientific(digits)} AS FLOAT) THEN ${scientific(digits)}`);
  const exact = `CASE ${value} ${fewer.join(' ')} ELSE ${scientific(17)} END`;
  const positional = withoutTrailingZeros(`CAST(CAST(${exact} AS NUMBER(38,21)) AS VARCHAR)`);
  const exponential = `REPLACE(REPLACE(REGEXP_REPLACE(${exact}, '[.]?0*E', 'e'), 'e+0', 'e+'), 'e-0', 'e-')`;
  // NaN sorts above infinity.
  return `CASE WHEN ${value} = 0 OR ABS(${value}) >= CAST('inf' AS FLOAT) THEN LOWER(CAST(${value} AS VARCHAR))
WHEN ABS(${value}) >= 1e-4 AND ABS(${value}) < 1e16 THEN ${positional} ELSE ${exponential} END`;
}
