import { type TypedName, typeLabel } from '../../model/columns.ts';
import { SqlError } from '../../model/errors.ts';
import { displayName, locate, type ObjectName, parseName, qualified } from '../../model/object-names.ts';
import type { Shape, Side, TracedColumn } from '../../model/plan.ts';
import type { Catalog } from '../../model/ports/catalog.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import type { TableEdit } from '../../model/records.ts';
import { keyOf } from '../../sql/lineage.ts';
import type { Reading } from '../../sql/resolve/model.ts';
import { distinct, type Relation, type Schemas } from '../../sql/resolve/model.ts';
import { objectsRead, resolve } from '../../sql/resolve/query.ts';
import type { Definition } from '../../sql/syntax/definition.ts';

export function carriedIn(columns: TracedColumn[]): string[] {
  return distinct(columns.flatMap(({ carried }) => carried ?? []));
}

/** The names of the columns whose type differs. */
export function retypedIn({ before = [], after = [] }: Shape['types']): string[] {
  const old = new Map(before.map(({ name, type }) => [name, typeLabel(type)]));
  return after.filter(({ name, type }) => old.has(name) && old.get(name) !== typeLabel(type)).map(({ name }) => name);
}

function onlyIn(columns: TypedName[], others: TypedName[]): string[] {
  const names = new Set(others.map(({ name }) => name));
  return columns.map(({ name }) => name).filter((name) => !names.has(name));
}

/** What a change does to the columns of the table and, as planning goes on, of each object downstream. */
export class Impact {
  readonly warehouse: Warehouse;
  readonly catalog: Catalog;
  readonly edit: TableEdit;
  readonly table: string;
  readonly added: string[];
  readonly dropped: string[];
  readonly retyped: string[];
  readonly isRollback: boolean;
  /** The objects are dbt's models, which are built afresh. */
  isForDbt = false;
  readonly shapes = new Map<string, Shape | undefined>();
  #sharedFirst: boolean | undefined;

  /** `withdrawn` columns stay in the table, and are to leave what is downstream. */
  constructor(warehouse: Warehouse, edit: TableEdit, withdrawn?: string[]) {
    const { after, renamed } = edit;
    const before = edit.before.map(({ name, type }) => ({
      name: renamed?.find(({ from }) => from === name)?.to ?? name,
      type,
    }));
    this.warehouse = warehouse;
    this.catalog = warehouse.catalog();
    this.edit = { ...edit, before };
    this.isRollback = withdrawn !== undefined;
    this.table = keyOf(edit.table, this.catalog);
    this.added = onlyIn(after, before);
    this.dropped = onlyIn(before, after);
    this.retyped = retypedIn({ before, after });
    const moving = [...this.added, ...this.dropped, ...(withdrawn ?? [])];
    const columns = (typed: TypedName[]): TracedColumn[] =>
      typed.map(({ name }) => ({
        name,
        same: name,
        inputs: [name],
        carried: moving.includes(name) ? name : undefined,
      }));
    this.shapes.set(this.table, { before: columns(before), after: columns(after), types: { before, after } });
  }

  /** An object's columns as the warehouse has them now, or nothing if it is missing or broken. */
  async describe(key: string): Promise<TypedName[] | undefined> {
    try {
      return (await this.warehouse.describe(parseName(key)))?.columns;
    } catch (error) {
      if (error instanceof SqlError) return undefined;
      throw error;
    }
  }

  /** Whether an object can be read today. */
  works(object: ObjectName): Promise<boolean> {
    return this.warehouse
      .translate(`SELECT * FROM ${qualified(object)}`)
      .then(this.warehouse.columnsOf)
      .then(
        () => true,
        (error) => (error instanceof SqlError ? false : Promise.reject(error)),
      );
  }

  #identifier(home: ObjectName): Schemas['identify'] {
    return (path) => displayName(locate(path, home, this.catalog.database));
  }

  schemas(side: Side, home: ObjectName, { hidesCarried = false } = {}): Schemas {
    const relation = (key: string): Relation | undefined => {
      const shape = this.shapes.get(key);
      return (
        shape && {
          columns: shape[side].filter(({ carried }) => !(carried && hidesCarried)),
          reach: carriedIn(shape.after),
        }
      );
    };
    return { identify: this.#identifier(home), relation, sharedFirst: this.#sharedFirst ?? true };
  }

  /** Takes the columns of an object that the change does not reach from the warehouse. Returns whether it has them. */
  async learn(key: string): Promise<boolean> {
    const typed = await this.describe(key);
    const columns = typed?.map(({ name }) => ({ name, inputs: [] }));
    this.shapes.set(key, columns && { before: columns, after: columns, types: { before: typed, after: typed } });
    return typed !== undefined;
  }

  /** Looks up what a definition reads, so that it can be resolved. Returns those objects. */
  async prepare(definition: Definition, home: ObjectName): Promise<string[]> {
    const keys = objectsRead(definition, this.#identifier(home));
    for (const key of keys.filter((key) => !this.shapes.has(key))) await this.learn(key);
    if (this.#sharedFirst === undefined && /\b(using|natural)\b/i.test(definition.text)) {
      const probe = 'SELECT * FROM (SELECT 1 AS A, 2 AS B) AS L JOIN (SELECT 2 AS B) AS R USING (B)';
      const [first] = await this.warehouse.columnsOf(await this.warehouse.translate(probe));
      this.#sharedFirst = first?.name.toUpperCase() === 'B';
    }
    return keys;
  }

  read(definition: Definition, side: Side, home: ObjectName, how?: { hidesCarried: boolean }): Reading {
    return { definition, ...resolve(definition, this.schemas(side, home, how)) };
  }

  /** Whether an object's readers see other columns than before, or the columns that are on the move. */
  isReshaped(key: string): boolean {
    const shape = this.shapes.get(key);
    return Boolean(shape && (shape.redefined || carriedIn([...shape.before, ...shape.after]).length > 0));
  }

  isRetyped(key: string): boolean {
    return retypedIn(this.shapes.get(key)?.types ?? {}).length > 0;
  }
}
