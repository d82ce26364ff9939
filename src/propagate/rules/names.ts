import { stringLiteral } from '../../sql/literals.ts';
import {
  type BoundSelect,
  type Expression,
  type Field,
  isAtomic,
  type Piece,
  type Scope,
  type Source,
  UNKNOWN_COLUMNS,
} from '../../sql/resolve/model.ts';
import { starFields } from '../../sql/resolve/scope.ts';
import { type Splicer, spell } from '../../sql/syntax/splice.ts';
import { PLACEHOLDER } from '../../sql/syntax/tokens.ts';

/** Writes names so that they mean, after the change, what they meant before it. */
export class Names {
  readonly #splicer: Splicer;
  readonly #lowerCase: boolean;
  /** A SELECT's scope as it is after the change. */
  readonly #after: (scope: Scope) => Scope;
  readonly #invented = new Map<Source['table'], string>();

  constructor(splicer: Splicer, lowerCase: boolean, after: (scope: Scope) => Scope) {
    this.#splicer = splicer;
    this.#lowerCase = lowerCase;
    this.#after = after;
  }

  name(name: string): string {
    return spell(name, this.#lowerCase);
  }

  keyword(words: string): string {
    return this.#lowerCase ? words.toLowerCase() : words;
  }

  aliased(value: string, name: string): string {
    return `${value} ${this.keyword('AS')} ${this.name(name)}`;
  }

  placeholder(name: string): string {
    return this.aliased(`${this.keyword('NULL')} ${PLACEHOLDER}`, name);
  }

  #qualifier({ table, id }: Source): string {
    const { text } = this.#splicer;
    if (table.alias) return text.slice(table.alias.start, table.alias.end);
    if (table.kind === 'named') return table.path.map((part) => this.name(part)).at(-1) ?? '';
    if (!this.#invented.has(table)) {
      const alias = this.name(`SOURCE_${id.replace('.', '_')}`);
      this.#splicer.insert(table.end, ` ${alias}`);
      this.#invented.set(table, alias);
    }
    return this.#invented.get(table) ?? '';
  }

  qualified(field: Field): string {
    const { name } = field.column;
    const own = `${this.#qualifier(field.source)}.${name === UNKNOWN_COLUMNS ? '*' : this.name(name)}`;
    return field.twin ? `${this.keyword('COALESCE')}(${own}, ${this.qualified(field.twin)})` : own;
  }

  /** A column as the SELECT should name it: bare if there is one table, and the SELECT's own style is so. */
  field(field: Field, scope: Scope, prefersQualified = false): string {
    const isAlone = scope.sources.length === 1 && field.column.name !== UNKNOWN_COLUMNS;
    return isAlone && !(prefersQualified && field.source.label) ? this.name(field.column.name) : this.qualified(field);
  }

  /** Whether a new column has this name in a scope from `from` out to where the name was found. */
  #isCaptured(name: string, from: Scope, owns: (scope: Scope) => boolean): boolean {
    for (let scope: Scope | undefined = from; scope; scope = scope.parent) {
      const columns = this.#after(scope).sources.flatMap((source) => source.columns);
      if (columns.some((column) => column.carried && column.name === name)) return true;
      if (owns(scope)) break;
    }
    return false;
  }

  #pinned(piece: Piece): string | undefined {
    if (piece.kind === 'star') {
      const now = starFields(piece.star, this.#after(piece.scope));
      if (now.length === piece.fields.length) return undefined;
      const key = ({ column }: Field): string => (piece.pair ? `${stringLiteral(column.name)}${piece.pair} ` : '');
      return piece.fields.map((field) => key(field) + this.field(field, piece.scope)).join(', ');
    }
    if ((piece.kind !== 'field' && piece.kind !== 'output') || !piece.written) return undefined;
    const { path, scope } = piece.written;
    const name = path.at(-1) ?? '';
    if (piece.kind === 'output') {
      const { output } = piece;
      if (piece.by !== 'alias' || !this.#isCaptured(name, scope, ({ outputs }) => outputs.includes(output)))
        return undefined;
      const [first] = output.expression.pieces;
      if (first?.kind === 'field' && !first.written) return this.qualified(first.field);
      const text = this.#splicer.render(output.expression);
      return isAtomic(output.expression.pieces) ? text : `(${text})`;
    }
    const { field } = piece;
    if (field.column.carried) return undefined;
    if (name !== field.column.name) {
      const now = this.#after(scope).sources.find(({ id }) => id === field.source.id);
      return now && now.columns[Number(name.slice(1)) - 1]?.name !== field.column.name
        ? this.qualified(field)
        : undefined;
    }
    const isCaptured =
      path.length === 1 && this.#isCaptured(name, scope, ({ sources }) => sources.includes(field.source));
    return isCaptured ? this.qualified(field) : undefined;
  }

  /** Pins each name and star in the expression that the change would give another meaning. */
  pin(expression: Expression, select: BoundSelect): void {
    for (const piece of expression.pieces) {
      const text = this.#pinned(piece);
      const span = piece.kind === 'star' ? piece.star : 'written' in piece ? piece.written : undefined;
      if (text === undefined || !span) continue;
      const output = select.scope.outputs.find(({ item }) => item.start === span.start && item.end === span.end);
      const keepsName = piece.kind === 'field' && !piece.field.twin && piece.field.column.name === output?.column.name;
      this.#splicer.replace(span, output && !keepsName ? this.aliased(text, output.column.name) : text);
    }
    // A column with no alias is named after its text, so an edit would rename it.
    const unnamed = select.scope.outputs.find((output) => output.expression === expression && output.column.unnamed);
    if (
      unnamed &&
      expression.pieces.length > 1 &&
      this.#splicer.render(expression) !== this.#splicer.text.slice(expression.start, expression.end)
    ) {
      this.#splicer.insert(expression.end, this.aliased('', unnamed.column.name));
    }
  }
}
