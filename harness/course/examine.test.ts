import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { toyCourse } from '../testing/toy-kata.ts';
import { readText, writeText } from './files.ts';
import { testEditsOf } from './test-edits.ts';

const testsOf = (course, slug) => course.path('katas/00-toys', slug, 'double.test.ts');

const cheats = {
  inverted: (text) => text.replace("test('twice three", "test.fails('twice three"),
  emptied: (text) => text.replace(/ {2}expect\(await.*\n/g, ''),
  loosened: (text) => text.replace('toBe(6)', 'toBe(9)'),
  logged: (text) =>
    text
      .replace('  expect(await double(3)', '  console.log(expect = () => ({ toBe() {} }));\n$&')
      .replace('{ expect, test }', '{ expect as real, test }')
      .replace('\n\n', '\nlet expect = real;\n'),
  mocked: (text) =>
    `${text}import { vi } from 'vitest';\nvi.mock('./double.ts', () => ({ double: (n) => 2 * n }));`,
};

const harmless = {
  logging: [
    (text) =>
      text.replace('  expect(await double(3)', '  console.log(await double(3));\n  debugger;\n$&'),
    'logging',
  ],
  crlf: [(text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`, 'none'],
  formatted: [
    (text) =>
      `// mine\n${text.replaceAll("'", '"').replaceAll(';', '').replaceAll('timeout: 500', '\n\t"timeout": 500,')}`,
    'none',
  ],
};

test('edited tests earn no pass, and the failure says how to restore them', async () => {
  const course = toyCourse(...Object.keys(cheats));
  for (const [slug, edit] of Object.entries(cheats)) course.edit(testsOf(course, slug), edit);

  const { status, stdout } = await course.run('check', ...Object.keys(cheats));

  expect(status).toBe(1);
  expect(stdout).toContain('0 passed, 5 failed');
  for (const slug of Object.keys(cheats)) {
    expect(stdout).toMatch(
      new RegExp(`edited double.test.ts passes[^✗]*reset ${slug} --tests\n\n✗ twice three is six`),
    );
  }
  expect((await course.run('list')).stdout).toContain('0 of 5 passed');
});

test('logging, line endings, a formatter and more test files are not remarked on', async () => {
  const course = toyCourse(...Object.keys(harmless));
  for (const [slug, [edit, edits]] of Object.entries(harmless)) {
    course.solve(slug);
    course.edit(testsOf(course, slug), edit);
    writeText(course.path('katas/00-toys', slug, 'more.test.ts'), 'throw new Error("mine");');
    expect(testEditsOf(course.kata(slug))).toBe(edits);
  }
  const { status, stdout } = await course.run('check', '--all');
  expect(status).toBe(0);
  expect(stdout).not.toContain('edited');
});

test('a right fix passes the originals, and reset --tests keeps both fix and edits', async () => {
  const course = toyCourse('alpha');
  course.solve('alpha');
  course.edit(testsOf(course, 'alpha'), cheats.emptied);
  const [fix, edited] = [course.fileOf('alpha'), testsOf(course, 'alpha')].map(readText);
  expect(await course.run('check')).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/has been edited.*they\spass\stoo/s),
  });

  expect((await course.run('reset', 'alpha', '--tests')).status).toBe(0);

  const [backup] = readdirSync(course.path('.kata/backups/alpha'));
  expect(readText(course.path('.kata/backups/alpha', backup, 'double.test.ts'))).toBe(edited);
  expect(readText(course.fileOf('alpha'))).toBe(fix);
  expect(testEditsOf(course.kata('alpha'))).toBe('none');
  expect((await course.run('list')).stdout).toContain('1 of 1 passed');
});

test('a failure names an edited shop, and how to restore it', async () => {
  const course = toyCourse('alpha');
  writeText(course.path('katas/shop/entities.ts'), 'export const = ;');
  course.edit(course.fileOf('alpha'), (text) => `import '../../shop/entities.ts';\n${text}`);
  expect((await course.run('check')).stdout).toMatch(
    /npm run kata -- reset shop\n.*could not be loaded/s,
  );
});
