import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CourseCopy } from '../testing/course-copy.ts';
import { doubling, toyCourse } from '../testing/toy-kata.ts';

const tests = `import { expect } from 'vitest';
import { test } from '#fixtures';

test('passes', ({ shop }) => console.log('from another test', shop.databaseName));

test('fails', async ({ shop }) => {
  const em = shop.newContext();
  await em.execute('select 1 as first');
  console.log({ order: { id: 7, lines: ['Mug'.repeat(9), 'Teapot'.repeat(9)] } });
  em.config.set('debug', true);
  await em.execute('select 2 as second');
  expect(1).toBe(2);
});
`;

test('a failure shows its own test’s prints, and MikroORM’s, between its statements', async () => {
  const course = new CourseCopy('split-unit-of-work');
  const { dir, testFile } = course.kata('split-unit-of-work');
  writeFileSync(course.path(dir, testFile), tests);

  const { stdout } = await course.run('check');

  expect(stdout).toMatch(
    /select 1 as first.*\n {2}» \{\n {2}» {3}order: \{\n {2}» {5}id: 7,\n[^]*\n {2}» \}\n.*select 2 as second.*\n {2}» \[query\] select 2 as second/,
  );
  expect(stdout).not.toMatch(/another test|u001b/);
});

test('a test with no timeline shows its own prints too', async () => {
  const course = toyCourse('alpha');
  writeFileSync(course.fileOf('alpha'), doubling('(console.log({ n }), n * n)'));
  const { stdout } = await course.run('check');
  expect(stdout).toContain('Your code printed:\n  » { n: 3 }\n');
  expect(stdout).not.toContain('n: 2');
});
