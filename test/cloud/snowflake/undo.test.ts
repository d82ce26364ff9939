import { undoSuite } from '../../load/suites/undo.ts';
import { onSnowflake } from './project.ts';

undoSuite(onSnowflake());
