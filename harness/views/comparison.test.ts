import { expect, test } from 'vitest';
import { loadCatalogue } from '../course/catalogue.ts';
import { recordedFailuresOf } from '../course/failures.ts';
import { courseRoot } from '../course/paths.ts';
import { wrongFixesOf } from '../course/variants.ts';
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
  [{ comparison: 'expected 3 to be one of [ 1 ]', expected: '[\n  1,\n]', actual: '3' }, '1', '3'],
  [{ comparison: 'expected 1 not to be 1', expected: '1', actual: '1' }, 'anything but 1', '1'],
  [
    { comparison: "expected 'sold out' not to match 'out'", expected: 'out', actual: 'sold out' },
    'nothing that matches out',
    'sold out',
  ],
  [{ comparison: "expected 'not to be ' to be 'a'", expected: 'a', actual: 'b' }, 'a', 'b'],
  [{ comparison: 'expected 1 to be at most +0', expected: '0', actual: '1' }, 'at most 0', '1'],
])('%j is put into words', ([failure, expected, actual]) => {
  expect(comparisonOf(failure)).toEqual({ expected, actual });
});

test('a comparison of any other kind is left in the library’s words', () => {
  expect(comparisonOf({ comparison: "expected [ 'Mug' ] to not include 'Mug'" })).toBeUndefined();
});

test('long values are shown by the items in which they differ', () => {
  const printed = (ids) => `[\n${ids.map((id) => `  {\n    "id": ${id},\n  },\n`).join('')}]`;
  const ids = Array.from({ length: 200 }, (_, at) => at);

  expect(
    comparisonOf({ expected: printed(ids), actual: printed(ids.with(150, 7).toSpliced(190, 1)) }),
  ).toEqual({
    expected: '[ …, { id: 150 }, …, { id: 190 }, … ]',
    actual: '[ …, { id: 7 }, … ]',
  });
});

test('no failure of a wrong fix reads as if it got what was expected, or names a machine', () => {
  const failures = loadCatalogue(courseRoot).flatMap((kata) =>
    [...recordedFailuresOf(kata, wrongFixesOf(kata))].map(([name, failure]) => ({
      name: `${kata.slug} ${name}`,
      words: comparisonOf(failure),
      text: JSON.stringify(failure),
    })),
  );
  const poor = failures.filter(
    ({ words, text }) =>
      (words && words.expected === words.actual) ||
      /node_modules|file:\/|kata_[\da-f]{6}/.test(text),
  );

  expect(failures.length).toBeGreaterThan(0);
  expect(poor.map(({ name }) => name)).toEqual([]);
});
