import { conversionCases, repairCases } from './suites/repairs.ts';

conversionCases();
repairCases();
