import type { Course } from '../course/course.ts';
import { scaffold } from '../scaffold/scaffold.ts';

export function create(course: Course, path: string): number {
  const kata = scaffold(course.root, course.katas, path);
  console.log(`Made ${kata.dir} and solutions/${kata.path}, with a small sound kata to replace.
After each edit:
  npm run kata -- snapshot ${kata.slug}
  npm run kata -- verify ${kata.slug}
docs/writing-katas.md says what a kata must meet.`);
  return 0;
}
