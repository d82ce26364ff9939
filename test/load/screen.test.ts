import { onDuckDb } from '../support/project.ts';
import { screenRules } from './suites/screen.ts';

screenRules(onDuckDb);
