import { describe, expect, it } from 'vitest';
import { checkFreshness } from '../../src/checks/freshness.ts';
import { namePattern } from '../../src/feeds/strays.ts';
import { routingsOf } from '../../src/hosts/aws/arrivals.ts';
import { offerPath } from '../../src/hosts/local/offer.ts';
import { listLoads } from '../../src/ledger/loads.ts';
import { loadFiles } from '../../src/load/files.ts';
import { forget } from '../../src/load/forget/index.ts';
import { pauseFeed, resumeFeed } from '../../src/load/queue-control.ts';
import { runReplay } from '../../src/load/replay/run.ts';
import { retryLoad } from '../../src/load/retry.ts';
import { unloadFiles } from '../../src/load/unload.ts';
import { project } from '../support/project.ts';

describe("a file in a feed's folder that matches nothing", () => {
  const FEEDS = {
    orders: { match: 'acme/orders_*.csv', exclude: '*.pdf' },
    claims: { match: 'acme/claims_*.csv' },
    old: { match: 'gone/a_*.csv', exclude: '**' },
  };

  it('is recorded once, alerts once for each pattern of name, and loads when it has a match', async () => {
    const p = await project();
    p.config({ feeds: FEEDS });
    const load = (names, options = {}) => {
      for (const name of names) p.write(`acme/${name}`, `id\n${name}\n`);
      return loadFiles(p.session, offerPath({ config: p.session.config, project: p.dir }, `${p.dir}/acme`), options);
    };
    const skipped = async () => (await listLoads(p.session.warehouse, { status: 'skipped' })).reverse();
    await load(['claim_1.csv'], { dryRun: true });
    expect([await skipped(), p.alerts]).toEqual([[], []]);
    await load(['claim_2.csv', 'note.pdf']);
    await load(['claim_30.csv', 'order.csv']);
    expect((await skipped()).map(({ feed, file }) => `${feed} ${file}`)).toEqual([
      'claims acme/claim_1.csv',
      'claims acme/claim_2.csv',
      'claims acme/claim_30.csv',
      'orders acme/order.csv',
    ]);
    expect(p.alerts.map(({ event, load, others }) => [event, load.file, others])).toEqual([
      ['skipped', 'acme/claim_1.csv', undefined],
      ['skipped', 'acme/order.csv', undefined],
    ]);
    await expect(retryLoad(p.session, (await skipped())[0].id)).rejects.toThrow(/Correct the match/);
    p.config({ feeds: { claims: { match: 'acme/claim*.csv' } } });
    await load([]);
    expect(await p.rows('select count(*) from claims')).toEqual([[3]]);
  });

  it.each([
    ['acme/2031/claim.csv', ['claims']],
    ['acme/note.pdf', []],
    ['gone/b.csv', []],
    ['other/b.csv', ['other']],
  ])('in S3, %s is put down to %j', async (key, feeds) => {
    const p = await project();
    p.config({ feeds: FEEDS });
    const routings = routingsOf(key, { config: p.session.config, prefix: '' } as never);
    expect(routings).toEqual(feeds.map((feed) => ({ feed, mode: { kind: 'unmatched' } })));
  });

  it('has the pattern of others that differ in a date or an id', () => {
    const names = ['a_1_May.csv', 'A_22_october.csv', 'a_3_123e4567-e89b-12d3-a456-426614174000.csv'];
    expect(new Set(names.map(namePattern))).toEqual(new Set(['a_#_#.csv']));
  });
});

describe('a renamed feed', () => {
  const towns = (header, from) => `id,${header}\n${from},Oslo\n${from + 1},Gent\n${from + 2},Graz\n`;
  const rename = (p, more = {}) => p.config({ feeds: { parcels: { table: 'T', formerly: ['t'], ...more } } });

  it('keeps its aliases, freshness, pause and held files, and can unload and replay its old ones', async () => {
    const p = await project();
    const first = await p.load(towns('ship_city', 1));
    await p.approve(await p.load(towns('ship_town', 4), { status: 'held' }));
    const held = await p.load('id,ship_town\nx,Oslo\n', { status: 'held' });
    await pauseFeed(p.session, 't');
    await p.load(towns('ship_town', 7), { status: 'waiting' });
    rename(p, { freshness: { errorAfter: '1h' } });
    expect(await checkFreshness(p.session)).toMatchObject([{ feed: 'parcels', status: 'passed' }]);
    expect((await p.load(towns('ship_town', 10), { dryRun: true })).drift).toEqual([]);
    expect((await p.load(towns('ship_town', 10), { status: 'waiting' })).feed).toBe('parcels');
    await resumeFeed(p.session, 'parcels');
    expect((await p.approve(held)).loads.at(-1)).toMatchObject({ status: 'loaded', feed: 'parcels' });
    await unloadFiles(p.session, [first.id]);
    await runReplay(p.session, { feed: 'parcels', cause: 'replay' });
    expect(await p.rows('select count(*), count(ship_city) from t')).toEqual([[10, 10]]);
    expect(await p.rows('select feed from driftline.loads union select feed from driftline.feeds')).toEqual([
      ['parcels'],
    ]);
  });

  it('can have a person erased before its first file, under a header that only its old name has learned', async () => {
    const p = await project();
    await p.load(towns('ship_city', 1));
    await p.approve(await p.load(towns('ship_town', 4), { status: 'held' }));
    rename(p);
    expect(await forget(p.session, 'parcels', 'ship_town', 'Oslo')).toMatchObject({
      rows: 2,
      fileRows: 2,
      remaining: [],
    });
  });

  it('is held, and not split over two tables, if its table was named after it', async () => {
    const p = await project();
    await p.load('id\n1\n');
    rename(p, { table: undefined });
    expect((await p.load('id\n2\n', { status: 'held' })).reason).toMatch(/table was T and is now PARCELS/i);
  });

  it('cannot take the name of a feed that is still there', async () => {
    const p = await project();
    expect(() => p.config({ feeds: { t: {}, u: { formerly: 'T' } } })).toThrow(/u.formerly.0: T is still a feed/);
  });
});
