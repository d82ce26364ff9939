import { onDuckDb } from '../support/project.ts';
import { repeatRules } from './suites/repeats.ts';

repeatRules(onDuckDb);
