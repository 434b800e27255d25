import { expect, test } from 'vitest';
import { comparisonOf } from './comparison.ts';

test.for([
  [{ comparison: 'expected 61 to be less than or equal to 7' }, 'at most 7', '61'],
  [{ comparison: 'expected 0 to be greater than 0' }, 'more than 0', '0'],
  [{ expected: '/^failed/', actual: '"opened"' }, 'an error', '"opened"'],
  [{ expected: '/^failed: .*disk full/s', actual: '' }, 'an error that says "disk full"', '""'],
  [
    { expected: '/^sold|gone$/', actual: 'Object {\n  "mugs": 1,\n}' },
    '/^sold|gone$/',
    '{ mugs: 1 }',
  ],
  [
    { comparison: 'expected 3 to deeply equal one of [ 1, 2 ]', expected: '[1, 2]', actual: '3' },
    'one of [1, 2]',
    '3',
  ],
])('%j is put into words', ([failure, expected, actual]) => {
  expect(comparisonOf(failure)).toEqual({ expected, actual });
});

test('a comparison of any other kind is left in the library’s words', () => {
  expect(comparisonOf({ comparison: "expected [ 'Mug' ] to not include 'Mug'" })).toBeUndefined();
});
