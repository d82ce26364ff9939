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

const CAST = 'try_to_number ( amount , 18 , 2 )';
const DAY = 'sold :: date';

/** For each wider proof: the change, what it does to the rows, and old queries with their right drafts. */
const WIDER = {
  'a measure': [
    { add: ['TIER'] },
    [
      'select shop , sum ( amount ) s « , sum ( tier ) t » from sales where amount > 0 group by shop',
      'select h . manager , count ( * ) n « , max ( tier ) t » from sales s left join shops h on h . shop = s . shop group by all',
      'with g as ( select shop , min ( id ) a « , sum ( tier ) t » from sales group by 1 ) select a « , t » from g where a > 1',
    ],
  ],
  'a cast from text': [
    { retype: { AMOUNT: { kind: 'text' } } },
    [`select shop , sum ( ‹${CAST}›amount ) s from sales where ‹${CAST}›amount > 0 group by 1`],
    "insert into sales values (6, 'north', null, null)",
    "insert into sales values (6, 'north', 'n/a', null)",
  ],
  'a cast to a date': [
    { retype: { SOLD: { kind: 'timestamp' } } },
    [
      `select ‹${DAY}›sold d , count ( distinct ‹${DAY}›sold ) n from sales where ‹${DAY}›sold <= '2031-01-17' group by d`,
    ],
    'select 1',
    'update sales set sold = dateadd(hour, id, sold)',
  ],
  'a dropped column': [
    { drop: 'AMOUNT' },
    [
      'select shop , count ( * ) n ‹›,sum(amount)s from sales where id > 1 group by 1',
      'select id ‹›,amount*2"T" , shop from sales',
    ],
  ],
  'NULL by name': [
    { add: ['REGION'] },
    ['select id « , null as shop , region » from sales union all by name select id , shop from archive where id > 0'],
  ],
};

test.each(Object.entries(WIDER))(
  "every mutant of %s is refused, or keeps the old query's answers",
  async (_, [how, marked, before = 'select 1', after = 'select 1']) => {
    const [shop, drifted] = [await openShop(), await openShop()];
    const edit = await shop.edit(how);
    await drifted.alter(edit);
    await shop.sql(before);
    await drifted.sql(how.drop ? `alter table sales drop column ${how.drop}` : after);
    const impact = new Impact(shop.warehouse, { ...edit, after: edit.after.filter(({ name }) => name !== how.drop) });
    const head = 'create or replace view v as ';
    const dependant = {
      key: 'V',
      object: { name: { schema: 'PUBLIC', name: 'V' }, kind: 'view' },
      reads: [],
      depth: 99,
    };
    const terms = { allowed: NEW, thorough: true };
    const mutation = fc.tuple(fc.constantFrom('replace', 'replace', 'remove', 'insert', 'cast'), fc.nat(), fc.nat());
    for (const text of marked) {
      // «x» is added, and ‹x›y takes the place of y.
      const [old, right] = [text.replace(/«.*?»|‹.*?›/g, ''), text.replace(/[«»]/g, '').replace(/‹(.*?)›\S+/g, '$1')];
      const parsed = await ParsedView.open(impact, dependant, head + old);
      const { faults, departure, types } = await parsed.prove(head + right, terms);
      expect([faults, departure], right).toEqual([[], expect.anything()]);
      const kept = types
        .map(({ name }) => name)
        .filter((name) => parsed.old.root.columns.some((one) => one.name === name));
      const truth = await shop.rows(`select ${kept} from (${old})`);
      const tokens = right.split(/ +/);
      const mutants = fc
        .sample(mutation, { seed, numRuns: MUTANTS_OF_EACH, unbiased: true })
        .map(([kind, at, pick]) => MUTATORS[kind](tokens, at % tokens.length, pick).join(' '));
      for (const mutant of new Set([right, ...mutants])) {
        if ((await parsed.prove(head + mutant, terms)).faults.length > 0) continue;
        expect(await drifted.rows(`select ${kept} from (${mutant})`), mutant).toEqual(truth);
      }
    }
  },
  120_000,
);
