import { onDuckDb } from '../support/project.ts';
import { habitRules } from './suites/habits.ts';

habitRules(onDuckDb);
