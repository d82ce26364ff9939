import { parseName, qualified } from '../../../model/object-names.ts';
import type { Span } from '../../../sql/syntax/tokens.ts';
import { type Expansion, expansionOf, type Relations } from './dbt-utils.ts';
import { isOneValue, placeOf } from './placement.ts';
import { type Part, parseTemplate, type Template, Unmaskable } from './template.ts';
import { type Call, evaluate, involvesRelation, isKind, isTrue, type Surroundings, type Value } from './values.ts';

// Jinja is never run. Each tag gives way to plain SQL that stands for what it can become, and the SQL is proven.

/** What is known about a model beyond its file. */
export interface Setting extends Relations, Omit<Surroundings, 'variables'> {
  /** The project's own macros, by name. */
  macros: Record<string, string>;
  /** What dbt last compiled each tag to. */
  compiled: Map<string, string>;
  /** A name that is the same for the same tag in every reading of the model. */
  markOf(tag: string): string;
}

/** A stretch of the SQL, and the stretch of the file that it comes from. */
export interface Segment extends Span, Omit<Expansion, 'sql'> {
  source: Span;
  /** It is the file's own text, so an edit to it can be made there. */
  isText?: boolean;
}

export interface Masked {
  sql: string;
  segments: Segment[];
  /** The tags that the SQL does not show, and so that no proof has seen. `words` holds all that each is given. */
  hidden: { macro?: string; words: string[]; at: number; mayAggregate: boolean }[];
}

const SILENT_CALLS = /^(config|log|print|exceptions\.\w+)$/;
const SILENT_WORDS = ['call', 'macro', 'snapshot', 'endsnapshot', 'import', 'from'];
const MAX_DEPTH = 5;

class Mask implements Masked {
  sql = '';
  readonly segments: Segment[] = [];
  readonly hidden: Masked['hidden'] = [];
  readonly #setting: Setting;
  #around: Surroundings;
  /** How many loops and macros the current part is inside. */
  #depth = 0;

  constructor(setting: Setting) {
    this.#setting = setting;
    this.#around = { ...setting, variables: new Map([['execute', true]]) };
  }

  #emit(sql: string, { start, end }: Span, more: Partial<Segment> = {}): void {
    const place = { start: this.sql.length, end: this.sql.length + sql.length };
    if (this.#depth === 0) this.segments.push({ ...place, source: { start, end }, ...more });
    this.sql += sql;
  }

  /** Renders a loop or macro as one stretch, which cannot be edited. */
  #whole(part: Part, variables: Map<string, Value>, render: () => void): void {
    const [outer, before] = [this.#around, this.sql];
    this.#around = { ...outer, variables };
    this.#depth++;
    render();
    this.#depth--;
    this.#around = outer;
    const [, body = '', space = ''] = /^(.*?)(\s*)$/s.exec(this.sql.slice(before.length)) ?? [];
    this.sql = before;
    this.#emit(body, part);
    this.sql += space;
  }

