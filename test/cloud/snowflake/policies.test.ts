import { describe, expect, it } from 'vitest';
import { checkTables } from '../../../src/hosts/aws/doctor/governance.ts';
import { forget } from '../../../src/load/forget/index.ts';
import { runReplay } from '../../../src/load/replay/run.ts';
import { unloadFiles } from '../../../src/load/unload.ts';
import { ownTable } from '../../../src/model/object-names.ts';
import { project } from '../../support/project.ts';
import { onSnowflake } from './project.ts';

const T = { schema: 'PUBLIC', name: 'T' };
const MASK = "create masking policy m as (v varchar) returns varchar -> '***'";
const filter = (body: string) =>
  `create row access policy r as (v varchar) returns boolean -> ${body}; alter table t add row access policy r on (id)`;

async function loaded(settings: object, policy: string) {
  const p = await project(onSnowflake());
  p.feed(settings);
  await p.load('id,hue\na,red\nb,blue\n', { name: 'first.csv' });
  await p.sql(policy);
  return p;
}

describe('a table under a policy', () => {
  it.each([
    [{ mode: 'replace' }, filter("v = 'a'"), 'row access policy r set body -> true', 1],
    [{ mode: 'merge', key: ['id'] }, filter("v = 'a'"), 'row access policy r set body -> true', 2],
    [
      { mode: 'merge', key: ['id'] },
      `${MASK}; alter table t alter column id set masking policy m`,
      'masking policy m set body -> v',
      2,
    ],
  ])('holds a load under %j after: %s', async (settings, policy, exemption, rows) => {
    const p = await loaded(settings, policy);
    const held = await p.load('id,hue\nb,green\n', { status: 'held' });
    expect(held).toMatchObject({
      needsFix: true,
      reason: expect.stringMatching(/policy hides .* from Driftline's role/),
    });
    await expect(checkTables(p.session.warehouse, p.session.config)).rejects.toThrow('Loads will be held');
    await p.sql(`alter ${exemption}`);
    await p.approve(held);
    expect(await p.rows("select count(*), max(iff(id = 'b', hue, null)) from t")).toEqual([[rows, 'green']]);
  });

  it('does not pass for emptied, which would load its files again', async () => {
    const p = await loaded({}, filter('false'));
    await p.load('id,hue\na,red\nb,blue\n', { name: 'first.csv', status: 'duplicate' });
  });
});

describe('undoing under a policy', () => {
  const HIDDEN = /Nothing was changed: .*policy hides/;
  const replay = (p, more = {}) => runReplay(p.session, { feed: 't', cause: 'replay', ...more });
  const refused = { status: 'failed', reason: expect.stringMatching(HIDDEN) };

  it('is refused while rows are hidden, whether in the table, in a backup, or only since a replay began', async () => {
    const p = await loaded({}, filter('true'));
    const { id } = await p.load('id,hue\nc,green\n');
    const letThrough = (body) => p.sql(`alter row access policy r set body -> ${body}`);
    expect(await replay(p)).toMatchObject({ status: 'replayed' });
    const { FinishReplay } = p.steps;
    p.steps.FinishReplay = (...input) => letThrough("v = 'a'").then(() => FinishReplay(...input));
    expect([await replay(p), await replay(p)]).toMatchObject([refused, refused]);
    expect(await unloadFiles(p.session, [id])).toMatchObject({ loads: [{ status: 'loaded' }], replays: [refused] });
    await expect(forget(p.session, 't', 'id', 'b')).rejects.toThrow(HIDDEN);
    await p.sql('alter table t drop all row access policies');
    await expect(forget(p.session, 't', 'id', 'b')).rejects.toThrow(/policy hides .*T_BEFORE_/);
    await letThrough('true');
    expect(await forget(p.session, 't', 'id', 'b')).toMatchObject({ rows: 1, backupRows: 1 });
    expect(await p.rows('select id from t order by id')).toEqual([['a'], ['c']]);
  });

  it('is, like a merge, refused for a mask only where it needs the masked values', async () => {
    const p = await loaded(
      { mode: 'merge', key: ['id'] },
      `${MASK}; alter table t alter column hue set masking policy m`,
    );
    const { id } = await p.load('id,hue\nb,green\n');
    await expect(forget(p.session, 't', 'hue', 'red')).rejects.toThrow(HIDDEN);
    expect(await forget(p.session, 't', 'id', 'a')).toMatchObject({ rows: 1 });
    expect((await unloadFiles(p.session, [id])).loads).toMatchObject([{ status: 'unloaded' }]);
    // No file fills it, so a replay does not write it, and its masked values never go back.
    await p.sql(`alter table t add column note varchar; update t set note = 'by hand';
      alter table t alter column note set masking policy m`);
    expect(await replay(p)).toMatchObject({ status: 'replayed' });
    await p.sql('alter masking policy m set body -> v');
    expect(await p.rows('select id, hue, note from t')).toEqual([['b', 'blue', 'by hand']]);
  });
});

describe('a rebuild under an inherited tag', () => {
  it.each([
    ['has no policy', undefined, true],
    ['exempts the role', "case when CURRENT_ROLE() = 'DRIFTLINE' then v else '***' end", true],
    ['masks every value', "'***'", false],
    ['masks only some values', "replace(v, 'secret', '***')", false],
  ])('that %s', async (_, body, rebuilds) => {
    const { warehouse } = await onSnowflake()();
    await warehouse.run(`create table t (n int, s varchar(9)); insert into t values (1, 'secret');
      create tag pii; alter schema public set tag pii = 'y';
      create masking policy m as (v varchar) returns varchar -> ${body ?? 'v'}`);
    if (body) await warehouse.run('alter tag pii set masking policy m');
    const outcome = await warehouse
      .rebuild(T, [{ column: 'N', type: { kind: 'float' }, value: 'N / 2' }], ownTable('BEFORE'))
      .catch((error) => error.message);
    expect(outcome).toEqual(rebuilds ? undefined : expect.stringMatching(/masking policy hides (N, )?S/));
    await warehouse.run('alter masking policy m set body -> v');
    expect((await warehouse.run('select * from t')).rows).toEqual([[rebuilds ? '0.5' : '1', 'secret']]);
  });
});

it('loads the headers that Snowflake refuses as columns', async () => {
  const p = await project(onSnowflake());
  await expect(p.sql('create table u ("CURRENT_USER" varchar)')).rejects.toThrow('ANSI reserved');
  await p.load('id,Current User\n1,ann\n');
  expect(await p.rows('select current_user_ from t')).toEqual([['ann']]);
});
