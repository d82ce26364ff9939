import * as z from 'zod';
import { Settings } from '../../model/settings.ts';

/** `driftline.yml` as a JSON Schema, for editors. */
export function configJsonSchema(): string {
  const schema = z.toJSONSchema(Settings, { io: 'input', target: 'draft-7', unrepresentable: 'any' });
  return `${JSON.stringify({ ...schema, title: 'driftline.yml' }, null, 2)}\n`;
}
