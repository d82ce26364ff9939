import { onDuckDb } from '../support/project.ts';
import { lessonRules } from './suites/lessons.ts';

lessonRules(onDuckDb);
