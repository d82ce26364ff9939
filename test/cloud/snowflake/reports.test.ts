import { reportSuite } from '../../load/suites/reports.ts';
import { onSnowflake } from './project.ts';

reportSuite(onSnowflake());
