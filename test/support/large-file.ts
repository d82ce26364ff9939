import { lines } from './project.ts';

const note = (n) => (n % 9 === 0 ? '"two\nlines, ""quoted"""' : n % 250 === 0 ? 'one,too many' : `Zoë ${n}`);

/** It has a title, line breaks in values, six rows to reject and a trailer, and makes three ranges of `RANGE_BYTES`. */
export const LARGE_FILE = `Members\n\nid,email,note\n${lines(1500, (n) => `${n},p${n}@example.com,${note(n)}`)}TRAILER,1500\n`;
export const RANGE_BYTES = 14_000;
