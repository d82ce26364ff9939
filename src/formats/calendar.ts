// Counts of days and seconds as ISO text. Date's own formatting would be most of the cost of a column of dates.

const PAIRS = Array.from({ length: 100 }, (_, value) => String(value).padStart(2, '0'));
const DAYS_IN_400_YEARS = 146_097;
/** From 0000-03-01 to 1970-01-01. With years that start in March, the leap day comes last. */
const EPOCH = 719_468;

/** The day that is so many after 1970-01-01. */
export function dateText(days: number): string {
  const era = Math.floor((days + EPOCH) / DAYS_IN_400_YEARS);
  const inEra = days + EPOCH - era * DAYS_IN_400_YEARS;
  const leapDays = Math.floor(inEra / 1460) - Math.floor(inEra / 36_524) + Math.floor(inEra / 146_096);
  const years = Math.floor((inEra - leapDays) / 365);
  const inYear = inEra - (365 * years + Math.floor(years / 4) - Math.floor(years / 100));
  const months = Math.floor((5 * inYear + 2) / 153);
  const day = inYear - Math.floor((153 * months + 2) / 5) + 1;
  const year = era * 400 + years + (months >= 10 ? 1 : 0);
  return `${year >= 0 && year < 1000 ? String(year).padStart(4, '0') : year}-${PAIRS[((months + 2) % 12) + 1]}-${PAIRS[day]}`;
}

/** `HH:MM:SS`, with a fraction of the second that has `digits` digits. The hours may pass 24. */
export function clockText(seconds: number, fraction: number, digits: number): string {
  const hours = Math.floor(seconds / 3600);
  const clock = `${PAIRS[hours] ?? hours}:${PAIRS[Math.floor(seconds / 60) % 60]}:${PAIRS[seconds % 60]}`;
  return fraction === 0 ? clock : `${clock}.${String(fraction).padStart(digits, '0').replace(/0+$/, '')}`;
}
