import { onDuckDb } from '../support/project.ts';
import { changeFeedRules } from './suites/change-feeds.ts';

changeFeedRules(onDuckDb);
