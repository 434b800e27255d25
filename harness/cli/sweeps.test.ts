import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { wrongFixesOf } from '../course/variants.ts';
import { testNamesOf } from '../course/catalogue.ts';
import { CourseCopy } from '../testing/course-copy.ts';
import { Terminal, hasTmux } from '../testing/terminal.ts';

const slug = 'oversold-stock';

function withWrongFix(name) {
  const course = new CourseCopy(slug);
  const { files } = wrongFixesOf(course.kata(slug)).find((fix) => fix.name === name);
  writeFileSync(course.fileOf(slug), files['buy.ts']);
  return course;
}

test('a sweep’s failure is told in words, and its command runs that case alone', async () => {
  const course = withWrongFix('wrong/lock-on-the-request');
  const { stdout } = await course.run('check', slug);
  const words = /Simplest failing case: Three mugs .* already loaded.* fails with a\sfull\sdisk\./s;
  expect(stdout).toMatch(words);
  const args = /^Run it alone: npm run kata -- (.*)$/m.exec(stdout)[1].split(' ');

  expect(await course.run(...args)).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(words),
  });
  course.solve(slug);
  expect(await course.run(...args)).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/disk full \(injected\).*This case passes/s),
  });
  expect(JSON.parse((await course.run('list', '--json')).stdout)[0].status).toBe('failed');
});

test.for([
  [`${slug} --case nonsense`, 'has no case "nonsense"'],
  [`${slug} --case 1:0.hold1`, 'has no case "1:0.hold1"'],
  [`${slug} --case 3:7-7`, 'has no case "3:7-7"'],
  [`${slug} --case 3:0.error99`, 'has no case "3:0.error99"'],
  ['--case 3:0', 'the name of one kata'],
])('check %s is wrong usage', async ([args, message]) => {
  expect(await new CourseCopy(slug).run('check', ...args.split(' '))).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(message),
  });
});

test('a sweep outlasts the time limit of a test', async () => {
  const course = new CourseCopy(slug);
  course.solve(slug);
  const { finished } = course.vitest('run', '--testTimeout', '1', '-t', 'wherever a purchase');
  expect(await finished).toMatchObject({ status: 0, stdout: expect.stringContaining('1 passed') });
});

test('so does a property, and a case that it does not have is wrong usage', async () => {
  const course = new CourseCopy('pooled-state-leak');
  const kata = course.kata('pooled-state-leak');
  const [, name] = /^test\(\s*'(.+)',[^)]*checkProperty/m.exec(kata.starter[kata.testFile]);
  course.solve(kata.slug);

  const { finished } = course.vitest('run', '--testTimeout', '1', '-t', name);
  expect(await finished).toMatchObject({ status: 0, stdout: expect.stringContaining('1 passed') });
  const id = `${testNamesOf(kata).indexOf(name) + 1}:1:0${':9999'.repeat(9)}`;
  expect(await course.run('check', kata.slug, '--case', id)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('has no case'),
  });
});

test.skipIf(!hasTmux)('the guide counts a sweep’s cases, and a save stops it', async () => {
  const course = new CourseCopy(slug);
  const starter = course.kata(slug).starter['buy.ts'];
  course.solve(slug);
  const terminal = new Terminal(course);

  await terminal.shows(/Running… test \d of \d, case \d+/);
  writeFileSync(course.fileOf(slug), starter);
  await terminal.shows(/Test 2 of \d fails/);

  expect(JSON.parse((await course.run('list', '--json')).stdout)[0].status).toBe('failed');
});
