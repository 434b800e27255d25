import { expect } from 'vitest';
import type { CourseCopy, Running } from './course-copy.ts';
import { eventually } from './eventually.ts';

export interface RunningGuide extends Running {
  /** Does something, and waits for what the guide prints from then on. */
  after(action: () => unknown, pattern: string | RegExp): Promise<void>;
}

/** The guide with no terminal, once it has given its first verdict. */
export async function guideOn(course: CourseCopy, ...args: string[]): Promise<RunningGuide> {
  const guide = course.start('harness/bin/launch.js', 'start', ...args);
  const after: RunningGuide['after'] = async (action, pattern) => {
    const seen = guide.output().length;
    action();
    await eventually(() => expect(guide.output().slice(seen)).toMatch(pattern));
  };
  await after(() => {}, /save to rerun|Passed\.|grade it again/);
  return { ...guide, after };
}
