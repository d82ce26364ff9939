import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { pairRenames } from '../../src/schema/renames/index.ts';

// The cases are invented and model-labelled. A source gives a column's values, in the last file (0) or this one (1).
let seed = 1;
const random = () => {
  seed = (seed * 48271) % 2147483647;
  return seed / 2147483647;
};
const source =
  (kind, make, rows = 300) =>
  (file) => ({ kind, values: Array.from({ length: rows }, (_, i) => `${make(file, i)}`) });
const given =
  (kind, ...values) =>
  () => ({ kind, values });
const labels = (...all) => source('text', () => all[Math.floor(all.length * random() ** 1.5)]);
const money = (middle) => source('decimal', () => (middle * (0.2 + random() + random())).toFixed(2));
const small = source('integer', () => 1 + Math.floor(random() * 5));
const flag = source('boolean', () => random() < 0.5);
const serial = source('integer', (file, i) => 5000 + file * 300 + i);
const days = source('date', (file, i) => `2031-0${file + 3}-${10 + (i % 18)}`);
const codes = source('text', (file, i) => `KX-${1000 + file * 300 + i}`);
const towns = labels('Ashby', 'Brill', 'Colne', 'Deal', 'Eye', 'Frome');
const tiers = labels('gold', 'silver', 'bronze', 'basic');
const stock = (drift) => source('decimal', (file, i) => (1.3 ** i * (1 + drift * file)).toFixed(2), 40);
const empty = given(undefined);
const stays = undefined;

function find(before, after) {
  seed = 1;
  const only = (own, other, file) =>
    Object.entries(own).flatMap(([header, make], position) =>
      header in other ? [] : { header, position, nullShare: 0, ...make(file) },
    );
  return pairRenames({
    gone: only(before, after, 0),
    added: only(after, before, 1),
    before: Object.keys(before),
    after: Object.keys(after),
  });
}

const pairs = (before, after) => find(before, after).map(({ gone, added }) => `${gone.header}>${added.header}`);

/** One column takes another's place. */
const swap = (from, to, old, fresh = old) =>
  pairs({ first: stays, [from]: old, last: stays }, { first: stays, [to]: fresh, last: stays });

