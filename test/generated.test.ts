import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { generatedFiles } from '../scripts/generated.ts';

test.each(Object.entries(generatedFiles()))('%s is current. If not, run: npm run generate', (file, text) => {
  expect(readFileSync(file, 'utf8')).toBe(text);
});
