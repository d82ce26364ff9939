// Short stories that once went wrong. Each begins, as all do, with a file that has the keys 1 and 2.

const file = (ids, more = {}) => ({ rows: ids.map((id) => ({ id: Math.abs(id), deletes: id < 0 })), ...more });
/** A negative id deletes its key. */
const send = (ids, more = {}) => ({ do: 'send', files: [file(ids, more)] });
const approve = { do: 'approve', which: 0 };
const retry = { do: 'retry', which: 0 };
const unloadNewest = { do: 'unload', which: 0, preview: true };
const CDC = 'merge with deleteWhen';

export const FOUND = {
  'two late files that are approved together go by their dates': {
    mode: 'history',
    dated: true,
    steps: [send([4], { shape: 'renamed' }), send([-4]), send([4], { shape: 'renamed', late: 2 }), approve],
  },
  'a late file reprices no other key': { mode: CDC, lookup: true, steps: [send([3]), send([4], { late: 1 })] },
  'an unload without the salt hashes nothing again': {
    mode: 'merge',
    hashed: true,
    steps: [send([2, 3]), { ...unloadNewest, saltless: true }],
  },
  'a change to text leaves edits by hand alone': {
    mode: 'append',
    steps: [{ do: 'edit', which: 0, deletes: true }, send([3], { shape: 'coded' }), approve],
  },
  'undoing a rename brings back no version of a key that its files lack': {
    mode: 'history',
    steps: [
      { do: 'edit', which: 0, deletes: true },
      send([4], { shape: 'renamed' }),
      approve,
      send([1, 2]),
      { do: 'rollback', which: 0 },
    ],
  },
  'a late file after prune revives no key': {
    mode: CDC,
    tidy: true,
    steps: [send([-1]), { do: 'prune', days: 1 }, send([1], { late: 1 })],
  },
  'a kept file that was altered is not replayed': {
    mode: 'merge',
    tidy: true,
    steps: [{ do: 'damage', which: 0, how: 'altered' }],
  },
  'a kept file that was cut is refused by a second retry too': {
    mode: 'append',
    tidy: true,
    steps: [{ do: 'damage', which: 0, how: 'cut' }, unloadNewest, retry, retry],
  },
  'a change of mode deletes nothing unasked': { mode: 'merge', other: 'replace', steps: [{ do: 'switch' }, send([3])] },
  'a file is held once protect is removed': { mode: 'append', hashed: true, steps: [{ do: 'unprotect' }] },
  'an unload brings back the file that it had caused to be skipped': {
    mode: 'replace',
    steps: [send([3]), send([4], { late: 1 }), unloadNewest],
  },
};
