import { describe, expect, test } from 'vitest';
import { ownTables } from '../../../src/load/backups.ts';
import { erase } from '../../../src/load/forget/index.ts';
import { unloadFiles } from '../../../src/load/unload.ts';
import { qualified } from '../../../src/model/object-names.ts';
import { lines, project } from '../../support/project.ts';
import { MERGE, replay } from './undo.ts';

export const GONE = 'gone@example.com';
export const EMAIL = `email=${GONE}`;

export const requestOf = (pairs, options = {}) => ({
  feed: 't',
  values: [pairs].flat().map((pair) => ({ column: pair.split('=')[0], value: pair.split('=')[1] })),
  ...options,
});

/** Erases, and checks that the dry run said the same, that nothing is left, and that a replay has nothing to change. */
export async function erased(p, pairs, options = {}) {
  const shown = await erase(p.session, requestOf(pairs, { ...options, dryRun: true }));
  const done = await erase(p.session, requestOf(pairs, options));
  expect(done).toEqual(shown);
  expect([done.choice, done.remaining]).toEqual([undefined, []]);
  const { difference } = await replay(p, { dryRun: true, feed: options.feed ?? 't' });
  expect(difference).toMatchObject({ rowsAdded: 0, rowsRemoved: 0 });
  return done;
}

/** The tables and files that have the text. */
export async function placesOf({ session: { warehouse, store } }, pattern) {
  const places = [];
  for (const name of await ownTables(warehouse)) {
    const rows = await warehouse.query(`SELECT * FROM ${qualified({ schema: 'DRIFTLINE', name })}`);
    if (pattern.test(JSON.stringify(rows))) places.push(name);
  }
  for (const key of [...(await store.list('pinned/')), ...(await store.list('scratch/'))])
    if (pattern.test(String(await store.read(key)))) places.push(key);
  return places;
}

export async function withFiles(open, settings, ...files) {
  const p = await project(open);
  if (settings.transform) p.write('t.sql', settings.transform);
  p.feed({ ...settings, transform: settings.transform && 't.sql' });
  p.loads = [];
  for (const content of files) p.loads.push(await p.load(content, { status: null }));
  return p;
}

/** One case of each statement that an erasure sends. `open` is as for `project()`. */
export function erasureSuite(open?) {
  describe('erasing', () => {
    test('finds dates and numbers however a file spells them, several at once, and puts no value in a statement', async () => {
      const p = await withFiles(
        open,
        { mode: 'replace' },
        'name,born,n\nZelda,03/04/1980,"1,500"\nBo,04/03/1980,"2,500"\nCy,26/01/1990,"1,012,345"\n',
        'name,born,n\nZelda,1980-04-03,1\nDi,1991-02-27,10123450\n',
      );
      const { warehouse } = p.session;
      const sent = [];
      const noting = (method) => (given) => sent.push(JSON.stringify(given)) && warehouse[method](given);
      p.session.warehouse = { ...warehouse, query: noting('query'), commit: noting('commit') };
      expect(await erased(p, ['born=1980-04-03', 'n=1012345'])).toMatchObject({ rows: 1, files: 2, fileRows: 3 });
      expect(sent.filter((sql) => /1980-04-03|1012345/.test(sql))).toEqual([]);
      expect(await placesOf(p, /Zelda|Cy,/)).toEqual([]);
      expect(await placesOf(p, /Bo,04/)).toHaveLength(1);
    });

    test('asks whose a shared key is, and an erased version still closes the one before it', async () => {
      const files = ['seat,email\n1,ann@example.com\n', `seat,email\n1,${GONE}\n`, 'seat,email\n1,cy@example.com\n'];
      const p = await withFiles(open, { mode: 'history', key: ['seat'] }, ...files);
      const versions = () => p.rows('select email, _valid_from, _valid_to from t order by 2');
      const [ann, , cy] = await versions();
      expect(await erase(p.session, requestOf(EMAIL))).toMatchObject({
        rows: 0,
        choice: { wholeKey: { rows: 3, fileRows: 3 }, matchingOnly: { rows: 1, fileRows: 1 } },
      });
      expect(await versions()).toHaveLength(3);
      await erased(p, EMAIL, { scope: 'matching-only' });
      expect(await versions()).toEqual([ann, cy]);
      await unloadFiles(p.session, [p.loads[1].id]);
      expect((await versions())[0][2]).toBe(cy[1]);
    });

    test('keeps a deletion, even of a key that is itself erased', async () => {
      const p = await withFiles(
        open,
        { ...MERGE, orderBy: 'ts', deleteWhen: "op = 'D'" },
        'id,email,ts,op\n1,old@example.com,1,U\n2,bo@example.com,1,U\n3,cy@example.com,1,U\n',
        `id,email,ts,op\n1,${GONE},5,D\n2,,5,D\n`,
      );
      await erased(p, EMAIL, { scope: 'matching-only' });
      await erased(p, 'id=2');
      await replay(p);
      await p.load('id,email,ts,op\n1,old@example.com,3,U\n2,x@example.com,3,U\n');
      expect(await p.rows('select id from t')).toEqual([[3]]);
      expect(await placesOf(p, /gone@|bo@/)).toEqual([]);
    });

    test('keeps a slice replaced when its only row is erased', async () => {
      const files = [
        'day,email\n2031-01-25,a@example.com\n2031-01-26,b@example.com\n',
        `day,email\n2031-01-25,${GONE}\n`,
      ];
      const p = await withFiles(open, { mode: 'replace', replaceBy: ['day'] }, ...files);
      await erased(p, EMAIL);
      await replay(p);
      expect(await p.rows('select email from t')).toEqual([['b@example.com']]);
    });

    test('looks inside lists by their path, and says where else the value is', async () => {
      const records = [
        { id: 1, buyer: { email: 'Gone@Example.com' } },
        { id: 2, buyer: [{ email: GONE }] },
        { id: 3, buyer: [{ email: 'bygone@example.com' }], note: `ask ${GONE}.` },
      ];
      const p = await withFiles(
        open,
        {},
        lines(3, (i) => JSON.stringify(records[i - 1])),
      );
      const { rows, remaining } = await erase(p.session, requestOf(`buyer_email=${GONE}`));
      expect([rows, await p.rows('select id from t')]).toEqual([2, [[3]]]);
      expect(remaining).toEqual([
        expect.stringMatching(/t\/1.csv.*another column/),
        expect.stringMatching(/^T, in NOTE/),
      ]);
    });

    test('stops a new list with a sensitive key at the table, and lets another through', async () => {
      const p = await withFiles(open, {}, '{"id":1}\n');
      await p.sql('create view v as select id from t');
      const kin = [{ note: 'a "b\\', card: { ssn: '900-11-0004' } }];
      await p.load(`${JSON.stringify({ id: 2, kin, tags: [{ name: 'ssn' }] })}\n`);
      expect(Object.keys(await p.types('v'))).toEqual(['ID', 'TAGS']);
    });
  });
}
