import fs from 'node:fs';
import path from 'node:path';
import { Ajv2019 } from 'ajv/dist/2019.js';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { pythonEnvironment } from '../../scripts/python.ts';
import { contractOf } from '../../src/project/contract.ts';
import { printableYaml } from '../../src/project/printable-yaml.ts';
import { contractedShop } from '../project/contracted-shop.ts';

function standard() {
  const venv = path.resolve('.venv-odcs');
  pythonEnvironment(venv, path.join(import.meta.dirname, 'odcs-requirements.txt'));
  const [python] = fs.readdirSync(`${venv}/lib`);
  const file = `${venv}/lib/${python}/site-packages/open_data_contract_standard/schema.json`;
  return new Ajv2019({ strict: false, validateFormats: false }).compile(JSON.parse(fs.readFileSync(file, 'utf8')));
}

test("each contract is valid under the standard's own schema", async () => {
  const validate = standard();
  const p = await contractedShop();
  for (const feed of Object.keys(p.session.config.feeds)) {
    const contract = parse(printableYaml(await contractOf(p.session, feed)));
    expect([validate(contract), validate.errors], feed).toEqual([true, null]);
    contract.schema[0].properties.push({ name: 'x', logicalType: 'text' });
    expect(validate(contract)).toBe(false);
  }
});