describe("one column in another's place", () => {
  test.each([
    ['colour', 'color', given('text', 'red'), given('text', 'tan')],
    ['qty', 'Quantity', given('integer', '4'), given('integer', '90')],
    ['cust_nm', 'customerName', given('text', 'Ada'), given('text', 'Bo Li')],
    ['dob', 'Date of Birth', given('date', '1980-02-01'), given('date', '1955-07-09')],
    ['zip', 'postal_code', given('integer', '48200'), given('text', '00731')],
    ['surname', 'last_name', given('text', 'Okafor'), given('text', 'Lind')],
    ['price', 'unit_price', given('decimal', '4.5'), given('decimal', '6.25')],
    ['email', 'customer_email', given('text', 'a@b.example'), given('text', 'c@d.example')],
    ['active', 'is_active', given('integer', '1', '0'), given('boolean', 'true')],
    ['ship_dt', 'shipping_date', days, given('text', '03/04/2031')],
    ['remarks', 'comment', empty],
    ['Sold (dd/mm/yyyy)', 'sold', days],
    ['high_price', 'HghPric', money(40)],
    ['starttime', 'started_at', days],
    ['date', 'order_date', days],
    ['order_no', 'order_id', serial],
    ['recieved_amount', 'amount_received', money(40)],
    ['mrr', 'monthly_recurring_revenue', money(40)],
    ['pclass', 'passenger_class', small],
    ['weight', 'weight_kg', money(40)],
    ['pm25', 'PM2.5 value', money(40)],
    ['Menge', 'quantity', small],
    ['vendor', 'supplier', towns],
    ['plan', 'loyalty', tiers],
    ['Ship Country', 'Ship-to Country', given('text', 'NO', 'PE'), given('text', 'KE', 'NO')],
    ['amount', 'total_amount', given('decimal', '12.5'), given('decimal', '90.25')],
    ['updated', 'last_modified', days],
    ['qty', 'qty_ordered', given('integer', '2', '1'), given('integer', '14', '3')],
    ['age', 'age_years', given('integer', '31'), given('integer', '58')],
    ['ticket_no', 'ticket_id', serial, codes],
    ['plan', 'plan_code', labels('Monthly', 'Yearly'), labels('M', 'Y')],
    ['on_hand', 'reserves', stock(0.01)],
    ['handle', 'login', source('text', (file, i) => `pat${file * 180 + i}`)],
    ['exit', 'exit_status', labels('Did not leave at all', 'Car', 'Foot'), labels('x', 'x', 'car', 'foot')],
    ['都市', 'place', towns],
  ])('%s is renamed %s', (from, to, ...sources) => {
    expect(swap(from, to, ...sources)).toEqual([`${from}>${to}`]);
  });

  test.each([
    ['hue', 'weight', given('text', 'red'), given('integer', '5')],
    ['hue', 'size', given('text', 'red'), given('text', 'big')],
    ['height', 'weight', money(70)],
    ['min_temp', 'max_temp', money(20)],
    ['start_date', 'end_date', days],
    ['created_at', 'updated_at', days],
    ['order_date', 'audit_date', days],
    ['date', 'due_date', days],
    ['first_name', 'last_name', towns],
    ['billing_city', 'shipping_city', towns],
    ['owner_city', 'agent_city', towns],
    ['sale_country', 'birth_country', labels(...'ar br cl de es fr gh hu it jp ke lt'.split(' '))],
    ['HomeTeam', 'AwayTeam', towns],
    ['origin', 'dest', towns],
    ['employer', 'employee', towns],
    ['lat', 'long', money(40)],
    ['net_amount', 'gross_amount', money(40)],
    ['paid_total', 'unpaid_total', money(40)],
    ['new_cases', 'total_cases', small],
    ['weight_kg', 'weight_lb', money(40)],
    ['fee $', 'fee €', money(40)],
    ['price', 'price_cents', money(40), money(4000)],
    ['amount', 'tax_amount', given('decimal', '12.5'), given('decimal', '9.5')],
    ['km_per_litre', 'litre_per_km', money(1)],
    ['sales_2030', 'sales_2031', money(40)],
    ['1/12/31', '11/2/31', small],
    ['address1', 'address2', towns],
    ['team_a', 'team_b', towns],
    ['county', 'country', towns, tiers],
    ['state', 'status', towns, tiers],
    ['permit', 'permitholder', money(40)],
    ['mileage', 'age', money(40)],
    ['shipping', 'shipped', money(4), flag],
    ['customer_id', 'customer_name', serial, towns],
    ['discount', 'freight', money(10)],
    ['stars', 'guests', small],
    ['is_gift', 'is_member', flag],
    ['insured', 'fragile', labels('yes', 'no', 'unknown')],
    ['risk', 'urgency', labels('low', 'medium', 'high')],
    ['line', 'rank', source('integer', (_, i) => i + 1)],
    ['fax', 'nickname', empty],
    ['fax', 'loyalty_points', given('text', '555-0101'), given('integer', '120')],
    ['phone', 'emergency_phone', given('text', '555-0101'), given('text', '555-0177')],
    ['name', 'manager_name', given('text', 'Ada Obi'), given('text', 'Bo Lind')],
    ['price', 'sale_price', given('decimal', '12.5'), given('decimal', '9.5')],
    ['store', 'store_total', given('integer', '12'), given('integer', '30')],
    ['on_hand', 'reserves', stock(0.9)],
  ])('%s is not %s', (from, to, ...sources) => {
    expect(swap(from, to, ...sources)).toEqual([]);
  });
});

