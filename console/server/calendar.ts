// Days are `YYYY-MM-DD`, in UTC.

const DAY_MILLISECONDS = 86_400_000;

export function dayAfter(day: string, days = 1): string {
  return new Date(Date.parse(day) + days * DAY_MILLISECONDS).toISOString().slice(0, 10);
}

export function daysEnding(last: string, count: number): string[] {
  return Array.from({ length: count }, (_, index) => dayAfter(last, index + 1 - count));
}

/**
 * Tells the days on which a feed should have sent a file and did not. Its habit is read between its first and last
 * file, weekday by weekday, so that a quiet weekend is no gap and a feed that has stopped goes on showing them.
 */
export function gapFinder(daysWithFiles: string[], today: string): (day: string) => boolean {
  const numberOf = (day: string): number => Date.parse(day) / DAY_MILLISECONDS;
  const sent = new Set(daysWithFiles.map(numberOf));
  const first = Math.min(...sent);
  const span = Array.from({ length: Math.max(0, Math.max(...sent) - first + 1) }, (_, index) => first + index);
  const share = (days: number[]): number => days.filter((one) => sent.has(one)).length / days.length;
  // Among scattered files, two on one weekday are chance.
  const repeated = [...sent].filter((one) => sent.has(one - 7) || sent.has(one + 7));
  const isRegular = repeated.length >= sent.size / 2;
  return (day) => {
    const number = numberOf(day);
    if (day >= today || number < first || sent.has(number)) return false;
    const others = span.filter((one) => one !== number);
    const alike = others.filter((one) => (one - number) % 7 === 0);
    if (alike.length >= 2) return isRegular && share(alike) > 0.6;
    return others.length >= 3 && share(others) > 0.9;
  };
}
