// What a request names, and whether a row of a file has it.
import { nameKey } from '../names.ts';
import { isAt, isNested, nameAfter, valuesIn } from '../nested.ts';
import { bare, type Family, isDistinctive, isSearchable, mentionOf, unescaped, Wanted } from './values.ts';

/** One column of a request. It is plain JSON. */
export interface Sought {
  /** As messages name it. */
  column: string;
  /** The files' columns that may have the values, and the table's columns that repeat those. */
  inputs: string[];
  outputs: string[];
  family: Family;
  /** Folded, or canonical. */
  values: string[];
  /** No load gives it a type, since it is protected or is text. Only a spelling that is sure counts. */
  untyped?: true;
  /** No column has this name, so a key of that name counts in any list or object. */
  anywhere?: true;
}

/** A row has the value, or lacks it, or has it if these cells read so. */
export type Verdict = boolean | { maybe: number[] };

/** A file's columns, as a load would name them. */
export interface Columns {
  names: string[];
  headers: string[];
  delimiter: string;
  /** Those that are new, and that nobody has confirmed. Any of them may yet be paired with a column that is missing. */
  unplaced: number[];
}

/** The fields of a row that could not be split, as far as its quotes allow. */
export function looseFields(raw: string, delimiter: string): string[] {
  const fields: string[] = [];
  for (const piece of raw.split(delimiter)) {
    const last = fields.at(-1);
    const isOpen = last?.startsWith('"') && last.split('"').length % 2 === 0 && raw.split('"').length % 2 === 1;
    fields.push(isOpen ? `${fields.pop()}${delimiter}${piece}` : piece);
  }
  return fields.map((field) => bare(field).replace(/^"|"$/g, ''));
}

/** Whether a value at this path is in one of the named columns. */
function leadsTo(path: string[], names: string[], anywhere?: true): boolean {
  return names.some((name) =>
    path.some((_, at) => isAt(name, path.slice(0, at + 1)) || (anywhere && isAt(name, path.slice(at)))),
  );
}

export class Seeker {
  readonly wanted: Wanted[];
  readonly #distinctive: RegExp[];
  readonly #searchable: RegExp;

  constructor(readonly sought: Sought[]) {
    this.wanted = sought.map(({ values, family }) => new Wanted(values, family));
    this.#distinctive = sought.map(({ values }) => mentionOf(values.filter(isDistinctive)));
    this.#searchable = mentionOf(sought.flatMap(({ values }) => values).filter(isSearchable));
  }

  /** Whether any text has a value that can only be the person's. */
  names(text: string): boolean {
    const plain = unescaped(text);
    return this.#distinctive.some((mention) => mention.test(plain));
  }

  /** Whether it has one that may be. */
  mentions(text: string): boolean {
    return this.#searchable.test(unescaped(text));
  }

  /** Whether the JSON in the column `outer` has a value at the path that one of `names` stands for. */
  #isInside(json: string, outer: string[], at: number, names: string[]): boolean {
    const [wanted, { anywhere }] = [this.wanted[at] as Wanted, this.sought[at] as Sought];
    return valuesIn(json).some(
      ({ path, text }) => text !== undefined && wanted.surelyHas(text) && leadsTo([...outer, ...path], names, anywhere),
    );
  }

  /** The request's columns that a row has inside its lists and objects, whatever their values. */
  nestedIn(names: string[], fields: string[]): string[] {
    const paths = fields.flatMap((cell, at) =>
      isNested(cell) ? valuesIn(cell).map(({ path }) => [names[at] ?? '', ...path]) : [],
    );
    return this.sought.flatMap(({ column, inputs, anywhere }) =>
      paths.some((path) => leadsTo(path, inputs, anywhere)) ? column : [],
    );
  }

  /** Whether some values of a table's row, by column, have one that is sought. */
  isAmong(values: Record<string, string | null>): boolean {
    return Object.entries(values).some(
      ([name, value]) =>
        value !== null &&
        (this.names(value) ||
          this.sought.some(({ outputs }, at) => outputs.includes(name) && this.wanted[at]?.has(value))),
    );
  }

  /** Whether a column of that name could hold, as JSON, one of `names`. */
  mayHold(outer: string, at: number, names: string[]): boolean {
    return Boolean(this.sought[at]?.anywhere) || names.some((name) => nameAfter(name, [outer]).length > 0);
  }

  /** For a list or an object in a column of the table. */
  isStoredIn(column: string, json: string): boolean {
    return this.sought.some(({ outputs }, at) => this.#isInside(json, [column], at, outputs));
  }

  /** The places of a file's columns that are sought, for each column of the request. */
  placesIn({ names, headers }: Columns): number[][] {
    return this.sought.map(({ inputs }) => {
      const keys = inputs.map((name) => nameKey(name));
      // A header that is repeated makes another column, with the same kind of value.
      return [...names.keys()].filter(
        (at) => inputs.includes(names[at] ?? '') || keys.includes(nameKey(headers[at] ?? '')),
      );
    });
  }

  /** A test for the whole rows of a file with these columns. */
  rowTest(columns: Columns): (fields: string[]) => Verdict {
    const tests = this.placesIn(columns).map((places, at) => {
      const [wanted, { inputs, untyped }] = [this.wanted[at] as Wanted, this.sought[at] as Sought];
      const holders = [...columns.names.keys()].filter((place) => this.mayHold(columns.names[place] ?? '', at, inputs));
      const guesses = places.length > 0 ? [] : columns.unplaced;
      return (fields: string[], maybe: number[]): boolean =>
        places.some((place) => {
          const verdict = untyped ? wanted.surelyHas(fields[place] ?? '') : wanted.judge(fields[place] ?? '');
          if (verdict === 'maybe') maybe.push(place);
          return verdict === true;
        }) ||
        holders.some((place) => {
          const cell = fields[place] ?? '';
          return isNested(cell) && this.#isInside(cell, [columns.names[place] ?? ''], at, inputs);
        }) ||
        guesses.some((place) => wanted.has(fields[place] ?? '') && this.names(fields[place] ?? ''));
    });
    return (fields) => {
      const maybe: number[] = [];
      return tests.some((test) => test(fields, maybe)) || (maybe.length > 0 && { maybe });
    };
  }

  /** A test for the text of rows that could not be split. A short value counts only where its column would be. */
  rawTest(columns: Columns): (raw: string) => boolean {
    const places = this.placesIn(columns);
    return (raw) => {
      if (this.names(raw)) return true;
      if (isNested(raw)) return this.sought.some(({ inputs }, at) => this.#isInside(raw, [], at, inputs));
      const fields = looseFields(raw, columns.delimiter);
      const shift = fields.length - columns.headers.length;
      return this.wanted.some((wanted, at) =>
        places[at]?.some((place) => {
          const field = fields[place] ?? '';
          // Fields move right when one before them has a delimiter in it, and then the place shows another kind of value.
          const hasMoved = place > 0 && (wanted.family === 'text' ? this.mentions(raw) : !/^[^\p{L}]*\d/u.test(field));
          return wanted.surelyHas(field) || (hasMoved && wanted.surelyHas(fields[place + shift] ?? ''));
        }),
      );
    };
  }
}
