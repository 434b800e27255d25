import { expect, test } from 'vitest';
import { librariesOf, loadCatalogue } from '../course/catalogue.ts';
import { courseRoot } from '../course/paths.ts';
import { CourseCopy } from '../testing/course-copy.ts';
import { guideOn } from '../testing/guide.ts';

test('a Nest kata runs in the guide and in plain vitest, even with a tsconfig.json that has no decorators', async () => {
  const course = new CourseCopy('scope-bubbling');
  course.edit(course.path('tsconfig.json'), (text) => text.replace(/.*Decorator.*\n/g, ''));
  const guide = await guideOn(course);
  const logged = /Cannot register cron job/;

  expect(guide.output()).toMatch(logged);
  await guide.after(() => guide.child.stdin.write('c\n'), /cron job.*no context was used/s);
  const plain = await course.vitest('run', '--bail', '1').finished;
  expect(plain.stderr).toMatch(logged);
});

test('Nest is loaded ahead of a save for its own track, and for no other', () => {
  for (const kata of loadCatalogue(courseRoot)) {
    expect(librariesOf(kata).includes('@nestjs/common'), kata.slug).toBe(
      kata.track === '09-nestjs',
    );
  }
});
