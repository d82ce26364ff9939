import type { ComponentChildren, VNode } from 'preact';
import type { Row, SqlResult } from '../../../src/model/ports/warehouse.ts';
import { visible } from '../format.ts';

export interface GridColumn<Item> {
  title: string;
  cell(item: Item): ComponentChildren;
  /** `main` takes the spare width, `wide` is dropped on a phone, and `text` wraps. */
  class?: string;
}

/** A list of records. On a phone each row folds into a few lines. */
export function Grid<Item>({
  label,
  columns,
  items,
  below,
}: {
  label: string;
  columns: GridColumn<Item>[];
  items: Item[];
  /** What stands under an item's row, across the whole width. */
  below?(item: Item): VNode | false;
}): VNode {
  return (
    <table class="grid folding" aria-label={label}>
      <thead>
        <tr>
          {columns.map((column) => (
            <th key={column.title} scope="col" class={column.class}>
              {column.title}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {items.flatMap((item, index) => {
          const more = below?.(item);
          return [
            <tr key={index}>
              {columns.map((column) => (
                <td key={column.title} class={column.class} data-title={column.title}>
                  {column.cell(item)}
                </td>
              ))}
            </tr>,
            more && (
              <tr key={`${index} below`} class="below">
                <td colSpan={columns.length}>{more}</td>
              </tr>
            ),
          ];
        })}
      </tbody>
    </table>
  );
}

const NUMERIC = ['integer', 'decimal', 'float'];
const LONGEST_VALUE = 300;

function textOf(cell: string | boolean): string {
  const text = String(cell);
  return visible(text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text);
}

export function resultOf(rows: Row[]): SqlResult {
  const names = Object.keys(rows[0] ?? {});
  return {
    columns: names.map((name) => ({ name, type: 'other' })),
    rows: rows.map((row) => names.map((name) => row[name] ?? null)),
  };
}

/** A query's rows. `fresh` names the columns to mark as new. */
export function Rows({ label, result, fresh = [] }: { label: string; result: SqlResult; fresh?: string[] }): VNode {
  const classes = result.columns.map(
    ({ name, type }) => `${NUMERIC.includes(type) ? 'number' : ''} ${fresh.includes(name) ? 'fresh' : ''}`,
  );
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it
    <section class="scroller" aria-label={label} tabIndex={0}>
      <table class="grid values">
        <thead>
          <tr>
            {result.columns.map(({ name, type }, at) => (
              <th key={at} scope="col" class={classes[at]}>
                {visible(name)} {type !== 'other' && <small>{type}</small>}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {result.rows.map((row, index) => (
            <tr key={index}>
              {row.map((cell, at) => (
                <td key={at} class={classes[at]}>
                  {cell === null ? <i class="muted">NULL</i> : textOf(cell)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </section>
  );
}
