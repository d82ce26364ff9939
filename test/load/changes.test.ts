import { onDuckDb } from '../support/project.ts';
import { changeRules } from './suites/changes.ts';
import { keyRules } from './suites/keys.ts';

changeRules(onDuckDb);
keyRules(onDuckDb);
