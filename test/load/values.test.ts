import { onDuckDb } from '../support/project.ts';
import { valueRules } from './suites/values.ts';

valueRules(onDuckDb);
