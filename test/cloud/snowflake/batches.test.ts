import { randomBatches } from '../../load/suites/batches.ts';
import { onSnowflake } from './project.ts';

randomBatches(onSnowflake(), ['history by date', 'merge of ordered snapshots', "history by the path's date"]);
