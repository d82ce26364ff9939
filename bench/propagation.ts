import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CLI } from './measure.ts';

const SIZES = [100, 1000] as const;
const LIMITS = { seconds: 10, ratio: 12 };

/** Which view each view reads. View 0 is the table. */
const SHAPES: Record<string, (view: number) => number> = {
  fan: () => 0,
  tree: (view) => Math.floor((view - 1) / 3),
  chain: (view) => view - 1,
};

const QUERIES: ((source: string) => string)[] = [
  (source) => `select id, shop, amount from ${source} where amount > 0`,
  (source) => `select * from ${source}`,
  (source) => `select id, upper(shop) as shop, amount from ${source}`,
  (source) => `with base as (select id, shop, amount from ${source}) select id, shop, amount from base`,
];

/** Seconds for a load whose one new column passes through every view. Its values are looked for in the view `probe`. */
function timeLoad(parent: (view: number) => number, views: number, probe: number): number {
  const project = mkdtempSync(join(tmpdir(), 'driftline-bench-'));
  const write = (name: string, text: string): string => {
    writeFileSync(join(project, name), text);
    return name;
  };
  const run = (...args: string[]): string =>
    execFileSync(process.execPath, [CLI, ...args, '--json'], { cwd: project, encoding: 'utf8', maxBuffer: 2 ** 28 });
  const rows = (extra: string): string =>
    Array.from({ length: 1000 }, (_, id) => `${id + 1},north,1.5${extra}\n`).join('');
  try {
    mkdirSync(join(project, 'v0'));
    run('load', write('v0/1.csv', `id,shop,amount\n${rows('')}`));
    const create = (view: number): string =>
      `create view v${view} as ${QUERIES[view % QUERIES.length]?.(`v${parent(view)}`)};`;
    run('sql', '--file', write('views.sql', Array.from({ length: views }, (_, index) => create(index + 1)).join('\n')));
    const drifted = write('v0/2.csv', `id,shop,amount,region\n${rows(',EU')}`);

    const started = performance.now();
    const { changeId } = JSON.parse(run('load', drifted)).loads[0];
    const seconds = (performance.now() - started) / 1000;

    const objects: { action: string }[] = JSON.parse(run('changes', changeId)).changes[0].objects;
    const rewritten = objects.filter(({ action }) => action === 'rewritten').length;

    const [[arrived]] = JSON.parse(run('sql', `select count(region) from v${probe}`)).rows;
    if (rewritten !== views || arrived !== '1000')
      throw new Error(`${rewritten} of ${views} views were rewritten, and ${arrived} values arrived.`);
    return seconds;
  } finally {
    rmSync(project, { recursive: true, force: true });
  }
}

export function benchPropagation(): boolean[] {
  return Object.entries(SHAPES).map(([shape, parent]) => {
    // DuckDB cannot run a query through a thousand nested views.
    const [small = 0, large = 0] = SIZES.map((views) => timeLoad(parent, views, shape === 'chain' ? SIZES[0] : views));
    const met = small <= LIMITS.seconds && large <= small * LIMITS.ratio;
    const times = `${SIZES[0]} views ${small.toFixed(1)} s (aim: ${LIMITS.seconds}), ${SIZES[1]} views ${large.toFixed(1)} s`;
    console.log(
      `${shape.padEnd(6)} ${times}, ${(large / small).toFixed(1)}× (aim: ${LIMITS.ratio}×)${met ? '' : '  MISSED'}`,
    );
    return met;
  });
}
