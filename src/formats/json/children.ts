// `json.parent` gives the elements of a list some values of the record that has the list.
import { BadFile } from '../../model/errors.ts';
import { quoted } from '../../model/text.ts';
import { columnName } from '../../schema/names.ts';
import { MAX_ROW_BYTES } from '../limits.ts';
import { COMMA, OPEN_OBJECT, QUOTE, Scanner } from './scanner.ts';

const headerOf = (key: string): string => `parent_${key.replaceAll('.', '_')}`;

function keysOf(source: string): string[] {
  const scanner = new Scanner(source);
  const keys: string[] = [];
  scanner.takes(OPEN_OBJECT);
  while (scanner.peek() === QUOTE) {
    keys.push(scanner.key());
    scanner.skip(1);
    scanner.takes(COMMA);
  }
  return keys;
}

/** One enclosing record. Its list's elements wait until its values are known, since those may come after the list. */
export class Parent {
  private readonly values = new Map<string, string>();
  private waiting: string[] = [];
  private size = 0;

  constructor(
    readonly keys: string[],
    private readonly emit: (source: string, problem?: string) => void,
  ) {}

  note(key: string, source: string): void {
    this.values.set(key, source);
  }

  /** Whether it has any of the keys, unlike a server's error in its place. */
  isKnown(): boolean {
    return this.values.size > 0;
  }

  add(element: string): void {
    this.waiting.push(element);
    this.size += element.length;
    if (this.values.size === this.keys.length) this.end();
    else if (this.size > 4 * MAX_ROW_BYTES)
      throw new BadFile(`A list of over 64 MB comes before its record's ${this.absent()}. Have that key sent first.`);
  }

  end(): void {
    const problem = this.values.size < this.keys.length ? `the record around it has no ${this.absent()}` : undefined;
    const given = [...this.values].sort(([a], [b]) => this.keys.indexOf(a) - this.keys.indexOf(b));
    const lead = given.map(([key, source]) => `${JSON.stringify(headerOf(key))}:${source}`);
    for (const element of this.waiting) {
      const isObject = element.startsWith('{');
      if (isObject && /parent/i.test(element)) this.refuseClash(element);
      const own = isObject ? element.slice(1, -1) : `"value":${element}`;
      this.emit(`{${[...lead, own].filter(Boolean).join(',')}}`, problem);
    }
    [this.waiting, this.size] = [[], 0];
  }

  private absent(): string {
    return quoted(this.keys.find((key) => !this.values.has(key)) ?? '');
  }

  private refuseClash(element: string): void {
    const own = keysOf(element).map((key) => columnName(key));
    const clash = this.keys.find((key) => own.includes(columnName(headerOf(key))));
    if (clash === undefined) return;
    throw new BadFile(
      `The list's records have a ${columnName(headerOf(clash))} of their own, so json.parent cannot add one. Take ${clash} out of json.parent.`,
    );
  }
}