  #hide(value: Value, isValue: boolean): void {
    const macro = isKind(value, 'call') && !/^(env_)?var$/.test(value.name) ? value.name : undefined;
    const texts = (one: unknown): string[] =>
      typeof one === 'object' && one
        ? Object.entries(one).flatMap(([key, inner]) => (['kind', 'name', 'key'].includes(key) ? [] : texts(inner)))
        : [String(one)];
    const words = texts(value)
      .join(' ')
      .toUpperCase()
      .split(/[^\w$]+/);
    this.hidden.push({
      macro,
      words,
      at: this.sql.length,
      mayAggregate: isValue && macro !== undefined && !isOneValue(macro),
    });
  }

  /** Reads one of the project's own macros as a template, if it does nothing but write SQL. */
  #inline(part: Part, { name, args, named }: Call): boolean {
    const text = Object.hasOwn(this.#setting.macros, name) ? this.#setting.macros[name] : undefined;
    if (text === undefined || this.#depth >= MAX_DEPTH || /\breturn\s*\(/.test(text)) return false;
    const macro = parseTemplate(text).parts.find((one) => one.kind === 'statement' && one.word === 'macro');
    const signature =
      macro?.kind === 'statement' ? evaluate(macro.code, { ...this.#around, variables: new Map() }) : undefined;
    if (macro?.kind !== 'statement' || !isKind(signature, 'call')) return false;
    const names = [
      ...signature.args.map((one) => (isKind(one, 'unknown') ? one.code : '')),
      ...Object.keys(signature.named),
    ];
    const given = names.map((one, index): [string, Value] => [
      one,
      named[one] ?? args[index] ?? signature.named[one] ?? '',
    ]);
    this.#whole(part, new Map([['execute', true], ...given]), () => this.parts({ text, parts: macro.body ?? [] }));
    return true;
  }

  /** Uses dbt's own expansion, unless it lists a table's columns, which it would do afresh after the change. */
  #compiled(part: Part, tag: string, value: Value): boolean {
    const sql = this.#depth === 0 ? this.#setting.compiled.get(tag) : undefined;
    if (sql === undefined) return false;
    const own = isKind(value, 'call') ? this.#setting.macros[value.name] : undefined;
    const mayList = involvesRelation(value) || /get_\w*columns/.test(`${own}`);
    const isQuery = /^[\s(]*(select|with)\b/i.test(sql) || /\b(from|join)\s*$/i.test(this.sql);
    if (mayList && !isQuery && !JSON.stringify(value).includes('get_column_values')) return false;
    this.#whole(part, new Map(), () => this.#emit(sql, part));
    return true;
  }

  #opaque(part: Part, value: Value, { text }: Template): void {
    const tag = text.slice(part.start, part.end);
    const place = placeOf(
      this.sql,
      text.slice(part.end).replace(/^(\s*\{#.*?#\})+/s, ''),
      isKind(value, 'call') ? value.name : '',
    );
    const isPlain = place === 'text' || place === 'name';
    if (!isPlain && place !== 'value' && isKind(value, 'call') && this.#inline(part, value)) return;
    if (!isPlain && this.#compiled(part, tag, value)) return;
    if (!place) throw new Unmaskable(tag);
    const mark = this.#setting.markOf(tag);
    const [only, another] = this.#setting.unnamed;
    this.#hide(value, place === 'value');
    if (place === 'table' && only && !another) this.#emit(qualified(parseName(only)), part);
    else this.#emit(place === 'clause' ? ' ' : place === 'value' ? `'${mark}'` : mark, part);
  }

  #output(part: Part & { kind: 'output' }, template: Template): void {
    if (/^config\s*\(/.test(part.code)) return;
    const value = evaluate(part.code, this.#around);
    const expansion = isKind(value, 'call') ? expansionOf(value, this.#setting) : undefined;
    if (typeof value !== 'object') this.#emit(String(value), part);
    else if (isKind(value, 'relation')) this.#emit(qualified(parseName(value.key)), part);
    else if (part.code === 'this') this.#emit('__DBT__THIS', part);
    else if (expansion) this.#emit(expansion.sql, part, expansion);
    else if (!isKind(value, 'call') || !SILENT_CALLS.test(value.name)) this.#opaque(part, value, template);
  }

  /** A list that is not written out is taken to have one entry, which stands for any. */
  #loop(part: Part & { kind: 'statement' }, { text }: Template): void {
    const tag = text.slice(part.start, part.end);
    const [, targets = '', code = ''] = /^\(?([\w\s,]+?)\)?\s+in\b(.*)$/s.exec(part.code) ?? [];
    const [list = '', condition] = code.split(/\sif\s(.*)/s);
    const value = evaluate(list, this.#around);
    const known = isKind(value, 'dict') ? value.entries.map(([key]) => key) : Array.isArray(value) ? value : undefined;
    if (!known && this.#compiled(part, tag, value)) return;
    const described = JSON.stringify(value) + (isKind(value, 'call') ? (this.#setting.macros[value.name] ?? '') : '');
    if (!targets || (!known && /col(umn)?s/i.test(described) && !described.includes('"name":"var"')))
      throw new Unmaskable(tag);
    if (!known && involvesRelation(value) && !described.includes('get_column_values')) throw new Unmaskable(tag);
    const variables = new Map(this.#around.variables);
    const names = targets.split(',').map((name) => name.trim());
    const bind = (entry: Value | undefined): void => {
      const values = names.length === 1 ? [entry] : Array.isArray(entry) ? entry : [];
      for (const [at, name] of names.entries())
        variables.set(name, values[at] ?? { kind: 'unknown', code: '', uses: [] });
    };
    const passes = (entry: Value): boolean => {
      bind(entry);
      return condition === undefined || isTrue(condition, this.#around);
    };
    this.#whole(part, variables, () => {
      const entries = known?.filter(passes) ?? [undefined];
      for (const [index, entry] of entries.entries()) {
        bind(entry);
        variables.set('loop.first', index === 0).set('loop.last', index === entries.length - 1);
        variables.set('loop.index', index + 1).set('loop.index0', index);
        this.parts({ text, parts: part.body ?? [] });
      }
    });
  }

  /** A list that is added to is no longer known. */
  #forget(code: string): void {
    for (const [, name = ''] of code.matchAll(/(\w+)\.(?:append|extend|update|remove|pop|insert)\s*\(/g))
      this.#around.variables.set(name, { kind: 'unknown', code, uses: [] });
  }

  #statement(part: Part & { kind: 'statement' }, template: Template): void {
    const { word, code, body } = part;
    const tag = template.text.slice(part.start, part.end);
    if (word === 'for') this.#loop(part, template);
    else if (word === 'set') {
      const [, name = code, value] = /^([^=]*?)\s*=(.*)$/s.exec(code) ?? [];
      const isKnown = value !== undefined && !body;
      this.#around.variables.set(
        name,
        isKnown ? evaluate(value, this.#around) : { kind: 'unknown', code: tag, uses: [] },
      );
    } else if (word !== 'do' && !SILENT_WORDS.includes(word)) throw new Unmaskable(tag);
    this.#forget(tag);
  }

  parts(template: Template): void {
    const { text } = template;
    for (const part of template.parts) {
      if (part.kind === 'text') this.#emit(text.slice(part.start, part.end), part, { isText: true });
      else if (part.kind === 'output') this.#output(part, template);
      else if (part.kind === 'statement') this.#statement(part, template);
      else if (part.kind === 'if') {
        const taken = part.branches.find(({ condition }) => condition === undefined || isTrue(condition, this.#around));
        this.parts({ text, parts: taken?.parts ?? [] });
      } else if (/[ \t]$/.test(this.sql) && placeOf(this.sql, '') !== 'text') this.#emit('/**/', part);
    }
  }
}

/** The template as plain SQL, with the branches that `setting` assumes. Throws `Unreadable`. */
export function mask(template: Template, setting: Setting): Masked {
  const masked = new Mask(setting);
  masked.parts(template);
  return masked;
}
