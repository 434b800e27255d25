import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readText } from '../course/files.ts';
import { courseRoot } from '../course/paths.ts';
import { CourseCopy } from '../testing/course-copy.ts';
import { guideOn } from '../testing/guide.ts';

test('the README’s picture is what check --contexts prints, and plain vitest has it too', async () => {
  const course = new CourseCopy('split-unit-of-work');
  const [, picture] = /```\n(✗ [^]*?)```/.exec(readText(join(courseRoot, 'README.md')));

  expect(await course.run('check', '--contexts')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining(picture),
  });
  const plain = await course.vitest('run', '--mode', 'contexts', '--bail', '1').finished;
  expect(plain.stderr).toContain(picture.slice(picture.indexOf('  · ')));
});

test('c turns the view on and off, and its lines follow the source as it is saved', async () => {
  const course = new CourseCopy('split-unit-of-work');
  const guide = await guideOn(course);
  expect(guide.output()).not.toContain('context A');
  const press = () => guide.child.stdin.write('c\n');
  const addTypes = (text) =>
    `interface Erased {\n  a: 1;\n}\n${text.replace('product.stock -=', 'console.log("here"); $&')}`;

  await guide.after(press, /:14 loads Product 1.*c connections/s);
  await guide.after(
    () => course.edit(course.fileOf('split-unit-of-work'), addTypes),
    /:17 loads Product 1.*» here/s,
  );
  await guide.after(press, /connection 1.*c contexts/s);
});

test('a sweep’s failing case has its own view, and so does that case alone', async () => {
  const course = new CourseCopy('oversold-stock');
  const kata = course.kata('oversold-stock');
  const sweeps = kata.starter[kata.testFile].replace(
    /^test\((?![^\n]*\n?[^\n]*everyOverlap)/gm,
    'test.skip(',
  );
  course.edit(course.path(kata.dir, kata.testFile), () => sweeps);

  const { stdout } = await course.run('check', '--contexts');

  expect(stdout).toMatch(/Simplest failing case.*context A.*context B.*buy\.ts:\d+ /s);
  expect(stdout).not.toContain('context C');
  const [, command] = /Run it alone: npm run kata -- (.*)/.exec(stdout);
  expect((await course.run(...command.split(' '), '--contexts')).stdout).toContain('context B');
});
