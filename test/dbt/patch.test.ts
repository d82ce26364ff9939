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
  `select id, replace({{ tidy('amount') }}, '7', '') short, {{ pad('id') }} long«, coupon» from ${S} where {{ recent() }}`,
  `select cast(id as {{ dbt.type_string() }}) as {{ adapter.quote('id') }}, amount_{{ var('unit') }} as a«, coupon» from ${S}`,
  `select {{ adapter.quote('ID') }}, {{ adapter.quote("amount") }}«, coupon» from ${S}`,
  `select {{ dbt_utils.generate_surrogate_key(['id']) }} as k«, coupon» from ${S} {{ limit_in_dev(10) }}`,
  `select id«, coupon» from ${S} {% if target.name == 'dev' %} {% if var('few') %} limit 5 {% else %} limit 50 {% endif %} {% endif %}`,
  `select id«, coupon» from ${S} {% if a %} where id > 0 {% endif %} {% if b %} and id < 9 {% endif %}`,
  `select id«, coupon» {% if x %}, amount {% endif %} from ${S}`,
  `{% if x %} select id«, coupon» from ${S} {% else %} select amount«, coupon» from ${S} {% endif %}`,
  `{% set ns = [1, 2] %}select id, {% for n in ns %} amount * {{ n }} as x{{ n }}{{ ',' if not loop.last }} {% endfor %}«, coupon» from ${S}`,
  `select id, {% for c in var('cs') %} '{{ c }}' as is_{{ c }}, {% endfor %}« coupon» from ${S}`,
  `select {% for old, new in {'id': 'key'}.items() %}1{% endfor %} as n«, coupon» from ${S}`,
  `{% set t = source('raw', 't') %}{% set q %} select 1 {% endset %}select\n  id«,» {# key #}«\n  coupon»\nfrom {{ t }}`,
  `-- depends_on: ${S}\nselect id«, coupon» from {{ var('orders') }}`,
  `with s as (select {{ dbt_utils.star(source('raw', 't')) }} from ${S}) select id«, coupon» from s`,
  `with s as (select id, amount«, coupon» from ${S}) select {{ dbt_utils.star(ref('other')) }}, id«, s.coupon» from s, {{ ref('other') }}`,
  `select distinct {{ dbt_utils.star(source('raw', 't')«, except=["coupon"]») }} from ${S}`,
  `with s as (select {% for c in adapter.get_columns_in_relation(source('raw', 't')) if c.name != 'AMOUNT' %}{{ c.name }}{% if not loop.last %},{% endif %} {% endfor %} from ${S}) select id«, coupon» from s`,
  `with s as (select *, {{ pkg.audit_columns() }} from ${S}) select id«, coupon» from s`,
  `-- ${S}\nselect id«, coupon» from {{ source(var('region'), 't') }}`,
  `with u as ({{ dbt_utils.union_relations([source('raw', 't'), ref('other')]) }}) select id«, coupon» from u`,
  `with d as ({{ dbt_utils.deduplicate(source('raw', 't'), 'id', 'amount') }}) select id«, coupon» from d`,
];

test('a model is edited around its Jinja, which stays as it was', async () => {
  const models = EDITS.map((text, index) => [`m${index}`, text.replace(/«[^»]*»/g, '')]);
  const p = await withDbt({ ...Object.fromEntries(models), other: 'select 1 as n' });
  const file = await p.apply(await p.drift());
  expect(models.map(([name]) => file(`${name}.sql`))).toEqual(EDITS.map((text) => text.replace(/[«»]/g, '')));
});

const actionsIn = ({ models }) => Object.fromEntries(models.map(({ name, action }) => [name, action]));
const all = (models, action) => Object.fromEntries(Object.keys(models).map((name) => [name, action]));

test('a model whose star, macro or grouping needs no edit gets none', async () => {
  const models = {
    star: `select {{ dbt_utils.star(from=source('raw', 't'), except=['id'], prefix='t_') }}, 1 as n from ${S}`,
    joined: `select {{ dbt_utils.star(source('raw', 't')) }}, o.n from ${S} join {{ ref('other') }} o on true`,
    excepted: `select {{ dbt_utils.star(source('raw', 't'), except=['coupon']) }} from ${S}`,
    whole: `{{ dbt_utils.union_relations(relations=[ref('other'), source('raw', 't')]) }}`,
    grouped: `select id, {{ dbt_utils.pivot('amount', [1, 2]) }} from ${S} {{ dbt_utils.group_by(1) }}`,
    summed: `select {% for n in var('ns') %} sum(amount * {{ n }}) as s{{ n }} {% endfor %} from ${S}`,
    contract: [`select count(*) as n from ${S}`, { config: { contract: { enforced: true } } }],
    secure: [`select id from ${S}`, { config: { secure: true } }],
    snapshot: [`{% snapshot s %} select * from ${S} {% endsnapshot %}`, { resource_type: 'snapshot' }],
    applied: `select id, coupon from ${S}`,
  };
  const p = await withDbt({ ...models, other: 'select 1 as n', below: "select t_amount from {{ ref('star') }}" });
  const load = await p.drift();
  const expected = { ...all(models, 'unchanged'), below: 'patched', 'source raw.t': 'patched' };
  expect(actionsIn((await p.change(load)).dbt)).toEqual(expected);
  expect((await p.apply(load))('below.sql')).toBe("select t_amount, t_coupon from {{ ref('star') }}");
});