describe('several columns at once', () => {
  test.each([
    [
      'renames among new and lost columns, in a new order',
      { id: stays, qty: small, amt: money(40), fax: codes },
      { stars: small, amount: money(40), id: stays, quantity: small },
      ['qty>quantity', 'amt>amount'],
    ],
    [
      'a prefix on every column',
      { town: towns, stars: small, gift: flag },
      { crm_gift: flag, crm_town: towns, crm_stars: small },
      ['town>crm_town', 'stars>crm_stars', 'gift>crm_gift'],
    ],
    [
      'look-alike columns that change places',
      { from_town: towns, to_town: towns },
      { end_town: towns, start_town: towns },
      ['from_town>start_town', 'to_town>end_town'],
    ],
    [
      'every header in a language that the vocabulary lacks',
      { town: towns, tier: tiers, total: money(40) },
      { kaupunki: towns, taso: tiers, loppusumma: money(40) },
      ['town>kaupunki', 'tier>taso', 'total>loppusumma'],
    ],
    [
      'one word replaced in several headers',
      { crash_town: towns, day: stays, crash_tier: tiers },
      { incident_town: towns, day: stays, incident_tier: tiers },
      ['crash_town>incident_town', 'crash_tier>incident_tier'],
    ],
    [
      'a looser likeness among sure renames',
      { qty: small, amt: money(40), id: stays, shop_tier: tiers, day: stays },
      { quantity: small, amount: money(40), id: stays, loyalty_tier: tiers, day: stays, note: codes, gift: flag },
      ['qty>quantity', 'amt>amount', 'shop_tier>loyalty_tier'],
    ],
    [
      'a longer name with a new column after it',
      { id: stays, price: given('decimal', '4.5', '8') },
      { id: stays, unit_price: given('decimal', '6.25', '3'), gift: flag },
      ['price>unit_price'],
    ],
    [
      'a long name that gains a word and moves',
      { gift_wrap_request: flag, id: stays, day: stays },
      { id: stays, day: stays, special_gift_wrap_request: flag },
      ['gift_wrap_request>special_gift_wrap_request'],
    ],
    ['a column split in two', { id: stays, day: days }, { id: stays, start_day: days, end_day: days }, []],
    ['two heirs with equal claims', { id: stays, town: towns }, { id: stays, home_town: towns, work_town: towns }, []],
    ['a tie that only position would break', { foo: towns, bar: towns }, { baz: towns, qux: towns }, []],
    [
      'a block replaced by its opposite',
      { billing_town: towns, billing_code: codes, billing_tier: tiers },
      { shipping_town: towns, shipping_code: codes, shipping_tier: tiers },
      [],
    ],
    [
      'an unrelated file of the same types',
      { ticket: serial, stars: small, fare: money(40) },
      { parcel: serial, boxes: small, duty: money(40) },
      [],
    ],
  ])('%s', (_, before, after, expected) => {
    expect(pairs(before, after)).toEqual(expected);
  });

  test('a clear name outweighs values that moved with the population', () => {
    const after = { fips: serial, id: stays, lat: money(80), lon: money(-50) };
    expect(pairs({ id: stays, latitude: money(10), longitude: money(80) }, after)).toEqual([
      'latitude>lat',
      'longitude>lon',
    ]);
  });

  test('2,000 renamed columns are all found, in reverse order', () => {
    const few = source('integer', () => Math.floor(random() * 100), 20);
    const numbers = Array.from({ length: 2000 }, (_, i) => i);
    const before = Object.fromEntries(numbers.map((i) => [`sensor_${i}_temp`, few]));
    const after = Object.fromEntries(numbers.toReversed().map((i) => [`temperature_sensor_${i}`, few]));
    expect(pairs(before, after)).toEqual(numbers.map((i) => `sensor_${i}_temp>temperature_sensor_${i}`));
  });
});

test('the evidence covers names, values and place, and quotes no value', () => {
  const [{ evidence }] = find({ id: stays, cust_town: towns }, { id: stays, customer_town: towns });
  expect(evidence).toEqual([
    'both names have "town"',
    '"cust" and "customer" are the same word',
    '6 distinct values are in both columns',
    'it is in the same position',
  ]);
});

test('whatever the headers, no column is used twice and every pair has evidence', () => {
  const word = fc.constantFrom('qty', 'quantity', 'id', 'of', 'town', 'min', '2', 'constructor');
  const header = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.array(word, { maxLength: 3 }).map((words) => words.join('_')),
  );
  const odd = [empty, given('integer'), given('float', 'NaN', '1e999'), given('date', 'never')];
  const file = fc.dictionary(header, fc.constantFrom(small, towns, days, ...odd), { maxKeys: 6 });
  const holds = (before, after) => {
    const found = find(before, after);
    expect(new Set(found.flatMap(({ gone, added }) => [gone, added])).size).toBe(2 * found.length);
    for (const { evidence } of found) expect(evidence).not.toEqual([]);
  };
  fc.assert(fc.property(file, file, holds), { seed: 7, numRuns: 100 });
});
