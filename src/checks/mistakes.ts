import { SqlError, UsageError } from '../model/errors.ts';
import { Unreadable } from '../sql/syntax/tokens.ts';

/** A test that cannot be run as it is written. Its message starts with the file and line. */
export class TestMistake extends UsageError {}

/** Runs `work`, and blames the test that is written `at` for any name or SQL that is refused. */
export async function blaming<Result>(at: string, work: () => Result | Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof TestMistake) throw error;
    if (error instanceof Unreadable) throw new TestMistake(`${at}: Driftline cannot follow the SQL: ${error.message}.`);
    if (error instanceof UsageError || error instanceof SqlError) throw new TestMistake(`${at}: ${error.message}`);
    throw error;
  }
}
