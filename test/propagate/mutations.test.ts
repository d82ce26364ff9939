import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SqlError } from '../../src/model/errors.ts';
import { ParsedView } from '../../src/propagate/planning/parsed-view.ts';
import { Impact } from '../../src/propagate/proof/impact.ts';
import { lex } from '../../src/sql/syntax/lexer.ts';
import { queries } from './generated.ts';
import { openShop } from './shop.ts';

const seed = Number(process.env.SEED ?? 20310115);
const numRuns = Number(process.env.RUNS ?? 40);
const MUTANTS_OF_EACH = 150;
const NEW = ['REGION', 'TIER'];

const SHAPES = [
  'select id from sales',
  'select *, amount * 2 as twice from sales',
  'select id from archive union all select id from sales',
  'select h.manager from shops h left join sales s on s.shop = h.shop where s.id is null',
  'select a.id, b.amount as next from sales a left join sales b on b.id = a.id + 1',
  `with o as (select * from sales qualify row_number() over (partition by shop order by sold, id, amount) = 1)
    select s.id, o.sold as opened from o join sales s on s.shop = o.shop`,
  'select x from (select id from sales) t (x)',
];

/** A token may become any other of its group. */
const ALIKE = [
  'region tier shop id amount null',
  't s h a b o',
  'sales archive',
  'left right full inner',
  'union except intersect',
  '= <> > >= < <=',
  '+ - *',
  'sum min max count',
  'upper lower',
  "'south' 'north' 'cold' 'warm'",
  '0 1 2 3',
].map((group) => group.split(' '));

const INSERTS = [
  'distinct',
  'not',
  'desc',
  'left',
  ', region',
  'region ,',
  ', tier',
  'as region',
  'as tier',
  'limit 1',
];
const CASTS = ['::varchar', '::date', '::float', '::number(10,2)', '::number(18,0)'];

/** Each takes a query's tokens and two random numbers. */
const MUTATORS = {
  replace(tokens, at, pick) {
    const group = ALIKE.find((words) => words.includes(tokens[at].toLowerCase())) ?? [tokens[at]];
    return tokens.with(at, group[pick % group.length]);
  },
  remove: (tokens, at, pick) => tokens.toSpliced(at, 1 + (pick % 4)),
  insert: (tokens, at, pick) => tokens.toSpliced(at + 1, 0, INSERTS[pick % INSERTS.length]),
  /** The rest aim at the new columns. */
  swap: (tokens, at, pick) =>
    tokens.map((token, index) => {
      const other = { region: 'tier', tier: 'region' }[token.toLowerCase()];
      if (!other || index < at || index > at + 12) return token;
      return pick % 2 ? other : `${other} as ${token}`;
    }),
  cast(tokens, at, pick) {
    const next = tokens.findIndex((token, index) => index >= at && /^(null|region|tier)$/i.test(token));
    return next < 0 ? tokens : tokens.toSpliced(next + 1, 0, CASTS[pick % CASTS.length]);
  },
  front: (tokens) =>
    tokens
      .join(' ')
      .replace(/^(select) (.*?) , ((?:\w+ \. )?region , (?:\w+ \. )?tier) from/i, '$1 $3 , $2 from')
      .split(' '),
  source: (tokens, _, pick) =>
    tokens
      .join(' ')
      .replace(/\w+ \. (region|tier)\b/gi, `${ALIKE[1][pick % 6]} . $1`)
      .split(' '),
  add: (tokens, _, pick) =>
    tokens
      .join(' ')
      .replace(/ from /, ` , ${ALIKE[1][pick % 6]} . region from `)
      .split(' '),
};

test('every mutant of a right rewrite is refused, or has the same columns, types and rows', async () => {
  const [shop, drifted] = [await openShop(), await openShop()];
  await drifted.change({ add: NEW });
  const edit = await shop.edit({ add: NEW });
  const resultOf = (query) =>
    drifted.warehouse.run(query).then(
      ({ columns, rows }) => {
        // The new columns may come in either order.
        const isTurned = columns.at(-1).name === NEW[0] && columns.at(-2)?.name === NEW[1];
        const ordered = (list) => (isTurned ? [...list.slice(0, -2), list.at(-1), list.at(-2)] : list);
        return { columns: ordered(columns), rows: rows.map((row) => JSON.stringify(ordered(row))).sort() };
      },
      (error) => (error instanceof SqlError ? undefined : Promise.reject(error)),
    );
  const head = 'create or replace view v as ';
  // Too deep for rows to be compared, so that no sample covers for the tree.
  const dependant = { key: 'V', object: { name: { schema: 'PUBLIC', name: 'V' }, kind: 'view' }, reads: [], depth: 99 };
  const mutation = fc.tuple(fc.constantFrom(...Object.keys(MUTATORS), 'replace', 'replace'), fc.nat(), fc.nat());
  const impact = new Impact(shop.warehouse, edit);
  const refused = new Set();
  const counts = { mutants: 0, accepted: 0 };

  for (const [index, query] of [...SHAPES, ...fc.sample(queries(['sales']), { seed, numRuns })].entries()) {
    const parsed = await ParsedView.open(impact, dependant, head + query);
    const terms = { allowed: NEW, required: parsed.old.root.reach };
    const right = parsed.byRules(NEW).slice(head.length);
    expect((await parsed.prove(head + right, terms)).faults, right).toEqual([]);
    const truth = await resultOf(right);
    const tokens = [...lex(right)].filter(({ kind }) => kind !== 'comment').map(({ text }) => text);
    const seen = new Set([tokens.join(' ')]);
    for (const [kind, at, pick] of fc.sample(mutation, {
      seed: seed + index,
      numRuns: MUTANTS_OF_EACH,
      unbiased: true,
    })) {
      const mutant = MUTATORS[kind](tokens, at % tokens.length, pick).join(' ');
      if (seen.has(mutant)) continue;
      seen.add(mutant);
      counts.mutants++;
      const { faults, reading } = await parsed.prove(head + mutant, terms);
      if (faults.length > 0 && reading) refused.add(kind);
      if (faults.length > 0) continue;
      counts.accepted++;
      expect(await resultOf(mutant), `${right}\n${mutant}`).toEqual(truth);
    }
  }
  expect([...refused].sort()).toEqual(Object.keys(MUTATORS).sort());
  expect(counts.accepted).toBeGreaterThan(0);
  if (process.env.RUNS) console.log(counts);
}, 600_000);
