import { changeFeedRules } from '../../load/suites/change-feeds.ts';
import { onSnowflake } from './project.ts';

changeFeedRules(onSnowflake());
