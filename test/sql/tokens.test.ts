import { expect, test } from 'vitest';
import { codeOf, lex, unquoted } from '../../src/sql/syntax/lexer.ts';

const kinds = (sql) => [...lex(sql)].map(({ kind, text }) => `${kind} ${text}`);

test('a quote in a comment opens nothing, and neither does a comment in a quote', () => {
  expect(kinds(`-- it's\r'--' /* " */ "/*" // $$\n$$'$$`)).toEqual([
    "comment -- it's",
    "string '--'",
    'comment /* " */',
    'quoted "/*"',
    'comment // $$',
    "string $$'$$",
  ]);
});

test('dollars belong to names, positions and variables', () => {
  expect(kinds('a$$b $1 $v 1.5e3::x')).toEqual([
    'word a$$b',
    'position $1',
    'variable $v',
    'number 1.5e3',
    'symbol ::',
    'word x',
  ]);
});

test.each(["'", '"', '/*', '$$'])('a %s that never ends is marked', (opening) => {
  expect(kinds(`a ${opening} b`)).toEqual(['word a', `unclosed ${opening}`, 'word b']);
});

test('escapes are read in strings, and not between dollars', () => {
  const texts = [String.raw`'a''b\'\x41\n'`, String.raw`$$\n$$`, '"a""b"'];
  expect(texts.map(unquoted)).toEqual(["a'b'A\n", '\\n', 'a"b']);
});

test('blanking keeps every offset', () => {
  expect(codeOf(`a '😀;' /*;*/ "b"\n`)).toBe('a ?????       ???\n');
});
