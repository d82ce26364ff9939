import { driftRules } from '../../load/suites/drift.ts';
import { habitRules } from '../../load/suites/habits.ts';
import { modeRules } from '../../load/suites/modes.ts';
import { valueRules } from '../../load/suites/values.ts';
import { onSnowflake } from './project.ts';

for (const rules of [valueRules, habitRules, driftRules, modeRules]) rules(onSnowflake());
