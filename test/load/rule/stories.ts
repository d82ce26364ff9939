// The stories that can be drawn. Each choice shrinks towards the plainest one.
import fc from 'fast-check';
import { MODES } from './model.ts';

const oneIn = (count) => fc.nat(count - 1).map((chance) => chance === count - 1);
export const sometimes = (count, arbitrary) =>
  fc.tuple(oneIn(count), arbitrary).map(([happens, value]) => (happens ? value : undefined));
const which = fc.nat(11);

export const row = fc.record({
  id: fc.integer({ min: 1, max: 5 }),
  moment: fc.integer({ min: 1, max: 6 }),
  deletes: oneIn(4),
  // Its other values are the same in every file, so that it may change nothing.
  steady: fc.boolean(),
});

const file = fc.record({
  rows: fc.array(row, { minLength: 1, maxLength: 4 }),
  shape: fc.oneof(
    { withCrossShrink: true },
    { weight: 6, arbitrary: fc.constant('plain') },
    // `coded` has a code among its prices, so approval makes the column text. `renamed` says notes for note.
    { weight: 5, arbitrary: fc.constantFrom('hue', 'hue bin', 'bin', 'coded', 'renamed') },
  ),
  // How many of the files before it are newer.
  late: sometimes(3, fc.integer({ min: 1, max: 3 })),
});

export const fault = fc.record({
  kind: fc.constantFrom('kill', 'kill', 'passing', 'lasting'),
  port: fc.constantFrom('warehouse', 'warehouse', 'warehouse', 'store', 'queue', 'queue', 'notifier'),
  at: fc.oneof(fc.nat(7), fc.nat(24)),
  when: fc.constantFrom('before', 'after'),
});

/** A command may be previewed first, and may meet a fault. */
const command = (fields) => ({ ...fields, preview: fc.boolean(), fault: sometimes(3, fault) });

/** Each kind of step, with its weight. steps.ts says what it does. */
const STEPS = {
  send: [9, command({ files: fc.array(file, { minLength: 1, maxLength: 2 }), saltless: oneIn(8) })],
  approve: [5, command({ which })],
  unload: [5, command({ which, saltless: oneIn(5) })],
  retry: [2, command({ which })],
  reject: [2, command({ which })],
  replay: [1, command({})],
  rollback: [3, command({ which, needed: oneIn(3) })],
  forget: [1, command({ which })],
  prune: [1, command({ days: fc.integer({ min: 1, max: 4 }) })],
  edit: [3, { which, deletes: fc.boolean() }],
  damage: [1, { which, how: fc.constantFrom('removed', 'altered', 'cut') }],
  describe: [1, {}],
  switch: [2, {}],
  unprotect: [1, command({})],
};

export const COMMANDS = Object.keys(STEPS).filter((kind) => STEPS[kind][1].fault);

const step = fc.oneof(
  ...Object.entries(STEPS).map(([kind, [weight, fields]]) => ({
    weight,
    arbitrary: fc.record({ do: fc.constant(kind), ...fields }),
  })),
);

const NAMES = Object.keys(MODES);

/** Seeds take the modes in turn. */
export const modeOf = (seed) => NAMES[seed % NAMES.length];

/** And each round of the modes is told another way. */
const MANNERS = [{}, {}, { partners: true }, { asOf: true }, { partners: true, asOf: true }];
export const mannerOf = (seed) => MANNERS[Math.floor(seed / NAMES.length) % MANNERS.length];

export const storiesUnder = (mode, { partners = false, asOf = false } = {}) =>
  fc.record({
    mode: fc.constant(mode),
    // Two partners send the same keys, each from a folder that is its scope.
    partners: fc.constant(partners),
    // A column gives each file's time, and so its place.
    asOf: fc.constant(asOf),
    // The mode that `switch` changes to, and back from.
    other: sometimes(3, fc.constantFrom(...NAMES)),
    review: oneIn(3),
    // A transform adds a rate from another table, and the rate changes every day.
    lookup: oneIn(3),
    hashed: oneIn(3),
    // Dates in the names give the order, and not the times of arrival.
    dated: oneIn(3),
    // The sender takes each file away once it has been read.
    tidy: fc.boolean(),
    // The queue outlives a process, and the sweep restarts its workers.
    deployed: fc.boolean(),
    // A step shrinks to none, so that the shrunk story may be shorter than any that is drawn.
    steps: fc
      .array(fc.option(step, { freq: 50, nil: undefined }), { minLength: 8, maxLength: 12 })
      .map((steps) => steps.filter(Boolean)),
  });
