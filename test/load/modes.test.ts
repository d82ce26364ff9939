import { onDuckDb } from '../support/project.ts';
import { modeRules } from './suites/modes.ts';

modeRules(onDuckDb);
