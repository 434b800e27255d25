import type { Course } from '../course/course.ts';
import { solutionView } from '../views/solution-view.ts';
import { confirm } from './confirm.ts';

export async function solution(
  course: Course,
  name: string | undefined,
  { yes }: { yes?: boolean },
): Promise<number> {
  const kata = course.choose(name);
  const mayShow =
    yes ||
    course.progress.of(kata).status === 'passed' ||
    (await confirm(`${kata.slug} has not passed yet. Show the solution?`));
  if (mayShow) console.log(solutionView(kata));
  return 0;
}
