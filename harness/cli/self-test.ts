import type { Course } from '../course/course.ts';
import { runTool } from './tool.ts';
import { verify } from './verify.ts';

/** `npm test`: the harness's own tests, then `verify` on the named katas, or on all. */
export async function selfTest(course: Course, names: string[]): Promise<number> {
  // A mistyped name is refused now, and not after minutes of tests.
  course.chooseMany(names);
  const args = ['run', '--config', 'harness/vitest.config.ts'];
  const code = await runTool(course.root, 'vitest/vitest.mjs', args);
  if (code !== 0 && code !== 1) return code;
  return Math.max(code, await verify(course, names));
}
