import { onDuckDb } from '../support/project.ts';
import { driftRules } from './suites/drift.ts';

driftRules(onDuckDb);
