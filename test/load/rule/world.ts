// What has happened in a story, as the person in it knows: the files, the settings, the rates and the edits by hand.
import { createHash } from 'node:crypto';
import { expectedRows, isDefined, MODES, replacesAll } from './model.ts';

export const DAY = 86_400_000;
export const SALT = 'pepper';
/** Between two files in order, so that late ones fit in. */
const GAP = 32;
const PARTNERS = ['brix', 'acme'];
const FIRST = Date.parse('2020-01-01T00:00:00Z');

export const personOf = (id) => `person${id}@example.com`;

export class World {
  /** In their proper order. Each has its `status`, and once loaded the `settings` that it loaded with. */
  files = [];
  /** Each step takes a day, whose number is also its rate. */
  day = 0;
  /** Keys that were edited by hand. Their rows may keep the edit or lose it, but only within a step's reach. */
  edited = new Set();
  forgotten = [];
  /** Why a kept file may be unreadable. Only then may Driftline refuse to go back. */
  damaged = false;
  pruned = false;
  /** The table holds a mix of modes that the manual does not define. */
  undefinedMix = false;
  /** Prices became text while a kept file may have been gone, so the older ones may be spelled as numbers. */
  misspelled = false;
  aliased = false;
  saltless = false;
  protects = true;
  description = undefined;

  constructor(story) {
    this.story = story;
    this.modes = [MODES[story.mode], MODES[story.other ?? story.mode]];
    [this.settings] = this.modes;
    /** The settings that a person last saw applied. */
    this.accepted = this.settings;
    // Under `append`, times of arrival matter.
    const isOrdered = this.modes.every(({ mode }) => mode);
    this.stamped = story.asOf && isOrdered;
    this.dated = story.dated && !story.other && isOrdered && !this.stamped;
  }

  get standing() {
    return this.files.filter(({ status }) => status === 'loaded');
  }

  get mayLackFiles() {
    return this.damaged || (this.pruned && (this.story.tidy || this.forgotten.length > 0));
  }

  get isMixed() {
    return this.standing.some(({ settings }) => settings !== this.settings);
  }

  /** A late file needs the files after it, and cannot go between files of another mode. */
  mayNotPlace(file) {
    return (this.mayLackFiles || this.isMixed) && this.standing.some(({ slot }) => slot > file.slot);
  }

