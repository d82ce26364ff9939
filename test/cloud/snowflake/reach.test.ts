import { reachSuite } from '../../load/suites/reach.ts';
import { onSnowflake } from './project.ts';

reachSuite(onSnowflake());
