import { expect, test } from 'vitest';
import { loadCatalogue } from '../course/catalogue.ts';
import { courseRoot } from '../course/paths.ts';
import { bareDiff } from './bare-diff.ts';
import { cardsOf, diffsOf, filesBeside, goalOf } from './cards.ts';

const katas = loadCatalogue(courseRoot);
const shown = (starter, fixed) => bareDiff(starter, fixed).map(({ mark, text }) => mark + text);

test('a fix’s comments are left out, and the starter’s stay, whatever the fix does to them', () => {
  const starter = '/** Adds. */\nconst sum = a - b; // for now\n\n// The end\nend();\n';
  const fixed = '/**\n * Adds, at last.\n */\nconst sum = a + b; /* right */\n// Why\nend();\n';

  expect(shown(starter, fixed)).toEqual([
    ' /** Adds. */',
    '-const sum = a - b;',
    '+const sum = a + b;',
    ' ',
    ' // The end',
    ' end();',
  ]);
});

test('a comment goes when its code does', () => {
  expect(shown('a();\n\n// Why b\nb();\n', 'a();\n')).toEqual([' a();', ' ', '-// Why b', '-b();']);
});

test('beside a diff stand the kata’s other sources and the shop, but never its tests', () => {
  const kata = katas.find(({ slug }) => slug === 'stale-settings');
  const [{ diffs }] = cardsOf(kata);
  const others = ['entities.ts', '../../shop/entities.ts'];

  expect(Object.keys(filesBeside(kata, diffs))).toEqual(others);
  expect(Object.keys(filesBeside(kata, diffsOf(kata, {})))).toContain('quotes.ts');
});

test('what only looks like a comment is code', () => {
  const code = "go('http://shop', /\\/*/, `/* ${1} */ // sql`);";
  expect(shown('', `${code} // gone`)).toEqual([`+${code}`]);
});

test('every kata has a goal, and fixes of both kinds, each with a diff of its own', () => {
  for (const kata of katas) {
    const cards = cardsOf(kata);
    const added = cards
      .flatMap(({ diffs }) => diffs.flatMap(({ lines }) => lines))
      .filter(({ mark, text }) => mark === '+' && /^\s*(\/\/|\/\*|-- )/.test(text));

    expect(goalOf(kata), kata.slug).not.toBe(kata.symptom);
    expect(new Set(cards.map(({ isRight }) => isRight)).size, kata.slug).toBe(2);
    expect(new Set(cards.map(({ diffs }) => JSON.stringify(diffs))).size, kata.slug).toBe(
      cards.length,
    );
    expect(added, kata.slug).toEqual([]);
  }
});
