import * as z from 'zod';
import { Settings } from '../../model/settings.ts';
import { Include } from './includes.ts';

/** `driftline.yml` as a JSON Schema, for editors. */
export function configJsonSchema(): string {
  const schema = z.toJSONSchema(Settings, { io: 'input', target: 'draft-7', unrepresentable: 'any' });
  const environments = {
    description: 'Settings that --env NAME or DRIFTLINE_ENV lays over the rest.',
    type: 'object',
    additionalProperties: { anyOf: [{ $ref: '#' }, { type: 'null' }] },
  };
  const { $schema: _, ...include } = z.toJSONSchema(Include, { target: 'draft-7' });
  const defaults = {
    description: 'Settings that lie under every feed, listed or not.',
    allOf: [{ $ref: '#/properties/feeds/additionalProperties' }],
  };
  const properties = { ...schema.properties, include, defaults, environments };
  return `${JSON.stringify({ ...schema, properties, title: 'driftline.yml' }, null, 2)}\n`;
}
