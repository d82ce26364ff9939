import { groupSuite } from '../../load/suites/groups.ts';
import { onSnowflake } from './project.ts';

groupSuite(onSnowflake());
