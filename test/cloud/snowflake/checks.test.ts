import { dataTestCases } from '../../checks/data-tests.ts';
import { projectCheckCases } from '../../checks/project-checks.ts';
import { unitTestCases } from '../../checks/unit-tests.ts';
import { guardedRewriteCases } from '../../dbt/cases.ts';
import { onSnowflake } from './project.ts';

dataTestCases(onSnowflake());
unitTestCases(onSnowflake());
projectCheckCases(onSnowflake());
guardedRewriteCases(onSnowflake());
