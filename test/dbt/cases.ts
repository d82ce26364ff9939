import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { slackMessage } from '../../src/adapters/notify/slack.ts';
import { rollBack } from '../support/decisions.ts';
import { project } from '../support/project.ts';

export const SOURCE = "{{ source('raw', 't') }}";
const SOURCES = 'sources:\n  - name: raw\n    tables:\n      - name: t\n';

/** A project whose feed `t` has loaded, beside a dbt project of these models. Each is its SQL, or `[sql, node]`. */
export async function withDbt(models, { open = undefined, identifier = 't', macros = {}, exposures = {} } = {}) {
  const p = await project(open);
  await p.load('id,amount\n1,5\n');
  const place = {
    database: p.session.warehouse.catalog().database.toLowerCase(),
    schema: 'public',
    package_name: 'shop',
  };
  const nodes = Object.entries(models).map(([name, model]) => {
    const [sql, more] = [model].flat();
    p.write(`dbt/models/${name}.sql`, sql);
    const parents = [...sql.matchAll(/ref\('(\w+)'\)/g)].map(([, parent]) => `model.${parent}`);
    const depends_on = { nodes: [...parents, ...(sql.includes('source(') ? ['source.t'] : [])] };
    const node = { ...place, resource_type: 'model', name, original_file_path: `models/${name}.sql`, depends_on };
    return [`model.${name}`, { ...node, ...more }];
  });
  const source = {
    ...place,
    resource_type: 'source',
    source_name: 'raw',
    identifier,
    name: 't',
    original_file_path: 'models/sources.yml',
  };
  p.write('dbt/models/sources.yml', SOURCES);
  const manifest = {
    metadata: { project_name: 'shop' },
    nodes: Object.fromEntries(nodes),
    macros,
    exposures,
    sources: { 'source.t': source },
  };
  p.write('dbt/target/manifest.json', JSON.stringify(manifest));
  p.config({ dbt: { manifest: 'dbt/target/manifest.json' } });
  return {
    ...p,
    drift: (status = 'loaded') => p.load('id,amount,coupon\n2,6,CLUB\n', { status }),
    /** Applies the load's patch, and gives a reader of the files. */
    async apply(load) {
      execFileSync('git', ['apply'], { cwd: path.join(p.dir, 'dbt'), input: (await p.change(load)).dbt.patch });
      return (name) => fs.readFileSync(path.join(p.dir, 'dbt/models', name), 'utf8');
    },
  };
}

const outcomes = ({ objects }) => Object.fromEntries(objects.map(({ name, action }) => [name, action]));

/** What propagation owes to dbt's objects and to unit tests, on either warehouse. */
export function guardedRewriteCases(open?) {
  describe("dbt's objects", () => {
    test('are patched in their files and left alone in the warehouse, while other views are rewritten', async () => {
      const p = await withDbt(
        { stg: `select id, amount from ${SOURCE}\n`, mart: "select s.id from {{ ref('stg') }} s" },
        { open },
      );
      await p.sql('create view stg as select id, amount from t; create view mine as select id from t');
      const load = await p.drift();
      expect(outcomes(await p.change(load))).toEqual({ STG: 'unchanged', MINE: 'rewritten' });
      expect(Object.keys(await p.types('stg'))).toEqual(['ID', 'AMOUNT']);
      const file = await p.apply(load);
      expect(file('stg.sql')).toBe(`select id, amount, coupon from ${SOURCE}\n`);
      expect(file('mart.sql')).toBe("select s.id, s.coupon from {{ ref('stg') }} s");
      expect(file('sources.yml')).toBe(`${SOURCES}        columns:\n          - name: coupon\n`);
      expect(JSON.stringify(slackMessage(p.alerts.at(-1)))).toMatch(/stg: in the patch.*mart: in the patch.*--patch/);
    });

    test('hold the file if it would break them, and are not rewritten on approval or rollback', async () => {
      const p = await withDbt({ stg: `select * from ${SOURCE}` }, { open });
      await p.sql('create view stg as select * from t');
      const load = await p.drift('held');
      expect(load.reason).toContain('It is the dbt model stg: approve the change');
      const own = await p.approve(load, { ddl: { STG: 'create view stg as select id, amount from t' } });
      expect(own.loads[0].reason).toContain('dbt owns it');
      expect((await p.approve(load)).loads).toMatchObject([{ status: 'loaded' }]);
      expect(outcomes(await p.change(load))).toEqual({ STG: 'needs_review' });
      await p.sql('create or replace view stg as select * from t');
      await rollBack(p.session, load.changeId, { force: true });
      expect(Object.keys(await p.types('stg'))).toContain('COUPON');
    });
  });

  describe('a rewrite', () => {
    async function tested(view, expected) {
      const p = await project(open);
      await p.load('id,amount\n1,5\n');
      await p.sql(`create view base as select id, amount from t; create view v as ${view}`);
      const given = [{ input: 't', rows: [{ id: 1, amount: 5, coupon: 'A' }] }];
      p.write(
        'tests/v.yml',
        JSON.stringify({ unit_tests: [{ name: 'rule', model: 'v', given, expect: { rows: [expected] } }] }),
      );
      p.config({});
      return p;
    }
    const drifted = 'id,amount,coupon\n2,6,CLUB\n';

    test('is applied once it passes the unit tests, which see the new column', async () => {
      const p = await tested('select amount * 2 as twice from base', { twice: 10, coupon: 'A' });
      const { objects } = await p.change(await p.load(drifted));
      expect(objects.at(-1)).toMatchObject({ action: 'rewritten', checks: expect.arrayContaining(['unit']) });
    });

    test('is left for review if it fails one', async () => {
      const p = await tested('select amount * 2 as twice from base', { twice: 11 });
      const { objects } = await p.change(await p.load(drifted));
      expect(objects.at(-1)).toMatchObject({
        action: 'needs_review',
        reason: expect.stringContaining('unit test rule fails'),
      });
      expect(Object.keys(await p.types('v'))).toEqual(['TWICE']);
    });

    test('by a person cannot be forced past one', async () => {
      const p = await tested('select amount * 2 as twice from base', { twice: 10 });
      p.feed({ onDrift: 'review' });
      const load = await p.load(drifted, { status: 'held' });
      const approve = (times) =>
        p.approve(load, { force: true, ddl: { V: `create view v as select ${times} as twice from base` } });
      expect((await approve('amount * 3')).loads).toMatchObject([
        { status: 'held', reason: expect.stringContaining('rule fails') },
      ]);
      expect((await approve('amount + 5')).loads).toMatchObject([{ status: 'loaded' }]);
    });
  });
}
