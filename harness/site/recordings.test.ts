import { expect, test } from 'vitest';
import { readText, writeText } from '../course/files.ts';
import { recordStarter } from '../course/starters.ts';
import { CourseCopy } from '../testing/course-copy.ts';

test('a diagram is recorded once, and again whenever what it shows may have changed', async () => {
  const course = new CourseCopy('pooled-state-leak');
  const { path } = course.kata('pooled-state-leak');
  const generate = () => course.start('harness/site/generate.ts').finished;
  const diagrams = () =>
    readText(course.path('docs/generated/katas/pooled-state-leak.md')).match(
      /<div class="view connections.*?<\/ol>/gs,
    );

  expect((await generate()).stderr).toContain('Recorded');
  const [broken, , fixed] = diagrams();
  expect([broken.includes("'house'"), fixed.includes("'house'")]).toEqual([false, true]);
  expect(await generate()).toMatchObject({ status: 0, stderr: '' });

  course.edit(course.path('katas', path, 'context-pool.test.ts'), (text) =>
    text.replace('to Acme’s page', 'to <b>Acme</b>'),
  );
  recordStarter(course.root, path);
  await generate();
  expect(diagrams()[0]).toContain('to &#60;b&#62;Acme');

  course.edit(course.path('harness/wire/steps.ts'), (text) => text.replace("'row'", "'line'"));
  await generate();
  expect(diagrams()[0]).toContain('1 line');

  writeText(
    course.path('solutions', path, 'context-pool.ts'),
    readText(course.fileOf('pooled-state-leak')),
  );
  expect(await generate()).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('cannot be drawn'),
  });
});