test('a model that cannot be edited safely is listed for review, with only those below it that need an edit', async () => {
  const models = {
    loop: `select id {% for c in var('cs') %}, {{ c }} {% endfor %} from ${S}`,
    columns: `select id {% for c in adapter.get_columns_in_relation(source('raw', 't')) %}, trim({{ c.name }}) as {{ c.name }} {% endfor %} from ${S}`,
    listed: `select id, {{ more_columns() }} from ${S}`,
    hidden_group: `select id from ${S} {% if x %} where id > 0 group by 1 {% endif %}`,
    clause: `select id from ${S} {{ grouping() }}`,
    summed: `select {{ total('amount') }} as total from ${S}`,
    stacked: `select id from ${S} {% if is_incremental() %} union all select * from {{ this }} {% endif %}`,
    contract: [`select id from ${S}`, { config: { contract: { enforced: true } } }],
    packaged: [`select id from ${S}`, { package_name: 'theirs' }],
    reader: "select id from {{ ref('everything') }}",
  };
  const below = { everything: "select * from {{ ref('loop') }}", counted: "select count(*) n from {{ ref('loop') }}" };
  const p = await withDbt({ ...models, ...below, further: "select {{ anything() }} from {{ ref('counted') }}" });
  const { dbt } = await p.change(await p.drift());
  expect(actionsIn(dbt)).toEqual({
    ...all(models, 'needs_review'),
    ...all(below, 'unchanged'),
    'source raw.t': 'patched',
  });
  expect(dbt.patch).not.toContain('.sql');
});

test("a model is understood through its compiled SQL and the project's own macros", async () => {
  const table = '"laptop"."public"."t"';
  const compiled = (text, compiled_code, more = {}) => [text, { compiled_code, ...more }];
  const listed = `select id, {{ pkg.more() }} from ${S}`;
  const models = {
    listed: compiled(listed, `select id, coalesce(amount, 0) a, 2 b from ${table}`),
    own: `select id, {{ doubles(['amount']) }} from ${S}`,
    summed: compiled(`select {{ pkg.total('amount') }} as n from ${S}`, `select sum(amount) as n from ${table}`),
    whole: compiled("{{ pkg.latest(source('raw', 't')) }}", `select * from ${table} where id > 0`),
    stale: compiled(listed, `select id, amount from ${table}`, { raw_code: 'select 1' }),
    afresh: compiled(`select {{ pkg.all(source('raw', 't')) }} from ${S}`, `select id, amount from ${table}`),
  };
  const macro_sql =
    '{% macro doubles(names, by=2) %}{% for n in names %} {{ n }} * {{ by }} as {{ n }}_2 {% endfor %}{% endmacro %}';
  const p = await withDbt(models, { macros: { m: { name: 'doubles', package_name: 'shop', macro_sql } } });
  const load = await p.drift();
  expect(actionsIn((await p.change(load)).dbt)).toMatchObject({
    summed: 'unchanged',
    whole: 'unchanged',
    stale: 'needs_review',
    afresh: 'needs_review',
  });
  const file = await p.apply(load);
  expect([file('listed.sql'), file('own.sql')]).toEqual(
    [listed, models.own].map((sql) => sql.replace(' from', ', coupon from')),
  );
});

test('a generated model says where the column must be added', async () => {
  const fields = `select {{ fivetran_utils.fill_staging_columns(staging_columns=get_t_columns()) }} from ${S}`;
  const raw_code = `with f as (${fields}) select id {{ fivetran_utils.fill_pass_through_columns('t_pass_through_columns') }} from f`;
  const p = await withDbt({ own: fields, theirs: [raw_code, { package_name: 'theirs', raw_code }] });
  expect((await p.change(await p.drift())).dbt.models.slice(1).map(({ reason }) => reason)).toEqual([
    expect.stringContaining('Add COUPON to the macro get_t_columns'),
    expect.stringContaining('Add COUPON to the variable t_pass_through_columns in dbt_project.yml'),
  ]);
});

test('a model whose macro is given a retyped column is named, under whatever name the column has there', async () => {
  const p = await withDbt({
    stg: `select id, amount as price from ${S}`,
    keyed: "{% set k = ['id', 'price'] %}select {{ dbt_utils.generate_surrogate_key(k) }} as k from {{ ref('stg') }}",
    apart: "select {{ dbt_utils.generate_surrogate_key(['id']) }} as k from {{ ref('stg') }}",
  });
  const { dbt } = await p.change(await p.load('id,amount\n2,6.5\n'));
  expect(actionsIn(dbt)).toEqual({ stg: 'unchanged', keyed: 'needs_review' });
  expect(dbt.models[1].reason).toContain('dbt_utils.generate_surrogate_key is given AMOUNT');
});

test('a sensitive column is kept out of a star, and a new type or a missing column names the models that use it', async () => {
  const star = `select {{ dbt_utils.star(source('raw', 't'), except=[«"ssn", »'amount']) }} from ${S}`;
  const p = await withDbt({
    star: star.replace(/«.*»/, ''),
    stg: `select * from ${S}\n`,
    ids: "select id from {{ ref('stg') }}",
  });
  const file = await p.apply(await p.load('id,amount,ssn\n2,6,x\n'));
  expect(file('stg.sql')).toBe(`select id, amount, _load_id, _source_file, _source_row, _loaded_at from ${S}\n`);
  expect(file('star.sql')).toBe(star.replace(/[«»]/g, ''));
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
