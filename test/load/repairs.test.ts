import { repairCases } from './suites/repairs.ts';

repairCases();
