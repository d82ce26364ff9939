import { onDuckDb } from '../support/project.ts';
import { anomalyRules } from './suites/anomalies.ts';

anomalyRules(onDuckDb);
