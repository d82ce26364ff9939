import { idFor } from '../../model/ids.ts';
import type { DataTest } from '../../model/project-files.ts';
import type { FailedTest } from '../../model/records.ts';
import type { TestOutcomes } from '../../schema/memory.ts';

/** The same wherever the test is written, and different once it is edited. */
export function testMark({ at: _at, ...test }: DataTest): string {
  return idFor('c', JSON.stringify(test, Object.keys(test).sort())).slice(2);
}

export function outcomesOf(tests: DataTest[], failed: FailedTest[]): TestOutcomes {
  return Object.fromEntries(
    tests.map((test) => {
      const found = failed.find(({ name }) => name === test.name);
      return [testMark(test), { status: found?.severity ?? 'passed', failures: found?.failures ?? 0 }];
    }),
  );
}
