import { stripVTControlCharacters } from 'node:util';
import { expect, test } from 'vitest';
import { prose } from './prose.ts';

const set = (markdown, width) => stripVTControlCharacters(prose(markdown, width));

const table = `| Failure | Status |
| --- | --- |
| no such member | 404 |
| anything else | 500 |`;

test('a table that fits keeps its columns', () => {
  expect(set(table, 80)).toBe('Failure         Status\nno such member  404\nanything else   500');
});

test('a table that does not fit becomes a list', () => {
  expect(set(table, 21).split('\n')).toEqual([
    '- Failure: no such',
    '  member',
    '  Status: 404',
    '- Failure: anything',
    '  else',
    '  Status: 500',
  ]);
});

test('list items stay apart, and are wrapped under their own text', () => {
  expect(set('1. What is **repeated**,\n   and `a ** b`?\n2. How soon?', 21)).toBe(
    '1. What is repeated,\n   and `a ** b`?\n2. How soon?',
  );
});
