import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { withSourceColumns } from '../../src/propagate/dbt/source-yaml.ts';
import { guardedRewriteCases, SOURCE as S, withDbt } from './cases.ts';

guardedRewriteCases();

// «…» is what the patch must add.
const EDITS = [
  `{{ config(tags=['a'], post_hook="grant select on {{ this }} to r", meta={'a': {'b': 1}}) }}\nselect\n  id«,\n  coupon»\nfrom ${S}\n`,
  `{% set rate = 2 %}{# it's doubled #}\nselect id, amount * {{ rate }} as more«, coupon» from ${S} -- not {{ this }}`,
  `select id, {{ to_euros('amount') }} as euros«, coupon» from ${S} where id > {{ var("least") }}`,
  `select id, '{{ var('zone') }}' as zone, coalesce(amount, {{ var('x') }}) as a«, coupon» from ${S}`,
  `select id«, coupon» from ${S}\n{%- if is_incremental() %} where id > (select max(id) from {{ this }}) {% endif -%}`,
  `SELECT\r\n  id«,\r\n  COUPON»\r\nFROM {{source("raw","t")}}\r\n`,
  `select id«, coupon» from ${S} union all select id«, coupon» from ${S}`,
  `select id, list_value(amount) as only_duckdb«, coupon» from ${S}`,
  `select a.id, b.n«, a.coupon» from ${S} a join {{ ref('other') }} b on a.id = b.n`,
];

test('a model is edited around its Jinja, which stays as it was', async () => {
  const models = EDITS.map((text, index) => [`m${index}`, text.replace(/«[^»]*»/g, '')]);
  const p = await withDbt({ ...Object.fromEntries(models), other: 'select 1 as n' });
  const file = await p.apply(await p.drift());
  expect(models.map(([name]) => file(`${name}.sql`))).toEqual(EDITS.map((text) => text.replace(/[«»]/g, '')));
});

test('a model that cannot be edited safely is listed for review, with those that read it', async () => {
  const models = {
    loop: `select id {% for c in ['a'] %}, {{ c }} {% endfor %} from ${S}`,
    star: `select {{ dbt_utils.star(source('raw', 't')) }} from ${S}`,
    listed: `select id, {{ more_columns() }} from ${S}`,
    grouped: `select id from ${S} where id > 0 {{ dbt_utils.group_by(1) }}`,
    branch: `select id {% if x %}, amount {% endif %} from ${S}`,
    hidden_group: `select id from ${S} {% if x %} where id > 0 group by 1 {% endif %}`,
    summed: `select {{ total('amount') }} as total from ${S}`,
    whole: `{{ dbt_utils.union_relations([source('raw', 't')]) }}`,
    glued: `select id, amount_{{ var('unit') }} as a from ${S}`,
    contract: [`select id from ${S}`, { config: { contract: { enforced: true } } }],
    packaged: [`select id from ${S}`, { package_name: 'theirs' }],
    reader: "select id from {{ ref('loop') }}",
  };
  const p = await withDbt(models);
  const { dbt } = await p.change(await p.drift());
  const review = dbt.models.filter(({ action }) => action === 'needs_review').map(({ name }) => name);
  expect(review.sort()).toEqual(Object.keys(models).sort());
  expect(dbt.patch).not.toContain('.sql');
});

test('a sensitive column is kept out of a star, and a new type or a missing column names the models that use it', async () => {
  const p = await withDbt({ stg: `select * from ${S}\n`, ids: "select id from {{ ref('stg') }}" });
  const file = await p.apply(await p.load('id,amount,ssn\n2,6,x\n'));
  expect(file('stg.sql')).toBe(`select id, amount, _load_id, _source_file, _source_row, _loaded_at from ${S}\n`);
  p.config({ dbt: 'dbt' });
  const told = async (content) =>
    (await p.change(await p.load(content))).dbt.models.map(({ name, reason }) => `${name}: ${reason}`);
  expect(await told('id,amount,ssn\n3,6.5,x\n')).toEqual(['stg: It uses AMOUNT, which has a new type.']);
  expect(await told('id,ssn\n4,x\n')).toEqual(['stg: It uses AMOUNT, which is NULL in the new rows.']);
});

test('a column that reaches a source through a view of your own is carried on into the models', async () => {
  const p = await withDbt({ stg: `select id from ${S}` }, { identifier: 'clean' });
  await p.sql('create view clean as select id from t');
  const file = await p.apply(await p.drift());
  expect(file('stg.sql')).toBe(`select id, coupon from ${S}`);
  expect(file('sources.yml')).toContain('- name: coupon');
});

test('only drift needs the manifest and the test files, and without them nothing is rewritten', async () => {
  const p = await withDbt({});
  await p.sql('create view v as select id from t');
  fs.rmSync(path.join(p.dir, 'dbt/target/manifest.json'));
  p.write('tests/broken.yml', 'unit_tests: [');
  p.config({ dbt: 'dbt' });
  await p.load('id,amount\n3,7\n');
  expect((await p.drift('failed')).error).toContain('dbt parse');
  expect(Object.keys(await p.types())).toEqual(['ID', 'AMOUNT']);
});

const HEAD = 'sources:\n  - name: raw\n    tables:\n';
test.each([
  '      - name: t\n        columns:\n          - name: id  # key\n            description: |\n              One.\n«          - name: coupon\n»\n      # next\n      - name: u\n',
  '      - name: t\n        columns:\n        - name: ID\n          data_type: NUMBER«\n        - name: COUPON\n          data_type: VARCHAR»',
  '      - name: t\n        columns: [{name: id}«, { name: coupon }»]\n',
  '      - name: t\n        columns: [«{ name: coupon }»]\n',
  '      - name: t\n        columns:\n«          - name: coupon\n»      - name: u\n',
  '      - {name: t«, columns: [{ name: coupon }]»}\n',
  '      - name: u\r\n      - name: t\r\n        tags: [a]\r\n«        columns:\r\n          - name: coupon\r\n»',
  '      - name: t\n        columns:\n          - name: coupon\n',
])("a source's YAML keeps its layout (%#)", (tables) => {
  const added = [{ name: 'COUPON', type: { kind: 'text' } }];
  const edited = withSourceColumns(HEAD + tables.replace(/«[^»]*»/g, ''), { source: 'raw', name: 't' }, added, []);
  expect(edited).toBe(HEAD + tables.replace(/[«»]/g, ''));
});
