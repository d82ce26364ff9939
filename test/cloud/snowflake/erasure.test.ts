import { erasureSuite } from '../../load/suites/erasure.ts';
import { onSnowflake } from './project.ts';

erasureSuite(onSnowflake());
