import type { Course } from '../course/course.ts';
import { hintViews } from '../views/hint-view.ts';
import { pageWidth } from '../views/text.ts';

export async function hint(course: Course, name?: string): Promise<number> {
  const kata = course.choose(name);
  const before = course.progress.of(kata).hints;
  const given = await course.revealHint(kata);
  const views = hintViews(kata, given, pageWidth());
  const last = `Those are all the hints. For the answer: npm run kata -- solution ${kata.slug}`;
  console.log((given > before ? views.slice(-1) : [...views, last]).join('\n\n'));
  return 0;
}
