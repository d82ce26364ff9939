import { columnAmong } from '../../checks/data/queries.ts';
import { blaming } from '../../checks/mistakes.ts';
import { findObject } from '../../checks/references.ts';
import type { TableChecks } from '../../checks/table-checks.ts';
import type { TypedName } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { UsageError } from '../../model/errors.ts';
import { displayName, type ObjectName, qualified, quote } from '../../model/object-names.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import { copyOf, type Preview } from '../../model/previews.ts';
import { codeOf } from '../../sql/syntax/lexer.ts';
import { closure, type DatabaseObject } from '../objects.ts';

export interface Sample {
  table: DatabaseObject;
  condition: string;
}

/** A `relationships` test, as the SQL of its two columns. */
export interface Link {
  child: DatabaseObject;
  parent: DatabaseObject;
  from: string;
  to: string;
  where?: string;
}

/** Finds the table and compiles the condition, so that a mistake is known before anything is replaced. */
export function sampleOf(
  context: Context,
  objects: DatabaseObject[],
  [given, condition]: [string, string],
): Promise<Sample> {
  return blaming(`--sample ${given}`, async () => {
    const key = displayName(await findObject(context, given));
    const table = objects.find((object) => object.key === key);
    if (table?.kind !== 'table') throw new UsageError(`${key} is not a table. Sample a table that it reads.`);
    if (codeOf(condition).includes(';')) throw new UsageError('the condition must not hold a semicolon.');
    const { warehouse } = context;
    await warehouse.columnsOf(
      await warehouse.translate(`SELECT 1 AS X FROM ${qualified(table.name)} WHERE (${condition}\n)`),
    );
    return { table, condition };
  });
}

export async function linksAmong(context: Context, checks: TableChecks[], objects: DatabaseObject[]): Promise<Link[]> {
  const listed = (name: ObjectName): DatabaseObject | undefined => objects.find(({ key }) => key === displayName(name));
  const column = async ({ name, key }: DatabaseObject, spelling = ''): Promise<TypedName> =>
    columnAmong(spelling, (await context.warehouse.describe(name))?.columns ?? [], key);
  const links: Link[] = [];
  for (const { target, tests } of checks) {
    const child = listed(target);
    for (const test of tests) {
      if (test.kind !== 'relationships' || child?.kind !== 'table') continue;
      await blaming(test.at, async () => {
        const parent = listed(await findObject(context, test.to));
        if (!parent) return;
        const ends = [await column(child, test.columns[0]), await column(parent, test.field)];
        // As in the test itself, text is never read as a number.
        const asText = new Set(ends.map(({ type }) => type.kind === 'text')).size > 1;
        const [from = '', to = ''] = ends.map(({ name }) => (asText ? `TO_VARCHAR(${quote(name)})` : quote(name)));
        links.push({ child, parent, from, to, where: test.where });
      });
    }
  }
  return links;
}

/** Cuts down a preview's tables, and keeps what it has cut for the links that can only be followed later. */
export class Sampler {
  readonly #warehouse: Warehouse;
  readonly #preview: Preview;
  readonly #cut = new Set<DatabaseObject>();

  constructor(warehouse: Warehouse, preview: Preview) {
    this.#warehouse = warehouse;
    this.#preview = preview;
  }

  #copy({ name, key }: DatabaseObject): string {
    const copy = copyOf(this.#preview, name);
    if (!copy) throw new UsageError(`${key} is not in the preview.`);
    return qualified(copy);
  }

  async #changes(statement: string): Promise<boolean> {
    return Number((await this.#warehouse.run(statement)).rows[0]?.[0]) > 0;
  }

  #values(object: DatabaseObject, column: string): string {
    return `SELECT ${column} FROM ${this.#copy(object)} WHERE ${column} IS NOT NULL`;
  }

  /** Keeps the rows that meet the condition, and those of the same table that they refer to. */
  async cut({ table, condition }: Sample, links: Link[]): Promise<void> {
    const copy = this.#copy(table);
    this.#cut.add(table);
    await this.#changes(`DELETE FROM ${copy} AS ${quote(table.name.name)} WHERE NOT COALESCE((${condition}\n), FALSE)`);
    const wanted = links
      .filter(({ child, parent }) => child === table && parent === table)
      .map(({ from, to }) => `${to} IN (${this.#values(table, from)}) AND ${to} NOT IN (${this.#values(table, to)})`);
    if (wanted.length === 0) return;
    const columns = (await this.#warehouse.describe(table.name))?.columns ?? [];
    const list = columns.flatMap(({ name, computed }) => (computed ? [] : quote(name))).join(', ');
    const more = `INSERT INTO ${copy} (${list}) SELECT ${list} FROM ${qualified(table.name)} WHERE ${wanted.join(' OR ')}`;
    while (await this.#changes(more));
  }

  /** Deletes the rows whose parent has gone, until none is left. */
  async follow(links: Link[]): Promise<void> {
    for (let isSettled = false; !isSettled; ) {
      isSettled = true;
      const shrunk = closure([...this.#cut], ({ readers }) => readers);
      for (const { child, parent, from, to, where = 'TRUE' } of links.filter(({ parent }) => shrunk.includes(parent))) {
        const orphans = `(${where}\n) AND ${from} IS NOT NULL AND ${from} NOT IN (${this.#values(parent, to)})`;
        if (!(await this.#changes(`DELETE FROM ${this.#copy(child)} WHERE ${orphans}`))) continue;
        this.#cut.add(child);
        isSettled = false;
      }
    }
  }
}
