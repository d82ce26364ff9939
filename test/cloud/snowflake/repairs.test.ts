import { conversionCases } from '../../load/suites/repairs.ts';
import { CONVERSIONS } from '../../schema/conversions.ts';
import { onSnowflake } from './project.ts';

// The first story of each kind.
conversionCases(
  onSnowflake(),
  CONVERSIONS.filter(([kind], at) => CONVERSIONS[at - 1]?.[0] !== kind),
);
