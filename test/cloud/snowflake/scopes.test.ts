import { scopeRules } from '../../load/suites/scopes.ts';
import { onSnowflake } from './project.ts';

scopeRules(onSnowflake());
