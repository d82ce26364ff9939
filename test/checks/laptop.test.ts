import { dataTestCases } from './data-tests.ts';
import { projectCheckCases } from './project-checks.ts';
import { unitTestCases } from './unit-tests.ts';

dataTestCases();
unitTestCases();
projectCheckCases();
