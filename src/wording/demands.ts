// What a feed asks of its sender, in words that need no knowledge of Driftline.

import type { ColumnType } from '../model/columns.ts';
import type { Hold } from '../model/hold.ts';
import type { DataTest } from '../model/project-files.ts';
import { counted, grouped, quoted } from '../model/text.ts';

const VALUES_LISTED = 20;
const EXAMPLES = { date: '2031-05-19', timestamp: '2031-05-19 08:30:00', timestamptz: '2031-05-19T08:30:00+02:00' };

/** What a value of the type is, with an example. */
export function wanted(type: ColumnType, { decimal = '.', format }: { decimal?: string; format?: string }): string {
  switch (type.kind) {
    case 'text':
      return type.length === undefined ? 'text' : `text of at most ${counted(type.length, 'character')}`;
    case 'integer':
      return 'a whole number, such as 42';
    case 'decimal':
    case 'float':
      return `a number, such as 1234${decimal}5`;
    case 'boolean':
      return 'true or false';
    case 'time':
      return 'a time of day, such as 08:30:00';
    case 'other':
      return type.native;
    default: {
      const what = { date: 'a date', timestamp: 'a date and time', timestamptz: 'a date and time with its offset' };
      return `${what[type.kind]}${format ? `, written ${format}` : `, such as ${EXAMPLES[type.kind]}`}`;
    }
  }
}

function bounds({ min, max, inclusive }: Extract<DataTest, { kind: 'accepted_range' }>): string {
  const [low, high] = inclusive ? ['at least', 'at most'] : ['more than', 'less than'];
  return [min !== undefined && `${low} ${min}`, max !== undefined && `${high} ${max}`].filter(Boolean).join(' and ');
}

/** The table in `ref('orders')`, `source('raw', 'orders')` or a plain name. */
function tableIn(reference: string): string {
  return /['"]([^'"]+)['"]\s*\)[\s}]*$/.exec(reference)?.[1] ?? reference;
}

function rule(test: DataTest, headers: string[]): string {
  switch (test.kind) {
    case 'unique':
      return headers.length > 1
        ? `No two rows may have the same ${headers.join(' and ')}`
        : 'No two rows may have the same value here';
    case 'not_null':
      return 'A value is required';
    case 'accepted_values': {
      const more = test.values.length - VALUES_LISTED;
      return `It must be one of ${test.values.slice(0, VALUES_LISTED).map(quoted).join(', ')}${more > 0 ? ` and ${grouped(more)} more` : ''}`;
    }
    case 'accepted_range':
      return `It must be ${bounds(test)}`;
    case 'relationships':
      return `It must match a known ${test.field} in ${tableIn(test.to)}`;
    case 'pattern':
      return `It must fit the pattern ${test.pattern}`;
    case 'expression_is_true':
      return `This must hold: ${[...headers, test.expression.trim()].join(' ')}`;
    case 'equal_rowcount':
      return `There must be as many rows as in ${tableIn(test.to)}`;
    case 'sql':
      return `The rows must pass the check ${quoted(test.name)}`;
  }
}

/** A data test as a sentence. `headers` are the sender's for its columns. */
export function demandOf(test: DataTest, headers: string[]): string {
  return `${rule(test, headers)}${test.where ? `, where ${test.where.trim()}` : ''}.`;
}

/**
 * The holds that a sender can do something about, other than those for cells, tests and headers. With `evidence`, the
 * finding says what was seen, and names no setting.
 */
const ASKS: Partial<Record<Hold['kind'], { ask: string; evidence?: true }>> = {
  'ambiguous-values': { ask: 'Its values can be read in two ways. Write dates as 2031-05-19, and numbers as 1234.5.' },
  anomaly: { ask: 'Check that this is meant.', evidence: true },
  'cut-off': { ask: 'The file may be incomplete. Send the whole file again.', evidence: true },
  'date-order': { ask: 'Day and month seem to have changed places. Write them as in earlier files.' },
  'file-time': { ask: 'The date that it speaks for is not clear. Give it one date, written as 2031-05-19.' },
  'fixed-width': { ask: 'Its columns are lined up with spaces. Separate them with commas.' },
  'missing-member': { ask: 'The archive does not have the usual file.' },
  'missing-sheet': { ask: 'The workbook does not have the usual sheet, or has it in another place.' },
  nameless: { ask: 'A column with an empty or repeated header has moved. Give each column a header of its own.' },
  'no-header': { ask: 'The header row is missing. Start the file with the usual one.' },
  'older-file': { ask: 'A newer file has been received already. Check that this one is still meant.' },
  omitted: { ask: 'Some records leave out a field. Send every field in every record, with null for no value.' },
  'order-unit': { ask: 'Its values are on another scale than before. Send them in the usual unit.' },
  'rename-taken': { ask: 'A column has a new header. Say whether it means the same as the old one.' },
  'other-alias': { ask: 'A column has a new header. Say whether it means the same as the old one.' },
  'other-sheet': { ask: 'Its sheets are not the usual ones, or its rows go on in another. Send the usual sheets.' },
  'path-differs': { ask: "Its values differ from what the file's name or folder says." },
  overwrite: { ask: 'It repeats most rows of an earlier file. Say whether it replaces that file.' },
  parts: { ask: 'It seems to be one of several parts. Send all of them together.' },
  repair: { ask: 'Its values seem to mean something else than before, such as another unit or other codes.' },
  'same-content': { ask: 'It has the same content as an earlier file. Check that the right file was sent.' },
  separator: { ask: 'Its decimal separator seems to have changed. Write numbers as in earlier files.' },
  'snapshot-shrinks': { ask: 'It lacks many of the rows that the last file had. Check that it is complete.' },
  'table-above': { ask: 'Lines that look like data stand above the header. Send one table in each file.' },
  unit: { ask: 'Its unit or currency has changed. Send it in the usual one.' },
  width: { ask: 'It has another number of columns than earlier files. Send the usual columns, or add a header row.' },
  'wrong-file': { ask: 'It does not look like the other files of this kind. Check that the right file was sent.' },
};

export function sentence(clause: string): string {
  return `${clause.charAt(0).toUpperCase()}${clause.slice(1).replace(/\.$/, '')}.`;
}

/** What the sender is to hear of a hold, if anything. */
export function askOf({ kind, finding }: Pick<Hold, 'kind' | 'finding'>): string | undefined {
  const { ask, evidence } = ASKS[kind] ?? {};
  return evidence ? `${sentence(finding)} ${ask}` : ask;
}
