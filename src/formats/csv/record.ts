/** One line of the file, or several where a quoted value spans them. */
export interface CsvRecord {
  line: number;
  /** Its line in the whole file, where `line` counts only those that `records` selects. */
  number?: number;
  text: string;
  fields: string[];
  /** What followed it. Empty at the end of a file that has no last line end. */
  ending: string;
  /** `mended`: the quoting was irregular but readable. `broken`: it was not, and `fields` ignores quotes. */
  quoting: 'none' | 'regular' | 'mended' | 'broken';
  /** In a sheet: a formula with no stored result sums the cells above it. */
  sums?: boolean;
}