  /** A person who has been forgotten sends nothing more, and another takes their place. */
  #idOf(id) {
    return this.forgotten.includes(String(id)) ? this.#idOf(id + 10) : String(id);
  }

  #slotFor(late) {
    const [older, newer] = late ? [this.files.at(-late - 1), this.files.at(-late)] : [];
    if (older && newer.slot - older.slot > 1) return (older.slot + newer.slot) / 2;
    return (this.files.at(-1)?.slot ?? 0) + GAP;
  }

  newFile({ rows: drawn, shape = 'plain', late = 0 }) {
    const number = this.files.length + 1;
    const uses = (test) => this.modes.some(test);
    // Otherwise a new rate or name alone could open a version.
    const mayRepeat = !(this.story.lookup && uses(({ mode }) => mode === 'history')) && shape !== 'renamed';
    const extras = ['hue', 'bin'].filter((name) => shape.includes(name));
    const slot = this.#slotFor(late);
    const time = new Date(FIRST + slot * DAY).toISOString();
    const partner = this.story.partners ? PARTNERS[(drawn[0].moment ?? 1) % 2] : undefined;
    const rows = drawn.map(({ id, moment = 1, deletes = false, steady = false }, index) => {
      const version = steady && mayRepeat ? 0 : number;
      return {
        id: this.#idOf(id),
        who: personOf(this.#idOf(id)),
        [shape === 'renamed' ? 'notes' : 'note']: `file ${version}`,
        price: shape === 'coded' && index === 0 ? `0${number}A` : `${version}.${id}0`,
        ...(uses(({ orderBy, replaceBy }) => orderBy === 'day' || replaceBy) && { day: `2031-05-0${moment}` }),
        ...(uses(({ orderBy }) => orderBy === 'seq') && { seq: String(moment) }),
        ...(uses(({ deleteWhen }) => deleteWhen) && { op: deletes ? 'D' : 'U' }),
        ...(this.stamped && { run: time.slice(0, 10) }),
        ...Object.fromEntries(extras.map((name) => [name, `${name === 'hue' ? 'red' : 'Shelf no. '}${version}`])),
      };
    });
    const base = `${partner ? `${partner}/` : ''}${this.dated ? `stock_${time.slice(0, 10)}` : number}.csv`;
    const sent = new Date(Date.now() + this.day * DAY + number * (this.stamped ? 1000 : 1)).toISOString();
    const file = {
      base,
      name: `t/${base}`,
      slot,
      partner,
      time,
      arrivedAt: this.dated || this.stamped ? sent : time,
      sentOn: this.day,
      shape,
      headers: Object.keys(rows[0]),
      rows,
      // An erased row still replaces its day.
      days: rows.map(({ day }) => day),
    };
    this.files = [...this.files, file].sort((a, b) => a.slot - b.slot);
    return file;
  }

  /** Whether a newer file has replaced everything. */
  isSuperseded(file) {
    return this.standing.some(({ slot, settings }) => slot > file.slot && replacesAll(settings));
  }

  /** Why the manual lets this file be held when the table has these columns, by name with their kinds. */
  causesToHold(file, types) {
    const known = Object.keys(types).filter((name) => name !== 'rate' && name !== 'partner');
    const names = file.headers.map((name) => (name === 'notes' && this.aliased ? 'note' : name));
    const adds = names.some((name) => !known.includes(name));
    const lacks = known.some((name) => !names.includes(name));
    const causes = {
      review: this.story.review && (adds || lacks),
      rename: adds && lacks,
      missing: lacks && this.settings.mode === 'replace',
      text: file.shape === 'coded' && types.price !== 'text',
      settings: this.accepted !== this.settings || !this.protects,
      salt: this.saltless,
      place: this.mayNotPlace(file),
    };
    return Object.keys(causes).filter((cause) => causes[cause]);
  }

  /** Why it must not load unless a person approves it. */
  mustHold(file, types) {
    if (!this.protects) return 'protect was removed';
    if (this.story.review && ['hue', 'bin'].some((name) => file.headers.includes(name) && !types[name]))
      return 'it adds a column under review';
    const deletes = (settings) => replacesAll(settings) || settings.snapshot;
    const wasSafe = this.accepted && !deletes(this.accepted);
    return wasSafe && deletes(this.settings) && this.expected(types).length > 0 ? 'it would delete rows' : undefined;
  }

  loaded(file) {
    // Approval of a file that could not be placed lets orderBy alone decide, and leaves the later files' versions.
    const { mode, orderBy } = this.settings;
    this.undefinedMix ||= mode === 'history' && orderBy === 'seq' && file.status === 'held' && this.mayNotPlace(file);
    Object.assign(file, { status: 'loaded', settings: this.settings });
    this.accepted = this.settings;
    this.undefinedMix ||= !isDefined(this.standing);
  }

  replayed() {
    if (this.mayLackFiles) this.undefinedMix ||= this.isMixed;
    else Object.assign(this, { edited: new Set(), undefinedMix: false, misspelled: false });
    for (const file of this.standing) file.settings = this.settings;
    this.accepted = this.settings;
  }

  forget(id) {
    this.forgotten.push(id);
    for (const file of this.files) file.rows = file.rows.filter((row) => row.id !== id);
  }

  /** The rows that a table with these columns must have. */
  expected(types) {
    const asStored = ({ notes, ...row }) => ({
      ...row,
      ...(notes && { [types.notes ? 'notes' : 'note']: notes }),
      ...(this.story.hashed && { who: createHash('sha256').update(`${SALT}${row.who}`).digest('hex') }),
      // A number loses its trailing zeros, and text must keep them.
      ...(types.price !== 'text' && { price: String(Number(row.price)) }),
    });
    return expectedRows(this.standing.map((file) => ({ ...file, rows: file.rows.map(asStored) })));
  }
}
