import { anomalyRules } from '../../load/suites/anomalies.ts';
import { changeRules } from '../../load/suites/changes.ts';
import { driftRules } from '../../load/suites/drift.ts';
import { habitRules } from '../../load/suites/habits.ts';
import { keyRules } from '../../load/suites/keys.ts';
import { modeRules } from '../../load/suites/modes.ts';
import { valueRules } from '../../load/suites/values.ts';
import { onSnowflake } from './project.ts';

for (const rules of [valueRules, habitRules, driftRules, modeRules, changeRules, keyRules, anomalyRules])
  rules(onSnowflake());
